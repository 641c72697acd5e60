"""The stochastic model has whole people and animals, and continuous flies (Aliee 2020).

Animals are whole, ``k_A`` for each person, since a continuous reservoir could never die out.
Reports carry the chance of who is infected and who is found, and none of the likelihood's
extra dispersion.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ghatlib.errors import check_known
from ghatlib.limits import FIRST_YEAR
from ghatlib.model.host_kernels import courses_of
from ghatlib.model.layout import FLY_NAMES, HOSTS
from ghatlib.model.solver import RECORD, Batch
from ghatlib.stochastic.cessation import Cessation
from ghatlib.stochastic.flies import fly_step
from ghatlib.stochastic.records import HELD, RUN, SIZE
from ghatlib.stochastic.years import TOGETHER, YEARLY, Options, realise_all

METHODS = ("monthly", "daily")
LAST_TIMES = ("last_transmission", "last_case", "last_infection")


class Particles(NamedTuple):
    """Particles are realisations that can be stopped at a year's end, copied, and run on."""

    state: np.ndarray  # the deterministic model's state, from which they are first sampled
    runs: np.ndarray
    hosts: np.ndarray  # (realisation, host, word)

    @classmethod
    def of(cls, batch: Batch, state: np.ndarray) -> "Particles":
        shape = (batch.variant.hosts, HELD + len(batch.variant.natural_history.compartments))
        state = np.array(state, dtype=float, order="C")
        return cls(state, np.zeros(len(state), RUN), np.zeros((len(state), *shape)))

    def uninfected(self, batch: Batch) -> np.ndarray:
        """Return whether each realisation has no host that is infected, or that could relapse."""
        groups, held = len(batch.variant.groups), self.hosts[..., HELD:]
        carrying = courses_of(batch.variant)["carrying"][0, : held.shape[2]] > 0
        return held[:, :groups, carrying].sum(axis=(1, 2)) + held[:, groups:].sum(axis=(1, 2)) == 0

    def people_infected(self, batch: Batch) -> np.ndarray:
        """Return how many people are infected in each realisation."""
        held = self.hosts[:, : len(batch.variant.groups), HELD:]
        infected = courses_of(batch.variant)["infected"][0, : held.shape[2]]
        return np.einsum("rgc,c->r", held, infected)

    @classmethod
    def joined(cls, parts: Iterable["Particles"]) -> "Particles":
        """Return these sets of realisations as one."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def as_state(self) -> np.ndarray:
        """Return each realisation's current state in the deterministic model's form, as shares."""
        state = self.state.copy()
        state[:, : len(FLY_NAMES)] = self.runs["flies"]
        shares = self.hosts[..., HELD:] / np.maximum(self.hosts[..., [SIZE]], 1)
        state[:, HOSTS:] = shares.reshape(len(state), -1)
        return state

    def take(self, which: np.ndarray) -> "Particles":
        # As plain bytes, since NumPy copies records a field at a time.
        runs = self.runs.view(f"V{RUN.itemsize}")[which].view(RUN)
        return Particles(self.state.take(which, axis=0), runs, self.hosts.take(which, axis=0))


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
    reactive: np.ndarray | None = None,
    first_index: int = 0,
    until_gone: bool = False,
    until_infection_from: float = np.inf,
) -> dict[str, np.ndarray]:
    """Return one realisation of the stochastic model for each parameter set.

    A realisation's random numbers depend only on ``key`` and on its index.

    Args:
        batch: The parameter sets, under their strategy. ``future_halt_below`` has no effect.
        state: The deterministic state on 1 January of ``first_year``, as (set, row). Hosts are
            sampled from it. Or a ``Particles``, which is moved on in place.
        first_year: The year that ``screened`` starts in.
        population: People, by year or in every year.
        screened: People to screen, as (set or 1, year).
        key: Chooses the random streams; its lowest 64 bits count.
        cessation: When to stop screening and targets. False positives count as cases.
        method: ``"monthly"``, or the paper's slower ``"daily"`` tau-leap.
        reactive: People to screen after a case has brought screening back; by default the same.
        first_index: The index of the first set, when a long run is made in parts.
        until_gone: Leave the years after infection has died out as zeros.
        until_infection_from: Stop a realisation once anyone is infected in this year or later.

    Returns:
        Each of ``YEARLY`` as (set, year). For each set, whether any infection is ``remaining``
        at the end, and the ``LAST_TIMES`` so far, in decimal years: of a person being infected,
        of a true case being reported and of anyone carrying infection (``first_year`` if none).
    """
    check_known("method", method, METHODS)
    screened = np.array(screened, dtype=float, order="C", ndmin=2)
    state, runs, hosts = state if isinstance(state, Particles) else Particles.of(batch, state)
    population = np.array(np.broadcast_to(population, screened.shape[1]), dtype=float)
    if len(screened) not in (1, len(batch)) or state.shape != (len(batch), batch.state_rows):
        raise ValueError(f"{len(batch)} sets, but screened {screened.shape}, state {state.shape}")
    if not (np.isfinite(state).all() and np.isfinite(screened).all() and (population > 0).all()):
        raise ValueError("state and screened must be finite, and population positive")
    times = map(float, (first_year, *(cessation or (np.inf, 0)), until_infection_from))
    options = Options._make((*times, method == "daily", bool(until_gone), fly_step()))
    kinds = (batch.variant.group_codes, courses_of(batch.variant))
    yearly = np.zeros((len(YEARLY), screened.shape[1], len(batch)))  # in the order of writing
    drift = np.ones((len(batch.drift), len(population)))
    known = batch.drift[:, first_year - FIRST_YEAR :][:, : len(population)]
    drift[:, : known.shape[1]] = known
    by_year = batch.yearly_in(int(first_year) + np.arange(len(population)))
    table = np.empty((TOGETHER, len(batch.shared)))
    inputs = (
        batch.shared,
        (table.view(RECORD)[:, 0], table),
        (screened, screened if reactive is None else np.array(reactive, float, order="C")),
        drift,
        population,
        np.column_stack(list(by_year.values())),
    )
    streams = (np.uint64(int(key) % 2**64), int(first_index))
    plain = (runs.view(float).reshape(len(batch), -1), hosts)
    words = (batch.rows, np.array(batch.values, float, order="C"), *plain)
    realise_all(options, kinds, inputs, streams, (state, runs, hosts), words, yearly)
    return {
        **dict(zip(YEARLY, yearly.swapaxes(1, 2), strict=True)),
        **{name: runs[name].copy() for name in LAST_TIMES},
        # Where people keep arriving infected, one at the very end says nothing of transmission.
        "remaining": (runs["gone"] == 0) & (batch["future_imports"] == 0),
    }
