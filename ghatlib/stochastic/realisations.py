"""The stochastic model: whole people and animals, and continuous flies (Aliee 2020).

Animals are whole, ``k_A`` for each person, since a continuous reservoir could never die out.
Reports carry the chance of who is infected and who is found, and none of the likelihood's
extra dispersion.
"""

from typing import Any, NamedTuple

import numpy as np

from ghatlib.errors import InputError, suggestion
from ghatlib.limits import FIRST_YEAR
from ghatlib.model.equations import bite_weight, group_share, has_skin
from ghatlib.model.interventions import (
    FULL,
    passive_rates,
    rounds_needed,
    targets_at,
)
from ghatlib.model.layout import (
    ACTIVE_1,
    ACTIVE_2,
    DEATHS,
    E_A,
    FLIES,
    FLY_NAMES,
    FOR_COSTING,
    G_V,
    HOST_NAMES,
    HOSTS,
    INFECTED,
    M_EFF,
    NEW_INFECTIONS,
    OUTPUTS,
    PASSIVE_1,
    PASSIVE_2,
    S_V,
    SKIN,
    STATE_ROWS,
)
from ghatlib.model.solver import Batch
from ghatlib.model.years import reinvaders
from ghatlib.settings.calendar import DAYS, INSTANT
from ghatlib.simd.compiling import compiled
from ghatlib.simd.plain import inlined, subroutine
from ghatlib.stochastic.cessation import ROUTINE, STOPPED, Cessation, after_year
from ghatlib.stochastic.leaping import (
    HOST,
    IN_SKIN,
    RECOVERING,
    RUN,
    STAGE_1,
    infected,
    leap_through,
)
from ghatlib.stochastic.random_counts import (
    ARRIVING,
    GROWING,
    binomial,
    start_stream,
    turn_to,
    uniform,
)
from ghatlib.stochastic.screening import screen

METHODS = ("monthly", "daily")
YEARLY = (*OUTPUTS[: FLIES + 1], "screened", "mode", *FOR_COSTING)
LAST_TIMES = ("last_transmission", "last_case", "last_infection")
_SCREENED, _MODE = YEARLY.index("screened"), YEARLY.index("mode")
_STAGE_1_YEARS, _STAGE_2_YEARS, _DOSES = map(YEARLY.index, FOR_COSTING)


class _Setting(NamedTuple):
    """What the realisations of one call share."""

    animals: bool
    first_year: float
    years_to_cease: float
    years_with_no_case: float
    daily: bool
    until_gone: bool
    until_infection_from: float


class Particles(NamedTuple):
    """Realisations that can be stopped at a year's end, copied, and run on."""

    state: np.ndarray  # the deterministic one, from which they are first sampled
    runs: np.ndarray
    hosts: np.ndarray

    @classmethod
    def of(cls, batch: Batch, state: np.ndarray) -> "Particles":
        kinds = len(batch.variant.groups) + batch.variant.animals
        state = np.array(state, dtype=float, order="C")
        return cls(state, np.zeros(len(state), RUN), np.zeros((len(state), kinds), HOST))

    @property
    def uninfected(self) -> np.ndarray:
        """Whether each has no infected host."""
        return np.delete(self.hosts["held"], RECOVERING, axis=2).sum(axis=(1, 2)) == 0

    def as_state(self) -> np.ndarray:
        """Where each has got to, as the equations' shares."""
        state, groups = self.state.copy(), int(self.runs["groups"][0])
        state[:, : len(FLY_NAMES)] = self.runs["flies"]
        shares = self.hosts["held"] / np.maximum(self.hosts["size"], 1)[..., None]
        people = shares[:, :groups, : len(HOST_NAMES)].reshape(len(state), -1)
        state[:, HOSTS : HOSTS + people.shape[1]] = people
        state[:, SKIN : SKIN + groups] = shares[:, :groups, IN_SKIN]
        if shares.shape[1] > groups:
            state[:, E_A : E_A + 2] = shares[:, groups, :2]
        return state

    def infect_up_to(self, people: np.ndarray, rng: np.random.Generator) -> None:
        """So many on average, in the groups and stages that the equations first gave each."""
        groups = self.hosts[:, : self.runs["groups"][0]]
        rows = self.state[:, HOSTS : HOSTS + groups.shape[1] * len(HOST_NAMES)]
        like = rows.reshape(*groups.shape, -1)[..., :RECOVERING].clip(1e-100)
        like *= groups["size"][..., None]
        infected = groups["held"][..., :RECOVERING]
        lacking = np.maximum(people - infected.sum(axis=(1, 2)), 0) / like.sum(axis=(1, 2))
        added = rng.poisson(like * lacking[:, None, None])
        added = np.minimum(added, groups["susceptible"][..., None] // RECOVERING)
        infected += added
        groups["susceptible"] -= added.sum(axis=2)
        self.runs["gone"] *= ~added.any(axis=(1, 2))

    def take(self, which: np.ndarray) -> "Particles":
        # As plain bytes, since NumPy copies records a field at a time.
        return Particles(*(part.view(f"V{part.itemsize}")[which].view(part.dtype) for part in self))


def check_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"method is {method!r}. {suggestion(str(method), METHODS)}")


