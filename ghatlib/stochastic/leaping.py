"""This module tau-leaps a block of realisations, one to a SIMD lane, from one event to the next.

Hosts are whole and flies continuous. The daily method is Aliee 2020's: a compartment loses a
Poisson number each day, and never more than it holds. The monthly one gives each host its exact
probability of leaving, and lets those who arrive during a leap move on within it, so time in each
compartment keeps its mean however long the leap. Only the coupling to the flies is approximate, to
second order.

Each lane has its own random stream, and takes its own leaps and steps by the same instructions
whatever the others need. So a realisation never depends on which others share its block.
"""

from typing import Any

import numpy as np

from ghatlib.limits import MAX_COMPARTMENTS
from ghatlib.model import layout
from ghatlib.model.interventions import death_rate
from ghatlib.model.layout import ALL_RATE_ROWS  # scratch needs plain names
from ghatlib.settings.calendar import DAYS
from ghatlib.simd.plain import TINY, Real, any_of, inlined, maximum, minimum, subroutine, where
from ghatlib.simd.rows import Rows, name_rows, rows_from, rows_of, scratch
from ghatlib.simd.tracing import call
from ghatlib.simd.vector import WIDTH, spread
from ghatlib.stochastic.flies import advance_flies
from ghatlib.stochastic.random_counts import LEAPING, binomial, branch, poisson, turn_to, uniform
from ghatlib.stochastic.records import HELD, RUN, SIZE, SUSCEPTIBLE, WEIGHT, counted, word_of

# The rows of a block: the inputs, the run, and each host. A run's flies are its first rows, and
# the rest have their fields' names.
_RUN_CHANGED, _RUN_READ = word_of(RUN, "origin"), word_of(RUN, "stream")
_HOST_ROWS, _WERE_SUSCEPTIBLE = HELD + MAX_COMPARTMENTS, SIZE  # a row that leaps have no use for
_RUN_AT = len(layout.INPUTS)
_HOSTS_AT = _RUN_AT + _RUN_READ + 1
BLOCK_ROWS = _HOSTS_AT + layout.MAX_HOSTS * _HOST_ROWS
_BOTH_KINDS = 2 * MAX_COMPARTMENTS
_LEAPS, _FLY_DAYS = word_of(RUN, "leaps"), word_of(RUN, "fly_days")

name_rows(layout.INPUTS)
name_rows({name: word_of(RUN, name) for name in RUN.names or ()})


@subroutine
def _chance_of_any(hazard: Real) -> Real:
    return where(hazard < 1e-5, hazard * (1.0 - 0.5 * hazard), 1.0 - np.exp(-hazard))


@subroutine
def _set_chances(course: Any, rates: Rows, entrant_leaves: Rows, days: Real, daily: bool) -> None:
    """Turn each compartment's ``rates`` into probabilities for one leap, in place.

    They are the probabilities that a resident leaves within the leap, that a leaver returns to S,
    and that one who has taken none of the earlier flows takes this one. With ``daily`` leaps the
    first is left as a hazard.
    """
    for c in range(course.count):
        hazard = maximum(rates[layout.LEAVING + c] * days, TINY)
        leaves, later = _chance_of_any(hazard), spread(0.0)
        rates[layout.LEAVING + c] = hazard if daily else leaves
        entrant_leaves[c] = spread(0.0) if daily else 1.0 - leaves / hazard  # from a uniform time
        rates[layout.RETURNING + c] = rates[layout.RETURNING + c] * days / hazard
        for k in range(course.first_flow[c + 1] - 1, course.first_flow[c] - 1, -1):
            later += rates[layout.FLOWS + k]
            rates[layout.FLOWS + k] /= later


@inlined
def _leavers(run: Rows, held: Real, chance: Real, daily: bool) -> Real:
    return minimum(poisson(run, held * chance), held) if daily else binomial(run, held, chance)


