"""Whole hosts and continuous flies, between two events.

Both methods leap. The daily one is Aliee 2020's: a compartment loses a Poisson number each day,
and never more than it holds. The monthly one gives each host its exact chance of leaving, and
lets those who arrive during a leap move on within it, so time in each compartment keeps its mean
however long the leap. Only the coupling to the flies is approximate, to second order.
"""

import math
from typing import Any

import numpy as np

from ghatlib.model.equations import adult_flies, fly_changes
from ghatlib.model.equilibrium import flies_drift
from ghatlib.model.interventions import (
    TARGET_DECAY,
    death_rate,
    feeding_and_dying,
    target_wear,
    targets_at,
)
from ghatlib.model.layout import E1_V, FLY_NAMES, G_V, HOST_NAMES, I_V
from ghatlib.settings.calendar import DAYS, INSTANT
from ghatlib.simd.plain import TINY, inlined, subroutine
from ghatlib.stochastic.random_counts import LEAPING, binomial, branch, poisson, turn_to, uniform

EXPOSED, STAGE_1, STAGE_2, RECOVERING, IN_SKIN = range(len(HOST_NAMES) + 1)
_STAGES = IN_SKIN + 1

# A group of people, or the animals: hosts that never leave stage 1 alive.
HOST = np.dtype(
    [
        ("size", float),
        ("share", float),  # of the human population
        ("weight", float),  # w, or f_A / k_A
        ("susceptible", float),
        ("were_susceptible", float),  # at the start of the leap
        ("held", float, _STAGES),
        ("hazard", float, _STAGES),  # the rate of leaving, times the leap
        ("resident_leaves", float, _STAGES),
        ("entrant_leaves", float, _STAGES),
        ("leaver_dies", float, _STAGES),  # of natural causes, and is replaced
        ("survivor_is_treated", float),  # on leaving stage 1
        ("skin", np.int64),  # whether the next four apply
        ("starts_in_skin", float),
        ("skin_reaches_blood", float),  # of those who leave it alive
        ("stage_1_self_cures", float),
        ("skin_weight", float),  # x
    ],
    align=True,
)

RUN = np.dtype(
    [
        ("origin", np.uint64),
        ("stream", np.uint64),
        ("daily", np.int64),
        ("groups", np.int64),  # of people; any later host is the animals
        ("gone", np.int64),  # whether infection has died out
        ("people", float),
        ("m_eff", float),
        ("biting", float),  # α m_eff, with this year's drift
        ("flies", float, len(FLY_NAMES)),
        ("unseen", float),  # infectiousness that arose too late in a leap for its flies to meet
        ("last_transmission", float),
        ("last_case", float),
        ("last_infection", float),
        # Totals for the year so far.
        ("passive_1", float),
        ("passive_2", float),
        ("deaths", float),
        ("new_infections", float),
        ("fly_days", float),
        ("stage_1_days", float),
        ("stage_2_days", float),
    ],
    align=True,
)

_LONGEST_LEAP = DAYS / 12
_MOST_INFECTED_IN_A_LEAP = 0.03  # the share of a group's susceptibles; leaps shorten to keep it
_RATE_TIMES_STEP = 2.1  # within the Runge-Kutta method's limit of 2.78
_NEGLIGIBLE = 1e-6  # infections still to be expected from flies


@inlined
def infected(host: Any) -> float:
    return host.held[EXPOSED] + host.held[STAGE_1] + host.held[STAGE_2] + host.held[IN_SKIN]


@inlined
def _infectiousness(host: Any) -> float:
    skin = host.skin_weight * host.held[IN_SKIN]
    return host.weight * (host.held[STAGE_1] + host.held[STAGE_2] + skin)


@inlined
def _set_chances(host: Any, onward: tuple[float, ...], mortality: float, days: float) -> None:
    for stage in range(len(HOST_NAMES) + host.skin):
        hazard = max((onward[stage] + mortality) * days, TINY)
        leaves = -math.expm1(-hazard)
        host.hazard[stage], host.resident_leaves[stage] = hazard, leaves
        host.entrant_leaves[stage] = 1.0 - leaves / hazard  # having arrived at a uniform time
        host.leaver_dies[stage] = mortality * days / hazard


@inlined
def _pass_through(run: Any, host: Any, stage: int, entrants: float, residents_too: bool) -> float:
    """Let hosts into a compartment and out of it. Returns those who leave it alive."""
    residents = host.held[stage] if residents_too else 0.0
    if run.daily:
        leavers = min(poisson(run, residents * host.hazard[stage]), residents)
    else:
        leavers = binomial(run, residents, host.resident_leaves[stage])
        leavers += binomial(run, entrants, host.entrant_leaves[stage])
    replaced = binomial(run, leavers, host.leaver_dies[stage])
    host.held[stage] += entrants - leavers
    host.susceptible += replaced
    return leavers - replaced