def run_stochastic(
    batch: Batch,
    state: np.ndarray | Particles,
    first_year: int,
    population: np.ndarray | float,
    screened: np.ndarray,
    key: int,
    cessation: Cessation | None = None,
    method: str = METHODS[0],
    *,
    first_index: int = 0,
    until_gone: bool = False,
    until_infection_from: float = np.inf,
) -> dict[str, np.ndarray]:
    """One realisation for each parameter set, which depends on ``key`` and its index alone.

    Args:
        batch: The parameter sets, with their plan. ``plan_halt_below`` has no effect.
        state: The deterministic state on 1 January of ``first_year``, as (set, row). Hosts are
            sampled from it. Or a ``Particles``, which is moved on in place.
        first_year: The year that ``screened`` starts in.
        population: People, by year or in every year.
        screened: People to screen, as (set or 1, year).
        key: Chooses the random streams; its lowest 64 bits count.
        cessation: When to stop screening and targets. False positives count as cases.
        method: ``"monthly"``, or the paper's slower ``"daily"`` tau-leap.
        first_index: The index of the first set, when a long run is made in parts.
        until_gone: Leave the years after infection has died out as zeros.
        until_infection_from: And those after anyone is infected in this year or a later one.

    Returns:
        Each of ``YEARLY`` as (set, year). For each set, whether any infection is ``remaining``
        at the end, and the ``LAST_TIMES`` so far, in decimal years: of a person being infected,
        of a true case being reported and of anyone carrying infection (``first_year`` if none).
    """
    check_method(method)
    screened = np.array(screened, dtype=float, order="C", ndmin=2)
    state, runs, hosts = state if isinstance(state, Particles) else Particles.of(batch, state)
    population = np.array(np.broadcast_to(population, screened.shape[1]), dtype=float)
    if len(screened) not in (1, len(batch)) or state.shape != (len(batch), STATE_ROWS):
        raise ValueError(f"{len(batch)} sets, but screened {screened.shape}, state {state.shape}")
    if not (np.isfinite(state).all() and np.isfinite(screened).all() and (population > 0).all()):
        raise ValueError("state and screened must be finite, and population positive")
    years_to_cease, years_with_no_case = cessation or (np.inf, 0)
    setting = _Setting(
        batch.variant.animals,
        float(first_year),
        float(years_to_cease),
        float(years_with_no_case),
        method == "daily",
        bool(until_gone),
        float(until_infection_from),
    )
    groups = batch.variant.group_codes
    yearly = np.zeros((len(batch), screened.shape[1], len(YEARLY)))
    drift = np.ones((len(batch.drift), len(population)))
    known = batch.drift[:, first_year - FIRST_YEAR :][:, : len(population)]
    drift[:, : known.shape[1]] = known
    interrupted = batch.interruptions_in(int(first_year) + np.arange(len(population)))
    inputs = (np.asarray(batch.records()), state, screened, drift, population, interrupted)
    streams = (np.uint64(int(key) % 2**64), int(first_index))
    _realise_all(setting, groups, inputs, streams, runs, hosts, yearly)
    return {
        **{name: yearly[:, :, row] for row, name in enumerate(YEARLY)},
        **{name: runs[name].copy() for name in LAST_TIMES},
        # Where people keep arriving infected, one at the very end says nothing of transmission.
        "remaining": (runs["gone"] == 0) & (batch["plan_imports"] == 0),
    }