@subroutine
def _progress(mover: Any, infections: Real, residents: bool, daily: bool) -> tuple[Real, Real]:
    """Move the newly infected, or the ``residents``, and return those detected in stages 1 and 2.

    Compartments are visited in order, so a flow to an earlier one needs another pass.
    """
    run, host, course, chances, entrant_leaves = mover
    arriving, from_1, from_2 = scratch(MAX_COMPARTMENTS), spread(0.0), spread(0.0)
    for c in range(course.count):
        arriving[c] = 0.0
    arriving[layout.EXPOSED], on_the_way, c = infections, infections, 0
    while residents or any_of(on_the_way > 0.0):
        entrants, arriving[c] = arriving[c], spread(0.0)
        leavers = binomial(run, entrants, entrant_leaves[c])
        if residents:
            leavers += _leavers(run, host[HELD + c], chances[layout.LEAVING + c], daily)
        first, last = course.first_flow[c], course.first_flow[c + 1] - 1
        back = chances[layout.RETURNING + c]
        returning = leavers if last < first else binomial(run, leavers, back)
        host[HELD + c] += entrants - leavers
        host[SUSCEPTIBLE] += returning
        left = leavers - returning
        on_the_way += left - entrants
        for k in range(first, last + 1):
            moved = left if k == last else binomial(run, left, chances[layout.FLOWS + k])
            arriving[course.target[k]] += moved
            left -= moved
            if course.detects[k] and course.stage[c] == 1:
                from_1 += moved
            elif course.detects[k]:
                from_2 += moved
        c += 1
        if c == course.count:
            c, residents = 0, False
    host[SUSCEPTIBLE] -= infections
    return from_1, from_2


@inlined
def _in_stages(host: Rows, course: Any, stage_1: Real, stage_2: Real) -> tuple[Real, Real]:
    for c in range(course.count):
        if course.stage[c] == 1:
            stage_1 += host[HELD + c]
        elif course.stage[c] == 2:
            stage_2 += host[HELD + c]
    return stage_1, stage_2


@inlined
def _infections(run: Rows, host: Rows, infectious_fly_days: Real, daily: bool) -> Real:
    hazard, susceptible = run.biting * host[WEIGHT] * infectious_fly_days, host[SUSCEPTIBLE]
    if daily:
        return _leavers(run, host[_WERE_SUSCEPTIBLE], hazard, daily)
    # Those who became susceptible during the leap were at risk for half of it.
    at_risk = 0.5 * (host[_WERE_SUSCEPTIBLE] + susceptible)
    return binomial(run, susceptible, _chance_of_any(hazard) * at_risk / susceptible)


@subroutine
def _leap(p: Rows, kinds: tuple[Any, ...], chances: tuple[Rows, Rows], k: int) -> None:
    """Take the k-th leap of each lane's stretch of time, and add to the year's totals."""
    (groups, courses, daily, fly_step), run = kinds, rows_from(p, _RUN_AT)
    time, days = run.start + k * run.leap_days * (1 / DAYS), run.leap_days
    turn_to(run, time, LEAPING)
    ill, infections, from_1, from_2 = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
    stage_1, stage_2 = spread(0.0), spread(0.0)  # people, at the start plus at the end
    before, after, fly_days = run.unseen, spread(0.0), spread(0.0)
    for residents in (True, False):  # move, and then, once the flies have, the newly infected
        for h in range(groups + len(courses) - 1):
            host, kind = rows_from(p, _HOSTS_AT + h * _HOST_ROWS), 1 * (h == groups)
            course, own = courses[kind], rows_from(chances[0], kind * layout.RATE_ROWS)
            if residents:
                host[_WERE_SUSCEPTIBLE], new = host[SUSCEPTIBLE], spread(0.0)
                ill += (1.0 - kind) * counted(host, course, course.infected)
                stage_1, stage_2 = _in_stages(host, course, stage_1, stage_2)
            else:
                new = _infections(run, host, fly_days, daily)
                infections += (1.0 - kind) * new
            if residents or any_of(new > 0.0):
                seen = host[WEIGHT] * counted(host, course, rows_from(own, layout.INFECTIOUS))
                place = branch(run, 4 + 2 * h + residents)
                mover = (run, host, course, own, rows_from(chances[1], kind * MAX_COMPARTMENTS))
                exits = _progress(mover, new, residents, daily)
                from_1, from_2, run.stream = from_1 + exits[0], from_2 + exits[1], place
                now = host[WEIGHT] * counted(host, course, rows_from(own, layout.INFECTIOUS))
                if residents:
                    before, after = before + seen, after + now
                else:
                    run.unseen += now - seen
            if not residents:
                stage_1, stage_2 = _in_stages(host, course, stage_1, stage_2)
        if residents:
            to_q = p.p_V / run.people
            q = (to_q * before, to_q * (before if daily else after))
            fly_days = advance_flies(fly_step, p, run, q, run.age + k * days)
            run.unseen = spread(0.0)

    deaths = binomial(run, from_2, death_rate(p) / run.gamma)
    run.passive_1 += from_1
    run.passive_2 += from_2 - deaths
    run.deaths += deaths
    run.new_infections += infections
    run.stage_1_days += 0.5 * days * stage_1
    run.stage_2_days += 0.5 * days * stage_2
    moment = time + uniform(run) * days * (1 / DAYS)
    run.last_transmission = where(infections > 0.0, moment, run.last_transmission)
    run.last_case = where(from_1 + from_2 > deaths, moment, run.last_case)
    run.last_infection = where(ill + infections > 0.0, moment, run.last_infection)


