"""Whole hosts and continuous flies, between two events, for a block of realisations on lanes.

Both methods leap. The daily one is Aliee 2020's: a compartment loses a Poisson number each day,
and never more than it holds. The monthly one gives each host its exact chance of leaving, and
lets those who arrive during a leap move on within it, so time in each compartment keeps its mean
however long the leap. Only the coupling to the flies is approximate, to second order.

Each lane has its own random stream, and takes its own leaps and steps by the same instructions
whatever the others need. So a realisation never depends on which others share its block.
"""

from typing import Any

import numpy as np

from ghatlib.model.equations import adult_flies, fly_changes, has_skin
from ghatlib.model.interventions import TARGET_DECAY, death_rate, feeding_and_dying, target_wear
from ghatlib.model.layout import G_V, I_V, INPUTS, MAX_GROUPS, PUPAE, S_V
from ghatlib.settings.calendar import DAYS
from ghatlib.simd.plain import (
    TINY,
    Real,
    any_of,
    equal,
    exp,
    inlined,
    maximum,
    minimum,
    subroutine,
    where,
)
from ghatlib.simd.rows import Rows, name_rows, rows_from, rows_of, scratch
from ghatlib.simd.vector import WIDTH, spread
from ghatlib.stochastic.random_counts import LEAPING, binomial, branch, poisson, turn_to, uniform
from ghatlib.stochastic.records import (
    EXPOSED,
    HOST,
    IN_SKIN,
    RECOVERING,
    RUN,
    STAGE_1,
    STAGE_2,
    STAGES,
    infected,
    word_of,
)

# The rows of a block: the inputs, the run, and each host. A run's flies and a host's stages are
# its first rows, and the rest have their fields' names.
_RUN_CHANGED, _RUN_READ = word_of(RUN, "origin"), word_of(RUN, "stream")
_HOST_CHANGED, _HOST_READ = word_of(HOST, "weight"), word_of(HOST, "size")
_HOST_WORDS, _HOST_ROWS = HOST.itemsize // 8, _HOST_READ + 1
_RUN_AT = len(INPUTS)
_HOSTS_AT = _RUN_AT + _RUN_READ + 1
BLOCK_ROWS = _HOSTS_AT + (MAX_GROUPS + 1) * _HOST_ROWS
_LEAPS, _FLY_DAYS = word_of(RUN, "leaps"), word_of(RUN, "fly_days")

# The chances in one leap, for people or for animals. The first three are by stage.
_RESIDENT_LEAVES, _ENTRANT_LEAVES, _LEAVER_DIES = range(0, 3 * STAGES, STAGES)
_IS_TREATED, _STARTS_IN_SKIN, _REACHES_BLOOD, _SELF_CURES, _CHANCES = range(
    3 * STAGES, 3 * STAGES + 5
)

name_rows(INPUTS)
for _record in (RUN, HOST):
    name_rows({name: word_of(_record, name) for name in _record.names or ()})
name_rows({"were_susceptible": _HOST_READ})  # at the start of the leap


@subroutine
def _set_stage(chances: Rows, stage: int, onward: Real, mortality: Real, leap: Any) -> None:
    days, daily = leap
    hazard = maximum((onward + mortality) * days, TINY)
    leaves = _chance_of_any(hazard)
    chances[_RESIDENT_LEAVES + stage] = hazard if daily else leaves
    # An entrant arrives at a uniform time.
    chances[_ENTRANT_LEAVES + stage] = spread(0.0) if daily else 1.0 - leaves / hazard
    chances[_LEAVER_DIES + stage] = mortality * days / hazard  # and is replaced


@subroutine
def _chance_of_any(hazard: Real) -> Real:
    return where(hazard < 1e-5, hazard * (1.0 - 0.5 * hazard), 1.0 - exp(-hazard))


