"""The stochastic model's compiled loop handles growth, screening and arrivals between the leaps.

Realisations go through each year together. Each does its own events, one at a time, and then waits
with its next stretch of time for the others, so that the lanes which leap are always full.
"""

from typing import Any, NamedTuple

import numpy as np

from ghatlib.model import layout
from ghatlib.model.equations import share_and_weight
from ghatlib.model.equilibrium import flies_drift
from ghatlib.model.interventions import effort_at, passive_rates, rounds_needed, targets_at
from ghatlib.model.years import reinvaders
from ghatlib.settings.calendar import DAYS, INSTANT
from ghatlib.simd.compiling import compiled
from ghatlib.simd.plain import inlined, subroutine
from ghatlib.simd.split_mix import started
from ghatlib.simd.vector import WIDTH
from ghatlib.stochastic.cessation import REACTIVE, ROUTINE, STOPPED, after_year
from ghatlib.stochastic.leaping import BLOCK_ROWS, leap_through, move_flies
from ghatlib.stochastic.random_counts import ARRIVING, GROWTH, REPORTING, binomial, turn_to, uniform
from ghatlib.stochastic.records import HELD, SHARE, SIZE, SUSCEPTIBLE, WEIGHT, counted
from ghatlib.stochastic.screening import screen

YEARLY = (*layout.OUTPUTS[: layout.FLIES + 1], "screened", "mode", "in_stages", *layout.FOR_COSTING)
_SCREENED, _MODE, _IN_STAGES = map(YEARLY.index, ("screened", "mode", "in_stages"))
_STAGE_1_YEARS, _STAGE_2_YEARS, _DOSES = map(YEARLY.index, layout.FOR_COSTING)
_YEARLY_ROW = layout.INPUTS.index(next(iter(layout.YEARLY_INPUTS)))
_STOP_ROWS = tuple(map(layout.INPUTS.index, ("vc_stop", "future_vc_stop")))

_LONGEST_LEAP = DAYS / 12
_MOST_INFECTED_IN_A_LEAP = 0.03  # the share of a group's susceptibles; leaps shorten to keep it
_RATE_TIMES_STEP = 2.1  # within the Runge-Kutta method's limit of 2.78
_NEGLIGIBLE = 1e-6  # infections still to be expected from flies
TOGETHER = 256  # realisations, as many as stay in the processor's cache

# Queues: those that go on to a year, those with some of it left, and those that wait for the lanes
# with hosts to move and without, since they take very different leaps.
_GOING, _UNFINISHED, _ILL, _WELL = range(4)

# Where a realisation has got to. The rounds are of screening, and ``end`` is this one's.
_TIMES = ("time", "end", "arrival", "disturbed_from")
_PROGRESS = ("mode", "years_with_no_case", "rounds", "rounds_done")
_CLOCK = np.dtype([(name, float) for name in (*_PROGRESS, *_TIMES)])


class Options(NamedTuple):
    """These options are shared by all the realisations of one call."""

    first_year: float
    years_to_cease: float
    years_with_no_case: float
    until_infection_from: float
    daily: bool
    until_gone: bool
    fly_step: int  # the address of its machine code


@inlined
def _whole(population: float) -> float:
    return max(1.0, np.floor(population + 0.5))


@inlined
def _start(p: Any, run: Any, hosts: np.ndarray, kinds: Any, state: np.ndarray) -> None:
    groups, courses = kinds
    run.groups, run.m_eff = len(groups), state[layout.M_EFF]
    for row in range(len(layout.FLY_NAMES)):
        run.flies[row] = state[row]
    shares, placed = 0.0, 0.0
    for h in range(len(hosts)):
        host = hosts[h]
        host[SHARE], host[WEIGHT] = share_and_weight(p, groups, h)
        shares += host[SHARE]  # rounding the running total keeps the groups' sum right
        host[SIZE] = host[SUSCEPTIBLE] = np.floor(shares * run.people + 0.5) - placed
        placed, rest = placed + host[SIZE], 1.0
        for c in range(courses[1 * (h == len(groups))].count):  # multinomially
            fraction = state[layout.HOSTS + courses[0].count * h + c]
            host[HELD + c] = binomial(run, host[SUSCEPTIBLE], fraction / rest)
            host[SUSCEPTIBLE] -= host[HELD + c]
            rest -= fraction


