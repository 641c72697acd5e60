"""The compiled loop: a year's screening rounds, jumps and reports, for many parameter sets."""

from typing import Any

import numpy as np

from ghatlib.limits import FIRST_YEAR
from ghatlib.model.equations import HIGH_ABSENT, bite_weight, group_share
from ghatlib.model.equilibrium import flies_drift, start_endemic
from ghatlib.model.interventions import (
    attendance,
    death_rate,
    high_risk_go_first,
    passive_rates,
    rounds_needed,
    screening_accuracy,
    targets_at,
    treats_positives,
    turnout_in_order,
)
from ghatlib.model.layout import (
    ACTIVE_1,
    ACTIVE_2,
    DEATHS,
    DOSES,
    FALSE_POSITIVES,
    FLIES,
    G_V,
    HOSTS,
    INFECTED,
    INPUTS,
    M_EFF,
    NEW_INFECTIONS,
    OUTPUT_ROWS,
    PASSIVE_1,
    PASSIVE_2,
    POSITIVITY,
    S_V,
    SKIN,
    STAGE_1_YEARS,
    STAGE_2_YEARS,
    STATE_ROWS,
    TERM_ROWS,
    TURNOUT,
    YEARLY_INPUTS,
)
from ghatlib.model.likelihood import MEMO_ROWS, score_year
from ghatlib.model.runge_kutta import MIXING_ROWS, SHARES, UNSETTLED_FROM, WEIGHTS, integrate
from ghatlib.settings.calendar import DAYS, INSTANT, NEVER
from ghatlib.simd.compiling import compiled
from ghatlib.simd.plain import TINY, Real, any_of, inlined, maximum, minimum, subroutine, where
from ghatlib.simd.rows import Rows, name_rows, rows_from, rows_of, scratch
from ghatlib.simd.vector import WIDTH, spread


@inlined
def fill_mixing(p: Rows, groups: Any, mixing: Rows) -> None:
    for g in range(len(groups)):
        mixing[SHARES + g] = group_share(p, g, len(groups))
        mixing[WEIGHTS + g] = bite_weight(p, groups, g)
    disturbed_from = minimum(minimum(p.vc_start, p.plan_vc_start), p.plan_reinvasion_at)
    mixing[UNSETTLED_FROM] = where(flies_drift(p), 0.0, disturbed_from)


@inlined
def _screen(
    p: Rows, groups: Any, mixing: Rows, y: Rows, time: Real, coverage: Real, out: Rows
) -> Real:
    """One round. Adds its reports to ``out``, and returns the chance that a test is positive."""
    attending = spread(0.0)
    for g in range(len(groups)):
        attending += mixing[SHARES + g] * attendance(p, groups[g], time)
    attending = maximum(attending, TINY)
    out[TURNOUT] = maximum(out[TURNOUT], coverage / attending)
    turnout = minimum(coverage / attending, 1.0)
    sensitivity, false_rate = screening_accuracy(p, time)
    ordered, rapid = high_risk_go_first(p, time), treats_positives(p, time)
    cure = where(rapid, p.plan_rapid_sensitivity, sensitivity)

    stage_1, stage_2, false = spread(0.0), spread(0.0), spread(0.0)
    for g in range(len(groups)):
        row = HOSTS + 4 * g
        present = attendance(p, groups[g], time)
        if any_of(ordered) and groups[-1] == HIGH_ABSENT:
            own = turnout_in_order(groups[g], coverage, attending, mixing[SHARES + len(groups) - 1])
            present *= where(ordered, own / maximum(turnout, TINY), 1.0)
        tested = mixing[SHARES + g] * present
        stage_1 += tested * sensitivity * y[row + 1]
        stage_2 += tested * sensitivity * y[row + 2]
        susceptible = 1.0 - y[row] - y[row + 1] - y[row + 2] - y[row + 3] - y[SKIN + g]
        false += tested * false_rate * susceptible
        if any_of(rapid):
            reached = where(rapid, turnout * present, 0.0)
            carriers = y[row] + y[row + 1] + y[row + 2] + y[SKIN + g]
            positive = cure * carriers + (1.0 - p.plan_rapid_specificity) * susceptible
            out[DOSES] += mixing[SHARES + g] * reached * positive
            y[row + 3] += reached * cure * y[SKIN + g]
            y[SKIN + g] -= reached * cure * y[SKIN + g]
        for stage in range(row, row + 3):
            treated = turnout * present * cure * y[stage]
            y[stage] -= treated
            y[row + 3] += treated
    out[ACTIVE_1] += turnout * (stage_1 + p.s1_given_fp * false)
    out[ACTIVE_2] += turnout * (stage_2 + (1.0 - p.s1_given_fp) * false)
    out[FALSE_POSITIVES] += turnout * false
    return (stage_1 + stage_2 + false) / attending