@inlined
def _set_chances(p: Rows, run: Rows, people: Rows, animals: Rows, kind: tuple[bool, ...]) -> None:
    daily, has_animals = kind
    leap, nothing = (run.leap_days, daily), spread(0.0)
    leaving_1, leaving_skin = p.phi_H + run.eta + p.omega_blood, p.theta_skin + p.omega_skin
    onward = (p.sigma_H, leaving_1, run.gamma, p.omega_H, leaving_skin)
    for stage in range(STAGES if any_of(has_skin(p)) else IN_SKIN):
        _set_stage(people, stage, onward[stage], p.mu_H, leap)
    people[_IS_TREATED] = run.eta / (p.phi_H + run.eta)
    people[_STARTS_IN_SKIN], people[_SELF_CURES] = 1.0 - p.p_blood, p.omega_blood / leaving_1
    people[_REACHES_BLOOD] = p.theta_skin / maximum(leaving_skin, TINY)
    for stage in range(IN_SKIN * has_animals):
        _set_stage(animals, stage, p.sigma_A if stage == EXPOSED else nothing, p.mu_A, leap)
    animals[_IS_TREATED] = nothing


@subroutine
def _pass_through(mover: Any, stage: Any, entrants: Real) -> Real:
    """Let hosts into a compartment and out of it. Returns those who go on to another.

    Give the ``stage`` as ``np.intp``, or this is compiled afresh for each.
    """
    run, host, chances, residents_too, daily = mover
    leavers = binomial(run, entrants, chances[_ENTRANT_LEAVES + stage])
    if residents_too:
        leavers += _leavers(run, host[stage], chances[_RESIDENT_LEAVES + stage], daily)
    replaced = (
        leavers if stage == RECOVERING else binomial(run, leavers, chances[_LEAVER_DIES + stage])
    )
    host[stage] += entrants - leavers
    host.susceptible += replaced
    return leavers - replaced


@inlined
def _leavers(run: Rows, held: Real, chance: Real, daily: bool) -> Real:
    return minimum(poisson(run, held * chance), held) if daily else binomial(run, held, chance)


@subroutine
def _progress(mover: Any, infections: Real, skin: bool) -> tuple[Real, Real]:
    """Move hosts along the course of infection. Returns the exits to R from stages 1 and 2."""
    run, host, chances, residents_too, _ = mover
    infectious, nobody = _pass_through(mover, np.intp(EXPOSED), infections), spread(0.0)
    if skin:
        place = branch(run, 2)
        entrants = binomial(run, infectious, chances[_STARTS_IN_SKIN])
        leavers = _pass_through(mover, np.intp(IN_SKIN), entrants)
        to_blood = binomial(run, leavers, chances[_REACHES_BLOOD])
        host.susceptible += leavers - to_blood
        infectious, run.stream = infectious - entrants + to_blood, place
    onward = _pass_through(mover, np.intp(STAGE_1), infectious)
    if not (residents_too or any_of(onward > 0.0)):
        host.susceptible -= infections
        return nobody, nobody
    if skin:
        place = branch(run, 3)
        cured = binomial(run, onward, chances[_SELF_CURES])
        host.susceptible += cured
        onward, run.stream = onward - cured, place
    from_1 = binomial(run, onward, chances[_IS_TREATED])
    from_2 = _pass_through(mover, np.intp(STAGE_2), onward - from_1)
    _pass_through(mover, np.intp(RECOVERING), from_1 + from_2)
    host.susceptible -= infections
    return from_1, from_2


@inlined
def _infectiousness(p: Rows, host: Rows) -> Real:
    return host.weight * (host[STAGE_1] + host[STAGE_2] + p.x_skin * host[IN_SKIN])


@inlined
def _infections(run: Rows, host: Rows, infectious_fly_days: Real, daily: bool) -> Real:
    hazard = run.biting * host.weight * infectious_fly_days
    if daily:
        return _leavers(run, host.were_susceptible, hazard, daily)
    # Those who became susceptible during the leap were at risk for half of it.
    at_risk = 0.5 * (host.were_susceptible + host.susceptible)
    return binomial(run, host.susceptible, _chance_of_any(hazard) * at_risk / host.susceptible)


