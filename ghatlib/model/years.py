"""Run each year's screening rounds, events and reports for many parameter sets, compiled."""

from typing import Any

import numpy as np

from ghatlib.limits import FIRST_YEAR
from ghatlib.model import interventions, layout
from ghatlib.model.equations import HIGH_ABSENT, share_and_weight
from ghatlib.model.equilibrium import flies_drift, start_endemic
from ghatlib.model.layout import OUTPUT_ROWS, TERM_ROWS, WORK_ROWS  # scratch needs plain names
from ghatlib.model.likelihood import MEMO_ROWS, score_year
from ghatlib.model.runge_kutta import integrate
from ghatlib.settings.calendar import DAYS, INSTANT, NEVER
from ghatlib.simd.compiling import compiled
from ghatlib.simd.plain import TINY, Real, any_of, inlined, maximum, minimum, subroutine, where
from ghatlib.simd.rows import Rows, name_rows, rows_from, rows_of, scratch
from ghatlib.simd.vector import WIDTH, spread


@inlined
def _fill_hosts(p: Rows, groups: Any, count: int, work: Rows) -> None:
    for h in range(count):
        work[layout.SHARES + h], work[layout.WEIGHTS + h] = share_and_weight(p, groups, h)
    disturbed_from = minimum(minimum(p.vc_start, p.future_vc_start), p.future_reinvasion_at)
    work[layout.UNSETTLED_FROM] = where(flies_drift(p), 0.0, disturbed_from)


@inlined
def _screen(p: Rows, people: Any, y: Rows, time: Real, coverage: Real, out: Rows) -> Real:
    """Screen once, add the reports to ``out``, and return the probability of a positive test."""
    (groups, work, course), attending = people, spread(0.0)
    for g in range(len(groups)):
        attending += work[layout.SHARES + g] * interventions.attendance(p, groups[g], time)
    attending = maximum(attending, TINY)
    out[layout.TURNOUT] = maximum(out[layout.TURNOUT], coverage / attending)
    turnout = minimum(coverage / attending, 1.0)
    sensitivity, false_rate = interventions.screening_accuracy(p, time)
    ordered = interventions.high_risk_go_first(p, time)
    rapid = interventions.treats_positives(p, time)
    cure = where(rapid, p.future_rapid_sensitivity, sensitivity)

    stage_1, stage_2, false = spread(0.0), spread(0.0), spread(0.0)
    for g in range(len(groups)):
        held = rows_from(y, layout.HOSTS + course.count * g)
        present = interventions.attendance(p, groups[g], time)
        if any_of(ordered) and groups[-1] == HIGH_ABSENT:
            first = work[layout.SHARES + len(groups) - 1]
            own = interventions.turnout_in_order(groups[g], coverage, attending, first)
            present *= where(ordered, own / maximum(turnout, TINY), 1.0)
        if not any_of(present > 0.0):
            continue
        tested, dosed = work[layout.SHARES + g] * present, where(rapid, turnout * present, 0.0)
        susceptible, treated = spread(1.0), spread(0.0)
        for c in range(course.count):
            susceptible -= held[c]
            if course.stage[c] == 1:
                stage_1 += tested * sensitivity * held[c]
            elif course.stage[c] == 2:
                stage_2 += tested * sensitivity * held[c]
            if course.screened[c] or course.rapid[c]:
                found = (dosed if course.rapid[c] else turnout * present) * cure * held[c]
                held[c] -= found
                treated += found
        held[layout.RECOVERING] += treated
        false += tested * false_rate * susceptible
        mistaken = dosed * (1.0 - p.future_rapid_specificity) * susceptible
        out[layout.DOSES] += work[layout.SHARES + g] * (where(rapid, treated, 0.0) + mistaken)
    out[layout.ACTIVE_1] += turnout * (stage_1 + p.s1_given_fp * false)
    out[layout.ACTIVE_2] += turnout * (stage_2 + (1.0 - p.s1_given_fp) * false)
    out[layout.FALSE_POSITIVES] += turnout * false
    return (stage_1 + stage_2 + false) / attending


@inlined
def reinvaders(p: Any, time: Real) -> tuple[Real, Real]:
    """Return the unfed and the fed flies that reinvade at this time, in natural proportion."""
    arriving = where(abs(time - p.future_reinvasion_at) < INSTANT, p.future_reinvasion, 0.0)
    unfed = arriving * p.mu_V / (p.alpha + p.mu_V)
    return unfed, arriving - unfed