@inlined
def _whole(population: float) -> float:
    return max(1.0, np.floor(population + 0.5))


@inlined
def _sample_host(run: Any, host: Any, fractions: np.ndarray, skin: float) -> None:
    """Share a group among S and the first compartments, multinomially."""
    host.susceptible, rest = host.size, 1.0
    for stage in range(len(HOST_NAMES) + host.skin):
        fraction = fractions[stage] if stage < len(fractions) else skin * (stage == IN_SKIN)
        host.held[stage] = binomial(run, host.susceptible, fraction / rest)
        host.susceptible -= host.held[stage]
        rest -= fraction


@inlined
def _start(p: Any, run: Any, hosts: np.ndarray, groups: np.ndarray, state: np.ndarray) -> None:
    run.groups, run.m_eff = len(groups), state[M_EFF]
    for row in range(len(FLY_NAMES)):
        run.flies[row] = state[row]
    shares, placed = 0.0, 0.0
    for g in range(len(hosts)):
        host = hosts[g]
        if g < len(groups):
            host.share, host.weight = group_share(p, g, len(groups)), bite_weight(p, groups, g)
            row, rows = HOSTS + len(HOST_NAMES) * g, len(HOST_NAMES)
            host.skin = has_skin(p)
        else:
            host.share, host.weight = p.k_A, p.f_A / p.k_A
            row, rows = E_A, 2
        shares += host.share  # rounding the running total keeps the groups' sum right
        host.size = np.floor(shares * run.people + 0.5) - placed
        placed += host.size
        _sample_host(run, host, state[row : row + rows], state[SKIN + g] if host.skin else 0.0)


@inlined
def _grow(run: Any, hosts: np.ndarray, people: float) -> None:
    """The equations hold shares, so those who come or go are like those who are there."""
    ratio, shares, placed = people / run.people, 0.0, 0.0
    for host in hosts:
        shares += host.share
        host.size = host.susceptible = np.floor(shares * people + 0.5) - placed
        placed += host.size
        for stage in range(len(HOST_NAMES) + host.skin):
            held = host.held[stage]
            held = np.floor(ratio) * held + binomial(run, held, ratio - np.floor(ratio))
            host.held[stage] = min(held, host.susceptible)
            host.susceptible -= host.held[stage]
    run.people = people


@subroutine
def _next_arrival(p: Any, run: Any, time: float) -> float:
    turn_to(run, time, ARRIVING)
    return time - np.log1p(-uniform(run)) / p.plan_imports


@subroutine
def _arrive(p: Any, run: Any, hosts: np.ndarray, time: float) -> float:
    """Someone in stage 1 joins a group, chosen by its bites. Returns when the next one comes."""
    later = _next_arrival(p, run, time)
    bites = uniform(run) * p.f_H
    for g in range(run.groups):
        host = hosts[g]
        bites -= host.share * host.weight
        if bites < 0.0 and host.susceptible > 0.0:
            host.susceptible -= 1.0
            host.held[STAGE_1] += 1.0
            run.gone = 0
            break
    return later