@inlined
def _moved(y: tuple[Real, ...], slopes: tuple[Real, ...], h: Real, moving_h: Real) -> Any:
    """``y + h slopes``. P and S_V have a step of their own, which is 0 if they are settled."""
    return (
        y[0] + moving_h * slopes[0],
        y[1] + moving_h * slopes[1],
        y[2] + h * slopes[2],
        y[3] + h * slopes[3],
        y[4] + h * slopes[4],
        y[5] + h * slopes[5],
        y[6] + h * slopes[6],
    )


@subroutine
def _advance_flies(p: Rows, run: Rows, q: tuple[Real, Real], age: Real) -> Real:
    """Runge-Kutta steps while q runs straight between two values. Returns the integral of I_V."""
    y = (run[0], run[1], run[2], run[3], run[4], run[5], run[6])
    strength, steps, moving, step = (
        run.strength,
        run.fly_steps,
        run.moving,
        run.leap_days / run.fly_steps,
    )
    now, rise = q[0], 0.5 * (q[1] - q[0]) / steps
    one, two, wear, half_step_wear = spread(1.0), spread(2.0), spread(0.0), spread(0.0)
    early = middle = late = (p.alpha, p.mu_V)
    targets = any_of(strength > 0.0)
    if targets:
        wear, half_step_wear = target_wear(minimum(age, 3650.0)), exp(0.5 * TARGET_DECAY * step)
        early = feeding_and_dying(p, strength, wear)
    infectious_days, fly_days, taken = spread(0.0), spread(0.0), 0.0
    while any_of(steps > taken):
        h = where(steps > taken, step, 0.0)
        if targets:
            middle = feeding_and_dying(p, strength, wear * half_step_wear)
            wear = minimum(wear * half_step_wear * half_step_wear, 1e200)
            late = feeding_and_dying(p, strength, wear)
        k1 = fly_changes(p, y, now, early[0], early[1])
        y2 = _moved(y, k1, 0.5 * h, 0.5 * h * moving)
        k2 = fly_changes(p, y2, now + rise, middle[0], middle[1])
        y3 = _moved(y, k2, 0.5 * h, 0.5 * h * moving)
        k3 = fly_changes(p, y3, now + rise, middle[0], middle[1])
        y4 = _moved(y, k3, h, h * moving)
        k4 = fly_changes(p, y4, now + 2.0 * rise, late[0], late[1])
        total = _moved(_moved(_moved(y, y2, two, two), y3, two, two), y4, one, one)
        infectious_days += h * (1 / 6) * total[I_V]
        fly_days += h * (1 / 6) * adult_flies(total)
        slopes = _moved(_moved(_moved(k1, k2, two, two), k3, two, two), k4, one, one)
        y = _moved(y, slopes, h * (1 / 6), h * (1 / 6) * moving)
        now, early, taken = now + 2.0 * rise, late, taken + 1.0
    run[0], run[1], run[2], run[3], run[4], run[5], run[6] = y
    run.fly_days += where(moving > 0.0, fly_days, run.leap_days)
    return infectious_days