@subroutine
def _through_skin(run: Any, host: Any, infectious: float, residents_too: bool) -> float:
    """Send some of those who leave E to the skin alone. Returns all who enter stage 1."""
    entrants = binomial(run, infectious, host.starts_in_skin)
    leavers = _pass_through(run, host, IN_SKIN, entrants, residents_too)
    to_blood = binomial(run, leavers, host.skin_reaches_blood)
    host.susceptible += leavers - to_blood
    return infectious - entrants + to_blood


@subroutine
def _progress(run: Any, host: Any, infections: float, residents_too: bool) -> tuple[float, float]:
    """Move hosts along the course of infection. Returns the exits to R from stages 1 and 2."""
    infectious = _pass_through(run, host, EXPOSED, infections, residents_too)
    if host.skin:
        infectious = _through_skin(run, host, infectious, residents_too)
    onward = _pass_through(run, host, STAGE_1, infectious, residents_too)
    if host.skin:
        cured = binomial(run, onward, host.stage_1_self_cures)
        host.susceptible += cured
        onward -= cured
    from_1 = binomial(run, onward, host.survivor_is_treated)
    from_2 = _pass_through(run, host, STAGE_2, onward - from_1, residents_too)
    recovered = _pass_through(run, host, RECOVERING, from_1 + from_2, residents_too)
    host.susceptible += recovered - infections
    return from_1, from_2


@inlined
def _infections(run: Any, host: Any, infectious_fly_days: float) -> float:
    hazard = run.biting * host.weight * infectious_fly_days
    if run.daily:
        return min(poisson(run, hazard * host.were_susceptible), host.were_susceptible)
    # Those who became susceptible during the leap were at risk for half of it.
    at_risk = 0.5 * (host.were_susceptible + host.susceptible)
    return binomial(run, host.susceptible, -math.expm1(-hazard) * at_risk / host.susceptible)


@inlined
def _moved(y: tuple[float, ...], slopes: tuple[float, ...], h: float, moving: float) -> Any:
    """``y + h slopes``. P and S_V stay as they are while ``moving`` is 0."""
    return (
        y[0] + h * moving * slopes[0],
        y[1] + h * moving * slopes[1],
        y[2] + h * slopes[2],
        y[3] + h * slopes[3],
        y[4] + h * slopes[4],
        y[5] + h * slopes[5],
        y[6] + h * slopes[6],
    )


@subroutine
def _advance_flies(
    p: Any, run: Any, q: tuple[float, float], targets: tuple[float, ...], h: float, steps: int
) -> float:
    """Runge-Kutta steps while q runs straight between two values. Returns the integral of I_V."""
    moving, strength, wear, half_step_wear = targets
    x = run.flies
    y = (x[0], x[1], x[2], x[3], x[4], x[5], x[6])
    now, rise = q[0], 0.5 * (q[1] - q[0]) / steps
    early = middle = late = feeding_and_dying(p, strength, wear)
    infectious_days = 0.0
    for _ in range(steps):
        if strength > 0.0:
            middle = feeding_and_dying(p, strength, wear * half_step_wear)
            wear *= half_step_wear * half_step_wear
            late = feeding_and_dying(p, strength, wear)
        k1 = fly_changes(p, y, now, early[0], early[1])
        y2 = _moved(y, k1, 0.5 * h, moving)
        k2 = fly_changes(p, y2, now + rise, middle[0], middle[1])
        y3 = _moved(y, k2, 0.5 * h, moving)
        k3 = fly_changes(p, y3, now + rise, middle[0], middle[1])
        y4 = _moved(y, k3, h, moving)
        k4 = fly_changes(p, y4, now + 2.0 * rise, late[0], late[1])
        total = _moved(_moved(_moved(y, y2, 2.0, 1.0), y3, 2.0, 1.0), y4, 1.0, 1.0)
        infectious_days += h * (1 / 6) * total[I_V]
        run.fly_days += h * (1 / 6) * adult_flies(total) if moving else h
        slopes = _moved(_moved(_moved(k1, k2, 2.0, 1.0), k3, 2.0, 1.0), k4, 1.0, 1.0)
        y = _moved(y, slopes, h * (1 / 6), moving)
        now, early = now + 2.0 * rise, late
    for row in range(len(y)):
        x[row] = y[row]
    return infectious_days


@inlined
def _count_leaps(p: Any, run: Any, hosts: np.ndarray, days: float) -> int:
    if run.gone:
        return 1
    force = 0.0
    for host in hosts:
        force = max(force, run.biting * host.weight * run.flies[I_V])
    per_day = min(1.0, max(1 / _LONGEST_LEAP, force / _MOST_INFECTED_IN_A_LEAP))
    return max(1, math.ceil(p.refinement * days * (1.0 if run.daily else per_day) - 1e-6))


@inlined
def _check_for_the_end(p: Any, run: Any, hosts: np.ndarray) -> None:
    """Clear the flies once no host is infected and the flies have next to no chance to infect."""
    carriers, targets = run.unseen, 0.0
    for host in hosts:
        carriers += infected(host)
        targets += host.weight * host.size
    flies = 0.0
    for row in range(E1_V, I_V + 1):
        flies += abs(run.flies[row])
    if carriers == 0.0 and run.biting * targets * flies <= _NEGLIGIBLE * p.mu_V:
        run.gone = 1
        for row in range(E1_V, I_V + 1):
            run.flies[G_V] += run.flies[row]
            run.flies[row] = 0.0