@inlined
def _run_year(
    p: Any, run: Any, people: tuple[Any, Any], year: float, coverage: float, out: np.ndarray
) -> None:
    hosts, groups = people
    for g in range(len(groups)):
        out[INFECTED] += infected(hosts[g])
    run.passive_1 = run.passive_2 = run.deaths = run.new_infections = run.fly_days = 0.0
    run.stage_1_days = run.stage_2_days = 0.0
    rounds = rounds_needed(coverage, p.capacity)
    arrival = _next_arrival(p, run, year) if p.plan_imports > 0.0 else np.inf
    for done in range(int(rounds)):
        time, end = year + done / rounds, year + (done + 1) / rounds
        if coverage > 0.0:
            out[_DOSES] += screen(p, run, people, time, coverage / rounds, out)
        passive = passive_rates(p, time)
        while time < end - INSTANT:
            unfed, fed = reinvaders(p, time)
            run.flies[S_V] += unfed
            run.flies[G_V] += fed
            while arrival < time + INSTANT:
                arrival = _arrive(p, run, hosts, max(arrival, time + INSTANT))
            until = min(end, targets_at(p, time)[2], arrival)
            if p.plan_reinvasion_at >= time + INSTANT:
                until = min(until, p.plan_reinvasion_at)
            leap_through(p, run, hosts, time, (until - time) * DAYS, passive)
            time = until
    out[PASSIVE_1], out[PASSIVE_2], out[DEATHS] = run.passive_1, run.passive_2, run.deaths
    out[NEW_INFECTIONS], out[FLIES] = run.new_infections, run.fly_days / DAYS
    out[_STAGE_1_YEARS], out[_STAGE_2_YEARS] = run.stage_1_days / DAYS, run.stage_2_days / DAYS


@subroutine
def _run_years(
    setting: _Setting, p: Any, run: Any, people: Any, schedule: Any, yearly: np.ndarray
) -> None:
    screened, drift, population, interrupted = schedule
    # As if the data's last year had just ended, so that its quiet years can stop the first.
    mode, years_with_no_case, cases = ROUTINE, setting.years_with_no_case - 1.0, 0.0
    for k in range(len(screened)):
        year, out = setting.first_year + k, yearly[k]
        begun = p.plan_start <= year + INSTANT
        mode, years_with_no_case = after_year(
            mode, years_with_no_case, cases, setting.years_to_cease, begun
        )
        if mode != ROUTINE:
            p.vc_stop, p.plan_vc_stop = min(p.vc_stop, year), min(p.plan_vc_stop, year)
        out[_MODE], out[_SCREENED] = mode, 0.0 if mode == STOPPED else screened[k]
        if _whole(population[k]) != run.people:
            turn_to(run, year, GROWING)
            _grow(run, people[0], _whole(population[k]))
        p.passive_interrupted, p.vc_resumed = interrupted[k, 0], interrupted[k, 1]
        if p.passive_interrupted == FULL and out[_SCREENED] == 0.0:
            years_with_no_case -= (
                1.0  # a year in which nobody looks does not count towards stopping
            )
        run.biting = p.alpha * run.m_eff * drift[k]
        _run_year(p, run, people, year, out[_SCREENED] / population[k], out)
        cases = out[ACTIVE_1] + out[ACTIVE_2] + out[PASSIVE_1] + out[PASSIVE_2]
        too_late = run.new_infections > 0.0 and year >= setting.until_infection_from
        if too_late or (run.gone and setting.until_gone and p.plan_imports == 0.0):
            return


@compiled
def _realise_all(
    setting: _Setting,
    groups: np.ndarray,
    inputs: tuple[np.ndarray, ...],
    streams: tuple[Any, int],
    runs: np.ndarray,
    hosts: np.ndarray,
    yearly: np.ndarray,
) -> None:
    records, states, screened, drift, population, interrupted = inputs
    key, first_index = streams
    for index in range(len(runs)):
        p, run = records[index], runs[index]
        start_stream(run, key, first_index + index)
        run.origin, run.daily = run.stream, setting.daily
        if run.people == 0.0:
            run.people = _whole(population[0])
            run.last_transmission = run.last_case = run.last_infection = setting.first_year
            _start(p, run, hosts[index], groups, states[index])
        plan = screened[min(index, len(screened) - 1)]
        schedule = (plan, drift[min(index, len(drift) - 1)], population, interrupted)
        _run_years(setting, p, run, (hosts[index], groups), schedule, yearly[index])
