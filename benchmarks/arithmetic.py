"""How much arithmetic the kernel does, and how much the processor could."""

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core.codegen import JITCPUCodegen

from ghatlib.model import years
from ghatlib.simd.rows import rows_of, scratch
from ghatlib.simd.vector import WIDTH

_CHAINS = 12  # enough to hide the latency, and few enough to stay in registers
_TURNS = 200_000
PEAK_OPERATIONS = 2 * WIDTH * _CHAINS * _TURNS

_ARITHMETIC = re.compile(
    r"^ +%\S+ = (?:(?:fadd|fsub|fmul|fdiv) [a-z ]*?(?:<(\d+) x )?double"
    r"|.*call .*@llvm\.fmuladd\.v(\d+)f64).*$",
    re.MULTILINE,
)


@numba.njit
def _multiply_adds(numbers):
    rows, chains = rows_of(numbers), scratch(_CHAINS)
    for k in range(_CHAINS):
        chains[k] = rows[k]
    factor, term = rows[_CHAINS], rows[_CHAINS + 1]
    for _ in range(_TURNS):
        for k in range(_CHAINS):
            chains[k] = chains[k] * factor + term
    for k in range(_CHAINS):
        rows[k] = chains[k]
    return numbers


def peak_job():
    """``PEAK_OPERATIONS`` of nothing but fused multiply-adds."""
    return _multiply_adds(np.full((_CHAINS + 2, WIDTH), 0.5))


def count_operations(jobs):
    """The additions, multiplications and divisions that each job runs in the compiled model.

    A new process compiles the model with a counter after each of them in the optimised code, so
    what the compiler hoists or drops is not counted.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_count, jobs).result()


def _count(jobs):
    counter, add_module = np.zeros(1, np.int64), JITCPUCodegen._add_module
    address = f"ptr inttoptr (i64 {counter.ctypes.data} to ptr)"

    def counted(found):
        operations = 2 * int(found[2]) if found[2] else int(found[1] or 1)
        return (
            f"{found[0]}\n%n{found.start()} = atomicrmw add {address}, i64 {operations} monotonic"
        )

    def add_counted(codegen, module):
        add_module(codegen, llvm.parse_assembly(_ARITHMETIC.sub(counted, str(module))))

    uncached = numba.njit(error_model="numpy")(years.run_blocks.py_func)
    counts = []
    with (
        mock.patch.object(JITCPUCodegen, "_add_module", add_counted),
        mock.patch.object(years, "run_blocks", uncached),
    ):
        for job in jobs:
            counter[0] = 0
            job()
            counts.append(int(counter[0]))
    return counts