@inlined
def _add_illness(run: Any, hosts: np.ndarray, days: float) -> None:
    for g in range(run.groups):
        run.stage_1_days += days * hosts[g].held[STAGE_1]
        run.stage_2_days += days * hosts[g].held[STAGE_2]


@inlined
def _leap(
    p: Any, run: Any, hosts: np.ndarray, fly_steps: tuple[Any, float, int]
) -> tuple[float, float, float, float]:
    """One leap. Returns, of people: the infected at its start, infections, and exits to R."""
    ill, infections, from_1, from_2 = 0.0, 0.0, 0.0, 0.0
    before, after = run.unseen, 0.0
    for g in range(len(hosts)):
        host = hosts[g]
        ill += infected(host) if g < run.groups else 0.0
        host.were_susceptible = host.susceptible
        before += _infectiousness(host)
        exits = _progress(run, host, 0.0, True)
        from_1, from_2 = from_1 + exits[0], from_2 + exits[1]
        after += _infectiousness(host)

    to_q = p.p_V / run.people
    q = (to_q * before, to_q * (before if run.daily else after))
    infectious_fly_days = _advance_flies(p, run, q, fly_steps[0], fly_steps[1], fly_steps[2])

    run.unseen = 0.0
    for g in range(len(hosts)):
        host = hosts[g]
        new = _infections(run, host, infectious_fly_days)
        if new > 0.0:
            seen, place = _infectiousness(host), branch(run, 1)
            exits = _progress(run, host, new, False)
            run.stream = place
            from_1, from_2 = from_1 + exits[0], from_2 + exits[1]
            run.unseen += _infectiousness(host) - seen
            infections += new if g < run.groups else 0.0
    return ill, infections, from_1, from_2


@subroutine
def leap_through(
    p: Any, run: Any, hosts: np.ndarray, time: float, days: float, passive: tuple[float, float]
) -> None:
    """Advance a realisation through ``days`` in which nothing jumps, and add to its totals."""
    eta, gamma = passive
    leaps = _count_leaps(p, run, hosts, days)
    length = days / leaps
    for g in range(len(hosts)):
        person = g < run.groups
        leaving_1, leaving_skin = p.phi_H + eta + p.omega_blood, p.theta_skin + p.omega_skin
        onward = (p.sigma_A, 0.0, 0.0, 0.0, 0.0)
        if person:
            onward = (p.sigma_H, leaving_1, gamma, p.omega_H, leaving_skin)
        if hosts[g].skin:
            hosts[g].starts_in_skin, hosts[g].skin_weight = 1.0 - p.p_blood, p.x_skin
            hosts[g].skin_reaches_blood = p.theta_skin / max(leaving_skin, TINY)
            hosts[g].stage_1_self_cures = p.omega_blood / leaving_1
        _set_chances(hosts[g], onward, p.mu_H if person else p.mu_A, length)
        hosts[g].survivor_is_treated = eta / (p.phi_H + eta)

    disturbed_from = min(p.vc_start, p.plan_vc_start, p.plan_reinvasion_at)
    moving = 1.0 if flies_drift(p) or time >= disturbed_from - INSTANT else 0.0
    if run.gone and not moving:
        turn_to(run, time, LEAPING)
        for host in hosts:
            _progress(run, host, 0.0, True)
        run.fly_days += days
        return

    strength, age, _ = targets_at(p, time)
    rate = 3.0 * p.sigma_V + p.mu_V + p.alpha * strength
    if moving:  # as in the deterministic solver, the cull of infected flies must be resolved
        rate = max(p.alpha + p.mu_V, 0.0 if run.gone else 2.0 * rate)
    steps = math.ceil(rate * length / _RATE_TIMES_STEP)
    h = length / steps
    half_step_wear = math.exp(TARGET_DECAY * 0.5 * h)
    for k in range(leaps):
        wear = target_wear(min(age + k * length, 3650.0)) if strength > 0.0 else 0.0
        targets = (moving, strength, wear, half_step_wear)
        turn_to(run, time + k * length * (1 / DAYS), LEAPING)
        _add_illness(run, hosts, 0.5 * length)
        ill, infections, from_1, from_2 = _leap(p, run, hosts, (targets, h, steps))
        _add_illness(run, hosts, 0.5 * length)
        deaths = binomial(run, from_2, death_rate(p) / gamma)
        run.passive_1 += from_1
        run.passive_2 += from_2 - deaths
        run.deaths += deaths
        run.new_infections += infections

        moment = time + (k + uniform(run)) * length * (1 / DAYS)
        run.last_transmission = moment if infections > 0.0 else run.last_transmission
        run.last_case = moment if from_1 + from_2 > deaths else run.last_case
        run.last_infection = moment if ill + infections > 0.0 else run.last_infection
    _check_for_the_end(p, run, hosts)