@inlined
def _grow(run: Any, hosts: np.ndarray, people: float) -> None:
    """Resize each group of hosts to a new population of ``people``.

    The deterministic model holds shares, so those who come or go are like those who are there.
    """
    ratio, shares, placed = people / run.people, 0.0, 0.0
    for h in range(len(hosts)):
        host = hosts[h]
        empty = run.gone and host[SUSCEPTIBLE] == host[SIZE]
        shares += host[SHARE]
        host[SIZE] = host[SUSCEPTIBLE] = np.floor(shares * people + 0.5) - placed
        placed += host[SIZE]
        if not empty:
            for row in range(HELD, len(host)):
                added = binomial(run, host[row], ratio - np.floor(ratio))
                host[row] = min(np.floor(ratio) * host[row] + added, host[SUSCEPTIBLE])
                host[SUSCEPTIBLE] -= host[row]
            uniform(run)  # a spare draw, without which a seed would not give its stored results
    run.people = people


@inlined
def _all_susceptible(run: Any, hosts: np.ndarray) -> bool:
    """Return whether infection is gone and everyone has recovered from it."""
    for g in range(run.groups * run.gone):
        if hosts[g, SUSCEPTIBLE] < hosts[g, SIZE]:
            return False
    return bool(run.gone)


@subroutine
def _next_arrival(p: Any, run: Any, time: float) -> float:
    turn_to(run, time, ARRIVING)
    return time - np.log1p(-uniform(run)) / p.future_imports


@inlined
def _arrive(p: Any, run: Any, hosts: np.ndarray, time: float) -> float:
    """Add one imported stage 1 case, and return the time at which the next one arrives.

    The person's group is chosen in proportion to the bites that it gets.
    """
    later = _next_arrival(p, run, time)
    bites = uniform(run) * p.f_H
    for g in range(run.groups):
        host = hosts[g]
        bites -= host[SHARE] * host[WEIGHT]
        if bites < 0.0 and host[SUSCEPTIBLE] > 0.0:
            host[SUSCEPTIBLE] -= 1.0
            host[HELD + layout.STAGE_1] += 1.0
            run.gone = 0
            break
    return later


@inlined
def _set_screening(
    own: Any, year: float, screened: float, reactive: float, out: np.ndarray
) -> None:
    p, _, _, clock = own
    if clock.mode != ROUTINE:
        p.vc_stop, p.future_vc_stop = min(p.vc_stop, year), min(p.future_vc_stop, year)
    screened = reactive if clock.mode == REACTIVE else screened
    out[_MODE], out[_SCREENED] = clock.mode, 0.0 if clock.mode == STOPPED else screened
    if out[_SCREENED] == 0.0 and p.passive_partial == 0.0 and effort_at(p, year) == 0.0:
        clock.years_with_no_case -= 1.0  # a year when nobody looks does not count towards stopping


@inlined
def _is_uneventful(own: Any, year: float) -> bool:
    """Return whether the year can be skipped, as only growth can happen and that can wait."""
    p, run, hosts, clock = own
    if p.future_imports > 0.0 or clock.disturbed_from <= year + 1.0:
        return False
    if not _all_susceptible(run, hosts):
        return False
    return p.perfect_spec_from <= year < p.future_rapid_from - 1.0 and p.future_specificity == 1.0


@inlined
def _begin_year(own: Any, year: float, given: Any, out: np.ndarray) -> None:
    (p, run, hosts, clock), (drift, population, course) = own, given
    if _whole(population) != run.people:
        turn_to(run, year, GROWTH)
        _grow(run, hosts, _whole(population))
    run.biting = p.alpha * run.m_eff * drift
    for g in range(run.groups):
        out[layout.INFECTED] += counted(hosts[g], course, course.infected)
        out[_IN_STAGES] += counted(hosts[g], course, course.staged)
    run.passive_1 = run.passive_2 = run.deaths = run.new_infections = run.fly_days = 0.0
    run.stage_1_days = run.stage_2_days = 0.0
    clock.rounds = rounds_needed(out[_SCREENED] / population, p.capacity)
    clock.rounds_done, clock.time, clock.end = 0.0, year, year
    clock.arrival = _next_arrival(p, run, year) if p.future_imports > 0.0 else np.inf


@inlined
def _begin_round(own: Any, kinds: Any, year: float, population: float, out: np.ndarray) -> None:
    p, run, hosts, clock = own
    clock.time = year + clock.rounds_done / clock.rounds
    clock.rounds_done += 1.0
    clock.end = year + clock.rounds_done / clock.rounds
    coverage = out[_SCREENED] / population / clock.rounds
    if coverage > 0.0:
        out[_DOSES] += screen(p, run, (hosts, kinds[0], kinds[1][0]), clock.time, coverage, out)
    if not run.gone or p.future_imports > 0.0:
        run.eta, run.gamma = passive_rates(p, clock.time)