@inlined
def _load_run(block: np.ndarray, words: tuple[np.ndarray, ...], index: int, lane: int) -> None:
    varying, values, runs, _ = words
    for column in range(len(varying)):  # unsigned, to spare the test for a negative index
        block[np.uintp(varying[column]), lane] = values[np.uintp(index), column]
    for row in range(_RUN_READ):
        block[_RUN_AT + row, lane] = runs[np.uintp(index), row]


@subroutine
def leap_through(
    block: np.ndarray, words: tuple[np.ndarray, ...], waiting: np.ndarray, kinds: tuple[Any, ...]
) -> None:
    """Advance each realisation that is ``waiting`` through its stretch, and add to its totals.

    ``block`` has the inputs that all share. ``words`` has the rows of those that vary, and then by
    realisation their values, the ``RUN`` record as plain numbers, and the hosts. ``kinds`` are the
    number of groups, the ``COURSE`` records, whether leaps are daily, and the flies' step.
    """
    (_, _, runs, hosts), (_, courses, daily, _), p = words, kinds, rows_of(block)
    run, (_, count, width) = rows_from(p, _RUN_AT), hosts.shape
    chances, entrant_leaves = scratch(ALL_RATE_ROWS), scratch(_BOTH_KINDS)
    for first in range(0, len(waiting), WIDTH):
        used = min(WIDTH, len(waiting) - first)
        for lane in range(WIDTH):
            index = waiting[first + min(lane, used - 1)]  # spare lanes repeat the last
            _load_run(block, words, index, lane)
            for h in range(count):
                for row in range(WEIGHT, width):
                    block[np.uintp(_HOSTS_AT + h * _HOST_ROWS + row), lane] = hosts[index, h, row]
        chances[layout.ETA], chances[layout.GAMMA] = run.eta, run.gamma
        call(courses[0].fill_rates, p, chances, 1)
        for kind in range(len(courses)):
            own = rows_from(entrant_leaves, kind * MAX_COMPARTMENTS)
            rates = rows_from(chances, kind * layout.RATE_ROWS)
            _set_chances(courses[kind], rates, own, run.leap_days, daily)
        taken = 0
        while any_of(run.leaps > taken):
            _leap(p, kinds, (chances, entrant_leaves), taken)
            taken += 1
            # A lane is stored as it ends, and then runs on unread.
            for lane in range(used if any_of(np.equal(run.leaps, taken)) else 0):
                index = waiting[first + lane]
                if runs[index, _LEAPS] == taken:
                    for row in range(_RUN_CHANGED):
                        runs[index, row] = block[_RUN_AT + row, lane]
                    for h in range(count):
                        for row in range(SUSCEPTIBLE, width):
                            hosts[index, h, row] = block[_HOSTS_AT + h * _HOST_ROWS + row, lane]


@subroutine
def move_flies(block: np.ndarray, words: Any, waiting: np.ndarray, fly_step: int) -> None:
    """Advance only the flies, in each ``waiting`` realisation, whose hosts are all susceptible."""
    p, runs, nothing = rows_of(block), words[2], spread(0.0)
    run = rows_from(p, _RUN_AT)
    for first in range(0, len(waiting), WIDTH):
        for lane in range(WIDTH):
            _load_run(block, words, waiting[min(first + lane, len(waiting) - 1)], lane)
        advance_flies(fly_step, p, run, (nothing, nothing), run.age)
        for lane in range(min(WIDTH, len(waiting) - first)):
            for row in (layout.PUPAE, layout.S_V, layout.G_V, _FLY_DAYS):
                runs[waiting[first + lane], row] = block[_RUN_AT + row, lane]
