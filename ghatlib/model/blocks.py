"""The compiled loop: a block of parameter sets at a time, one to a lane, through the years."""

import numpy as np

from ghatlib.lanes.compiling import compiled
from ghatlib.lanes.rows import name_rows, rows_from, rows_of, scratch
from ghatlib.lanes.vector import WIDTH
from ghatlib.limits import FIRST_YEAR
from ghatlib.model.equilibrium import start_endemic
from ghatlib.model.layout import (
    INPUTS,
    OUTPUT_ROWS,
    PAUSE_INPUTS,
    STATE_ROWS,
    TERM_ROWS,
)
from ghatlib.model.likelihood import MEMO_ROWS, score_year
from ghatlib.model.stepping import MIXING_ROWS
from ghatlib.model.years import fill_mixing, run_year

name_rows(INPUTS)

_DRIFT_ROW = INPUTS.index("drift")
_PAUSE_ROW = INPUTS.index(next(iter(PAUSE_INPUTS)))


@compiled
def run_blocks(
    groups: np.ndarray,
    animals: bool,
    inputs: tuple[np.ndarray, ...],
    years: tuple[float, np.ndarray, np.ndarray, np.ndarray],
    endemic: bool,
    states: np.ndarray,
    results: np.ndarray,
) -> None:
    shared, varying, values, drift, pauses = inputs
    first_year, population, screened, observed = years
    sets, columns = len(values), results.shape[2]
    scoring, summing = len(observed) > 0, columns < len(population)

    # One buffer, so that scalar code can fill and read what the lanes work on. It starts on a
    # cache line, or every vector load would straddle two.
    state_at = len(shared)
    screened_at = state_at + STATE_ROWS
    result_at = screened_at + 1
    memo_at = result_at + len(results) * columns
    rows = memo_at + MEMO_ROWS * len(observed)
    size = rows * WIDTH
    memory = np.zeros(size + 8)
    skip = (-np.int64(memory.ctypes.data) % 64) // 8
    buffer = memory[skip : skip + size].reshape((rows, WIDTH))
    p = rows_of(buffer)
    y, result = rows_from(p, state_at), rows_from(p, result_at)
    mixing, terms = scratch(MIXING_ROWS), scratch(TERM_ROWS)
    out = scratch(OUTPUT_ROWS)
    for row in range(len(shared)):
        p[row] = shared[row]
    for row in range(memo_at, rows):
        p[row] = np.nan

    for first in range(0, sets, WIDTH):
        used = min(WIDTH, sets - first)
        for lane in range(WIDTH):
            index = first + min(lane, used - 1)  # spare lanes repeat the last set
            for column in range(len(varying)):
                buffer[varying[column], lane] = values[index, column]
            if not endemic:
                for row in range(STATE_ROWS):
                    buffer[state_at + row, lane] = states[index, row]
        fill_mixing(p, groups, mixing)
        if endemic:
            start_endemic(p, groups, animals, y)
        for row in range(len(results) * summing):
            result[row] = 0.0

        for k in range(len(population)):
            if len(screened) == 1:
                p[screened_at] = screened[0, k]
            else:
                for lane in range(WIDTH):
                    buffer[screened_at, lane] = screened[min(first + lane, sets - 1), k]
            since = int(first_year) - FIRST_YEAR + k
            if len(pauses):
                for row in range(pauses.shape[1]):
                    p[_PAUSE_ROW + row] = pauses[min(since, len(pauses) - 1), row]
            if drift.shape[1]:
                for lane in range(WIDTH):
                    index = min(first + lane, len(drift) - 1)
                    known = since < drift.shape[1]
                    buffer[_DRIFT_ROW, lane] = drift[index, since] if known else 1.0
            tested = p[screened_at]
            run_year(p, (groups, mixing, animals), y, first_year + k, population[k], tested, out)
            if scoring:
                memo = rows_from(p, memo_at + MEMO_ROWS * k)
                score_year(p, observed[k], population[k], tested, out, terms, memo)
            for row in range(len(results)):
                value = terms[row] if scoring else out[row]
                if summing:
                    result[row] += value
                else:
                    result[row * columns + k] = value

        for row in range(len(results)):  # unsigned, to spare the test for a negative index
            for lane in range(used):
                for k in range(columns):
                    value_at = np.uintp(result_at + row * columns + k)
                    results[row, np.uintp(first + lane), k] = buffer[value_at, lane]
        if len(states):
            for lane in range(used):
                for row in range(STATE_ROWS):
                    states[first + lane, row] = buffer[state_at + row, lane]
    buffer[0, 0] = 0.0  # the rows are bare pointers: keep their memory alive to the end