@inlined
def reinvaders(p: Any, time: Real) -> tuple[Real, Real]:
    """The unfed and the fed flies that arrive at this time, in their natural proportion."""
    arriving = where(abs(time - p.plan_reinvasion_at) < INSTANT, p.plan_reinvasion, 0.0)
    unfed = arriving * p.mu_V / (p.alpha + p.mu_V)
    return unfed, arriving - unfed


@subroutine
def run_year(
    p: Rows,
    hosts: tuple[Any, Rows, bool],
    y: Rows,
    year: float,
    population: float,
    screened: Real,
    out: Rows,
) -> None:
    """Advance the state ``y`` from 1 January of ``year`` to the next, and fill ``out``."""
    groups, mixing, animals = hosts
    for row in range(OUTPUT_ROWS):
        out[row] = 0.0
    for g in range(len(groups)):
        row = HOSTS + 4 * g
        out[INFECTED] += mixing[SHARES + g] * (y[row] + y[row + 1] + y[row + 2] + y[SKIN + g])

    coverage = screened / population
    rounds = rounds_needed(coverage, p.capacity)
    rounds_done, eta, gamma = spread(0.0), spread(0.0), spread(0.0)
    time, end = spread(year), minimum(year + 1.0, p.stop_at)
    next_round = time
    while any_of(time < end - INSTANT):
        running = time < end - INSTANT
        due = running & (time >= next_round - INSTANT)
        positivity = _screen(p, groups, mixing, y, time, where(due, coverage / rounds, 0.0), out)
        out[POSITIVITY] = where(rounds_done > 0.0, out[POSITIVITY], positivity)
        rounds_done += where(due, 1.0, 0.0)
        new_eta, new_gamma = passive_rates(p, time)
        eta, gamma = where(due, new_eta, eta), where(due, new_gamma, gamma)
        next_round = year + rounds_done / rounds

        until, strength, age = minimum(end, next_round), spread(0.0), spread(0.0)
        if any_of(mixing[UNSETTLED_FROM] <= year + 1.0):
            unfed, fed = reinvaders(p, where(running, time, 0.0))
            y[S_V] += unfed
            y[G_V] += fed
            strength, age, jump = targets_at(p, time)
            ahead = p.plan_reinvasion_at >= time + INSTANT
            until = minimum(until, minimum(jump, where(ahead, p.plan_reinvasion_at, NEVER)))
        until = where(running, until, time)
        days = (until - time) * DAYS
        stage_1_days, stage_2_days, infections, fly_days = integrate(
            p, (mixing, len(groups), animals), y, time, days, (eta, gamma), (strength, age)
        )
        out[PASSIVE_1] += eta * stage_1_days
        treated = where(gamma > death_rate(p), gamma - death_rate(p), 0.0)  # or exactly none
        out[PASSIVE_2] += treated * stage_2_days
        out[DEATHS] += death_rate(p) * stage_2_days
        out[NEW_INFECTIONS] += infections
        out[FLIES] += fly_days * (1 / DAYS)
        out[STAGE_1_YEARS] += stage_1_days * (population / DAYS)
        out[STAGE_2_YEARS] += stage_2_days * (population / DAYS)
        time = until

    for row in range(INFECTED + 1):
        out[row] *= population
    out[DOSES] *= population
    out[PASSIVE_1] *= p.completeness
    out[PASSIVE_2] *= p.completeness
    halted = (out[NEW_INFECTIONS] < p.plan_halt_below) & (p.plan_start <= year + 1.0)
    y[M_EFF] = where(halted, 0.0, y[M_EFF])


name_rows(INPUTS)

_DRIFT_ROW = INPUTS.index("drift")
_YEARLY_ROW = INPUTS.index(next(iter(YEARLY_INPUTS)))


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
    shared, varying, values, drift, yearly = inputs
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
            for row in range(yearly.shape[1]):
                p[_YEARLY_ROW + row] = yearly[min(since, len(yearly) - 1), row]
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
