"""Fill the compile cache, half on each of two cores. Run by `make` before the book or the tests.

Left to themselves, two workers would each compile all of it, at the same time.
"""

from ghatlib.app.runs.first_run import compile_stochastic_model
from ghatlib.app.runs.processes import meanwhile
from ghatlib.inference.sampling import SAMPLERS, compile_sampler

if __name__ == "__main__":
    with meanwhile(compile_stochastic_model):
        for sampler in SAMPLERS:
            compile_sampler(sampler)