@inlined
def _begin_stretch(own: Any, daily: bool) -> bool:
    """Do the events that are due, and return whether the time up to the next needs leaping."""
    p, run, hosts, clock = own
    time = run.start = clock.time
    while clock.arrival < time + INSTANT:
        clock.arrival = _arrive(p, run, hosts, max(clock.arrival, time + INSTANT))
    clock.time, run.strength, run.age = min(clock.end, clock.arrival), 0.0, 0.0
    if clock.disturbed_from <= clock.end:
        unfed, fed = reinvaders(p, time)
        run.flies[layout.S_V] += unfed
        run.flies[layout.G_V] += fed
        run.strength, run.age, jump = targets_at(p, time)
        clock.time = min(clock.time, jump)
        if p.future_reinvasion_at >= time + INSTANT:
            clock.time = min(clock.time, p.future_reinvasion_at)
    days = (clock.time - time) * DAYS
    run.moving = 1.0 if time >= clock.disturbed_from - INSTANT else 0.0
    if not run.moving and _all_susceptible(run, hosts):
        run.fly_days += days
        return False
    _divide(p, run, hosts, days, daily)
    return True


@inlined
def _divide(p: Any, run: Any, hosts: np.ndarray, days: float, daily: bool) -> None:
    """Divide a stretch of time into leaps, and each leap into the flies' steps."""
    force = 0.0
    for g in range(len(hosts)):
        force = max(force, run.biting * hosts[g, WEIGHT] * run.flies[layout.I_V])
    per_day = 1.0 if daily else min(1.0, max(1 / _LONGEST_LEAP, force / _MOST_INFECTED_IN_A_LEAP))
    run.leaps = 1.0 if run.gone else max(1.0, np.ceil(p.refinement * days * per_day - 1e-6))
    run.leap_days = days / run.leaps
    rate = 3.0 * p.sigma_V + p.mu_V + p.alpha * run.strength
    if run.moving:  # as in the deterministic solver, the cull of infected flies must be resolved
        rate = max(p.alpha + p.mu_V, 0.0 if run.gone else 2.0 * rate)
    run.fly_steps = max(1.0, np.ceil(rate * run.leap_days / _RATE_TIMES_STEP))


@inlined
def _check_for_the_end(p: Any, run: Any, hosts: np.ndarray, courses: Any) -> None:
    """Clear the flies once no host is infected and the flies have next to no chance to infect."""
    carriers, targets = run.unseen, 0.0
    for g in range(len(hosts)):
        course = courses[1 * (g == run.groups)]
        carriers += counted(hosts[g], course, course.carrying)
        targets += hosts[g, WEIGHT] * hosts[g, SIZE]
    flies = 0.0
    for row in range(layout.E1_V, layout.I_V + 1):
        flies += abs(run.flies[row])
    if carriers == 0.0 and run.biting * targets * flies <= _NEGLIGIBLE * p.mu_V:
        run.gone = 1
        for row in range(layout.E1_V, layout.I_V + 1):
            run.flies[layout.G_V] += run.flies[row]
            run.flies[row] = 0.0


@inlined
def _next_mode(options: Options, p: Any, clock: Any, cases: float, year: float) -> None:
    begun = p.future_start <= year + INSTANT
    clock.mode, clock.years_with_no_case = after_year(
        clock.mode, clock.years_with_no_case, cases, options.years_to_cease, begun
    )


@inlined
def _end_year(options: Options, own: Any, year: float, out: np.ndarray) -> bool:
    """Write the year's totals to ``out``, and return whether the realisation goes on."""
    p, run, _, clock = own
    out[layout.PASSIVE_1], out[layout.PASSIVE_2] = run.passive_1, run.passive_2
    out[layout.DEATHS] = run.deaths
    if p.completeness < 1.0:
        turn_to(run, year, REPORTING)
        for row in range(layout.PASSIVE_1, layout.PASSIVE_2 + 1):
            out[row] = binomial(run, out[row], p.completeness)
    out[layout.NEW_INFECTIONS], out[layout.FLIES] = run.new_infections, run.fly_days / DAYS
    out[_STAGE_1_YEARS], out[_STAGE_2_YEARS] = run.stage_1_days / DAYS, run.stage_2_days / DAYS
    active = out[layout.ACTIVE_1] + out[layout.ACTIVE_2]
    _next_mode(options, p, clock, active + out[layout.PASSIVE_1] + out[layout.PASSIVE_2], year + 1)
    too_late = run.new_infections > 0.0 and year >= options.until_infection_from
    return not (too_late or (run.gone and options.until_gone and p.future_imports == 0.0))


@inlined
def _move_on(options: Options, own: Any, kinds: Any, when: Any, out: np.ndarray) -> bool:
    """Advance to the next stretch that needs leaping, or return False if the year ends first."""
    year, population = when
    while own[3].time < year + 1.0 - INSTANT:
        if own[3].time >= own[3].end - INSTANT:
            _begin_round(own, kinds, year, population, out)
        if _begin_stretch(own, options.daily):
            return True
    return False