@subroutine
def run_year(
    p: Rows,
    hosts: tuple[Any, Rows, Any],
    y: Rows,
    year: float,
    population: float,
    screened: Real,
    out: Rows,
) -> None:
    """Advance the state ``y`` from 1 January of ``year`` to the next, and fill ``out``."""
    groups, work, courses = hosts
    course, count = courses[0], len(groups) + len(courses) - 1
    for row in range(layout.OUTPUT_ROWS):
        out[row] = 0.0
    for g in range(len(groups)):
        held = rows_from(y, layout.HOSTS + course.count * g)
        for c in range(course.count):
            if course.infected[c]:
                out[layout.INFECTED] += work[layout.SHARES + g] * held[c]

    coverage = screened / population
    rounds = interventions.rounds_needed(coverage, p.capacity)
    rounds_done, eta, gamma = spread(0.0), spread(0.0), spread(0.0)
    time, end = spread(year), minimum(year + 1.0, p.stop_at)
    next_round, dying = time, interventions.death_rate(p)
    while any_of(time < end - INSTANT):
        running = time < end - INSTANT
        due = running & (time >= next_round - INSTANT)
        this_round = where(due, coverage / rounds, 0.0)
        positivity = _screen(p, (groups, work, course), y, time, this_round, out)
        out[layout.POSITIVITY] = where(rounds_done > 0.0, out[layout.POSITIVITY], positivity)
        rounds_done += where(due, 1.0, 0.0)
        new_eta, new_gamma = interventions.passive_rates(p, time)
        eta, gamma = where(due, new_eta, eta), where(due, new_gamma, gamma)
        next_round = year + rounds_done / rounds

        until, strength, age = minimum(end, next_round), spread(0.0), spread(0.0)
        if any_of(work[layout.UNSETTLED_FROM] <= year + 1.0):
            unfed, fed = reinvaders(p, where(running, time, 0.0))
            y[layout.S_V] += unfed
            y[layout.G_V] += fed
            strength, age, jump = interventions.targets_at(p, time)
            ahead = p.future_reinvasion_at >= time + INSTANT
            until = minimum(until, minimum(jump, where(ahead, p.future_reinvasion_at, NEVER)))
        until = where(running, until, time)
        days = (until - time) * DAYS
        stage_1_days, stage_2_days, infections, fly_days = integrate(
            p, (work, count, courses), y, time, days, (eta, gamma), (strength, age)
        )
        out[layout.PASSIVE_1] += eta * stage_1_days
        treated = where(gamma > dying, gamma - dying, 0.0)  # or exactly none
        out[layout.PASSIVE_2] += treated * stage_2_days
        out[layout.DEATHS] += dying * stage_2_days
        out[layout.NEW_INFECTIONS] += infections
        out[layout.FLIES] += fly_days * (1 / DAYS)
        out[layout.STAGE_1_YEARS] += stage_1_days * (population / DAYS)
        out[layout.STAGE_2_YEARS] += stage_2_days * (population / DAYS)
        time = until

    for row in range(layout.INFECTED + 1):
        out[row] *= population
    out[layout.DOSES] *= population
    out[layout.PASSIVE_1] *= p.completeness
    out[layout.PASSIVE_2] *= p.completeness
    halted = (out[layout.NEW_INFECTIONS] < p.future_halt_below) & (p.future_start <= year + 1.0)
    y[layout.M_EFF] = where(halted, 0.0, y[layout.M_EFF])


name_rows(layout.INPUTS)

_DRIFT_ROW = layout.INPUTS.index("drift")
_YEARLY_ROW = layout.INPUTS.index(next(iter(layout.YEARLY_INPUTS)))


@compiled
def run_blocks(
    groups: np.ndarray,
    courses: np.ndarray,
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
    state_at, count = len(shared), len(groups) + len(courses) - 1
    state_rows = layout.HOSTS + courses[0].count * count
    screened_at = state_at + state_rows
    result_at = screened_at + 1
    memo_at = result_at + len(results) * columns
    rows = memo_at + MEMO_ROWS * len(observed)
    size = rows * WIDTH
    memory = np.zeros(size + 8)
    skip = (-np.int64(memory.ctypes.data) % 64) // 8
    buffer = memory[skip : skip + size].reshape((rows, WIDTH))
    p = rows_of(buffer)
    y, result = rows_from(p, state_at), rows_from(p, result_at)
    work, terms, out = scratch(WORK_ROWS), scratch(TERM_ROWS), scratch(OUTPUT_ROWS)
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
                for row in range(state_rows):
                    buffer[state_at + row, lane] = states[index, row]
        _fill_hosts(p, groups, count, work)
        if endemic:
            start_endemic(p, (work, count, courses), y)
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
            run_year(p, (groups, work, courses), y, first_year + k, population[k], tested, out)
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
                for row in range(state_rows):
                    states[first + lane, row] = buffer[state_at + row, lane]
    buffer[0, 0] = 0.0  # the rows are bare pointers: keep their memory alive to the end