@subroutine
def _leap(p: Rows, kinds: tuple[Any, ...], chances: tuple[Rows, Rows], k: int) -> None:
    """The k-th leap of each lane's stretch."""
    groups, count, daily = kinds
    run, skin = rows_from(p, _RUN_AT), any_of(has_skin(p))
    time, days = run.start + k * run.leap_days * (1 / DAYS), run.leap_days
    turn_to(run, time, LEAPING)
    ill, infections, from_1, from_2 = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
    stage_1, stage_2 = spread(0.0), spread(0.0)  # people, at the start plus at the end
    before, after, fly_days = run.unseen, spread(0.0), spread(0.0)
    for residents in (True, False):  # move, and then, once the flies have, the newly infected
        for g in range(count):
            host, person = rows_from(p, _HOSTS_AT + g * _HOST_ROWS), 1.0 * (g < groups)
            seen, new = _infectiousness(p, host), spread(0.0)
            if residents:
                ill += person * infected(host)
                stage_1, stage_2 = (
                    stage_1 + person * host[STAGE_1],
                    stage_2 + person * host[STAGE_2],
                )
                host.were_susceptible = host.susceptible
            else:
                new = _infections(run, host, fly_days, daily)
            if residents or any_of(new > 0.0):
                place = branch(run, 4 + 2 * g + residents)
                mover = (run, host, chances[0] if g < groups else chances[1], residents, daily)
                exits = _progress(mover, new, skin and g < groups)
                from_1, from_2, run.stream = from_1 + exits[0], from_2 + exits[1], place
            if residents:
                before, after = before + seen, after + _infectiousness(p, host)
            else:
                run.unseen += _infectiousness(p, host) - seen
                infections += person * new
                stage_1, stage_2 = (
                    stage_1 + person * host[STAGE_1],
                    stage_2 + person * host[STAGE_2],
                )
        if residents:
            to_q = p.p_V / run.people
            q = (to_q * before, to_q * (before if daily else after))
            fly_days, run.unseen = _advance_flies(p, run, q, run.age + k * days), spread(0.0)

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
    block: np.ndarray, words: tuple[np.ndarray, ...], waiting: np.ndarray, groups: int, daily: bool
) -> None:
    """Advance each realisation that is ``waiting`` through its stretch, and add to its totals.

    ``block`` has the inputs that all share. ``words`` has the rows of those that vary, and then by
    realisation their values, the ``RUN`` and the ``HOST`` records, as plain numbers.
    """
    _, _, runs, hosts = words
    p, count = rows_of(block), hosts.shape[1] // _HOST_WORDS
    run, people, animals = rows_from(p, _RUN_AT), scratch(_CHANCES), scratch(_CHANCES)
    for first in range(0, len(waiting), WIDTH):
        used = min(WIDTH, len(waiting) - first)
        for lane in range(WIDTH):
            index = waiting[first + min(lane, used - 1)]  # spare lanes repeat the last
            _load_run(block, words, index, lane)
            for g in range(count):
                for row in range(_HOST_READ):
                    block[_HOSTS_AT + g * _HOST_ROWS + row, lane] = hosts[
                        index, g * _HOST_WORDS + row
                    ]
        _set_chances(p, run, people, animals, (daily, count > groups))
        taken = 0
        while any_of(run.leaps > taken):
            _leap(p, (groups, count, daily), (people, animals), taken)
            taken += 1
            # A lane is stored as it ends, and then runs on unread.
            for lane in range(used if any_of(equal(run.leaps, taken)) else 0):
                index = waiting[first + lane]
                if runs[index, _LEAPS] == taken:
                    for row in range(_RUN_CHANGED):
                        runs[index, row] = block[_RUN_AT + row, lane]
                    for g in range(count):
                        for row in range(_HOST_CHANGED):
                            at = _HOSTS_AT + g * _HOST_ROWS + row
                            hosts[index, g * _HOST_WORDS + row] = block[at, lane]


@subroutine
def move_flies(block: np.ndarray, words: tuple[np.ndarray, ...], waiting: np.ndarray) -> None:
    """The same for realisations with no infection, whose hosts need no leaps."""
    p, runs, nothing = rows_of(block), words[2], spread(0.0)
    run = rows_from(p, _RUN_AT)
    for first in range(0, len(waiting), WIDTH):
        for lane in range(WIDTH):
            _load_run(block, words, waiting[min(first + lane, len(waiting) - 1)], lane)
        _advance_flies(p, run, (nothing, nothing), run.age)
        for lane in range(min(WIDTH, len(waiting) - first)):
            for row in (PUPAE, S_V, G_V, _FLY_DAYS):
                runs[waiting[first + lane], row] = block[_RUN_AT + row, lane]