@subroutine
def _run_year(everything: Any, k: int, going: int, queues: np.ndarray) -> int:
    """Run year ``k`` of the realisations that are ``going``, and return how many go on after it."""
    options, kinds, inputs, particles, words, yearly, block, clocks = everything
    groups, courses = kinds
    _, (records, table), (screened, reactive), drift, population, by_year = inputs
    _, runs, hosts = particles
    year, unfinished, going, queue = options.first_year + k, going, 0, _GOING
    may_skip = k < len(population) - 1 and not options.until_gone
    while unfinished:
        ill, well = 0, 0
        for place in range(unfinished):
            index = queues[queue, place]
            own = (records[index % TOGETHER], runs[index], hosts[index], clocks[index % TOGETHER])
            out = yearly[:, k, index]
            if queue == _GOING:
                for row in range(by_year.shape[1]):
                    table[index % TOGETHER, _YEARLY_ROW + row] = by_year[k, row]
                own_row = min(index, len(screened) - 1)
                _set_screening(own, year, screened[own_row, k], reactive[own_row, k], out)
                if may_skip and _is_uneventful(own, year):
                    out[layout.FLIES], queues[_GOING, going], going = 1.0, index, going + 1
                    _next_mode(options, own[0], own[3], 0.0, year + 1.0)
                    continue
                factor = drift[min(index, len(drift) - 1), k]
                _begin_year(own, year, (factor, population[k], courses[0]), out)
            elif not own[1].gone:
                _check_for_the_end(own[0], own[1], own[2], courses)
            if not _move_on(options, own, kinds, (year, population[k]), out):
                queues[_GOING, going] = index
                going += _end_year(options, own, year, out)
            elif _all_susceptible(own[1], own[2]):
                queues[_WELL, well], well = index, well + 1
            else:
                queues[_ILL, ill], ill = index, ill + 1
        unfinished, queue = ill + well, _UNFINISHED
        leaping = (len(groups), courses, options.daily, options.fly_step)
        leap_through(block, words, queues[_ILL, :ill], leaping)
        move_flies(block, words, queues[_WELL, :well], options.fly_step)
        for place in range(unfinished):
            queues[queue, place] = queues[(_ILL, place) if place < ill else (_WELL, place - ill)]
    return going


@compiled
def realise_all(
    options: Options,
    kinds: tuple[np.ndarray, np.ndarray],
    inputs: tuple[Any, ...],
    streams: tuple[Any, int],
    particles: tuple[np.ndarray, ...],
    words: tuple[np.ndarray, ...],
    yearly: np.ndarray,
) -> None:
    """Run every realisation through every year, and write its results to ``yearly``.

    ``words`` are as ``leap_through`` takes them, and share the memory of the ``particles``.
    ``kinds`` are the variant's groups and its ``COURSE`` records. The ``inputs`` include room for
    ``TOGETHER`` parameter sets, as records and as plain numbers.
    """
    shared, (records, table), _, _, population, _ = inputs
    (states, runs, hosts), (key, first_index) = particles, streams
    block, clocks = np.zeros((BLOCK_ROWS, WIDTH)), np.zeros(TOGETHER, _CLOCK)
    for row in range(len(shared)):
        for lane in range(WIDTH):
            block[row, lane] = shared[row]
    queues = np.empty((4, TOGETHER), np.int64)
    for first in range(0, len(runs), TOGETHER):
        going = min(TOGETHER, len(runs) - first)
        for place in range(going):
            index = queues[_GOING, place] = first + place
            for row in range(len(shared) * (first == 0)):
                table[place, row] = shared[row]
            for row in _STOP_ROWS:  # which a stopping rule may have changed
                table[place, row] = shared[row]
            for column in range(len(words[0])):
                table[place, words[0][column]] = words[1][index, column]
            p, run, clock = records[place], runs[index], clocks[place]
            run.origin = run.stream = started(key, first_index + index)
            if run.people == 0.0:
                run.people = _whole(population[0])
                run.last_transmission = run.last_case = run.last_infection = options.first_year
                _start(p, run, hosts[index], kinds, states[index])
            # As if the data's last year had just ended, so that its quiet years can stop the first.
            clock.mode, clock.years_with_no_case = ROUTINE, options.years_with_no_case - 1.0
            _next_mode(options, p, clock, 0.0, options.first_year)
            disturbed_from = min(p.vc_start, p.future_vc_start, p.future_reinvasion_at)
            clock.disturbed_from = 0.0 if flies_drift(p) else disturbed_from
        for k in range(len(population)):
            everything = (options, kinds, inputs, particles, words, yearly, block, clocks)
            going = _run_year(everything, k, going, queues)
