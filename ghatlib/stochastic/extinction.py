"""This module finds when infection dies out under constant screening, as in Aliee 2020."""

import json
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ghatlib.errors import InputError, check_known, check_whole, log
from ghatlib.limits import FIRST_YEAR, MAX_HORIZON, MAX_JOBS
from ghatlib.messages.numbers import QUANTILES
from ghatlib.model.layout import INFECTED, NEW_INFECTIONS, TURNOUT
from ghatlib.model.model import Model, ParameterSets
from ghatlib.model.solver import Batch, advance
from ghatlib.stochastic import years_without_cases
from ghatlib.stochastic.birth_death import BirthDeath
from ghatlib.stochastic.realisations import LAST_TIMES, METHODS, run_stochastic

MAX_REALISATIONS = 100_000_000
_MAX_COVERAGE = 3  # so that 40, meant as 40%, is refused
_DETERMINISTIC_YEARS = 1000
_LARGEST_START = 1000  # infected; from more, the shape of the law no longer changes
_CHUNK = 200


@dataclass(frozen=True, eq=False, repr=False)
class Extinction:
    """This result says when infection dies out in one zone, in decimal years. Rates are per year.

    Attributes:
        zone: The zone's name.
        coverage: The share of people screened each year from 1998.
        population: People, in every year.
        seed: The seed of the realisations.
        method: How they were simulated.
        decline: The deterministic run by ``year``: people ``infected`` just before the year's
            screening, and ``new_infections``.
        birth_death: The process that continues the late decline, with the exact law and the
            moments of its time of extinction.
        times: A row for each realisation: the ``last_transmission`` to a person, the
            ``last_case`` reported (false positives aside), and the end of the
            ``last_infection`` in a person. All are infinite, for "later", where infection
            outlasts the year 2200. An event that never happens is dated 1998.
        silence: By ``years`` in a row without a case, the ``realisations`` that have such a run
            and ``p_ended``, the share of them in which nobody is infected after the first.
            ``p_undecided`` is the share for which 2200 is too soon to tell.
    """

    zone: str
    coverage: float
    population: float
    seed: int
    method: str
    decline: pd.DataFrame
    birth_death: BirthDeath
    times: pd.DataFrame
    silence: pd.DataFrame

    def __repr__(self) -> str:
        return (
            f"<Extinction in {self.zone} at {self.coverage:.0%} coverage: b={self.b:.3f}, "
            f"d={self.d:.3f}, i_ext={self.i_ext:.2f}, {len(self.times):,} realisations>"
        )

    @property
    def b(self) -> float:
        """Return the new infections a year for each person infected, late in the decline."""
        return self.birth_death.b

    @property
    def d(self) -> float:
        """Return the rate at which an infection ends, late in the decline."""
        return self.birth_death.d

    @property
    def i_ext(self) -> float:
        """Return the number infected in the deterministic run at the mean time of extinction."""
        return self.birth_death.i_ext

    @property
    def approximation(self) -> Any:
        """Return Aliee 2020's shifted, scaled F distribution, or the exact law where no F fits.

        Either has ``pdf``, ``cdf`` and ``ppf``.
        """
        return self.birth_death.shifted_f() or self.birth_death

    def summary(self) -> pd.DataFrame:
        """Return a table of the mean, standard deviation and quantiles of each distribution.

        The rows are ``approximation`` and ``exact_law``, which both stand for the last infection,
        and then the columns of ``times``. ``later`` is the share of realisations that outlast
        2200. They stay in the quantiles, which are infinite where they fall among them, and they
        leave the mean and standard deviation unknown.
        """
        levels = list(QUANTILES.values())
        mean, variance, *_ = self.birth_death.moments()
        laws = {"approximation": self.approximation, "exact_law": self.birth_death}
        rows = {k: [mean, math.sqrt(variance), *law.ppf(levels), 0.0] for k, law in laws.items()}
        for name in LAST_TIMES if len(self.times) else ():
            times = self.times[name].to_numpy()
            later = np.isinf(times).mean()
            centre = (math.nan, math.nan) if later else (times.mean(), times.std())
            rows[name] = [*centre, *np.quantile(times, levels, method="inverted_cdf"), later]
        table = pd.DataFrame.from_dict(rows, "index", columns=["mean", "sd", *QUANTILES, "later"])
        return table.rename_axis("distribution")

    def to_dict(self) -> dict[str, Any]:
        """Return everything but the single realisations, as plain values for strict JSON.

        A value that is unknown or "later" is None. Each of the ``distributions`` has its row of
        ``summary``, and ``by_year``: the probability that its event has happened by 1 January of
        each of the ``years``.
        """
        process, summary = self.birth_death, self.summary()
        matched = process.shifted_f()
        finite = self.times.to_numpy()[np.isfinite(self.times.to_numpy())]
        last = max(float(process.ppf(0.999)), finite.max(initial=FIRST_YEAR))
        years = np.arange(FIRST_YEAR, min(math.ceil(last), MAX_HORIZON) + 2)
        by_year = {"approximation": self.approximation.cdf(years), "exact_law": process.cdf(years)}
        for name in summary.index.difference(list(by_year)):
            ordered = np.sort(self.times[name])
            by_year[name] = np.searchsorted(ordered, years, side="right") / len(ordered)
        return {
            **{k: getattr(self, k) for k in ("zone", "coverage", "population", "b", "d", "i_ext")},
            "start": {"year": process.start, "infected": process.n},
            "moments": process.moments()._asdict(),
            "approximation": "shifted_f" if matched else "exact_law",
            "shifted_f": dict(matched.kwds) if matched else None,
            "realisations": len(self.times),
            "seed": self.seed,
            "method": self.method,
            "years": years.tolist(),
            "distributions": {
                name: {**row, "by_year": by_year[name].tolist()}
                for name, row in _strict(summary, "index").items()
            },
            "silence": _strict(self.silence.reset_index(), "records") if len(self.times) else [],
        }


def extinction(
    model: Model,
    coverage: float,
    parameters: ParameterSets = None,
    *,
    realisations: int = 10_000,
    seed: int = 0,
    method: str = METHODS[0],
    jobs: int = 1,
    progress: Callable[[int], None] | None = None,
) -> Extinction:
    """Return the time to extinction when the same share of people is screened each year from 1998.

    The population stays at that of the table's last year. The table's screening and cases are
    not used. Targets and better passive detection follow the model's settings. The approximation
    counts people alone, so trust the realisations where animals carry infection.

    Args:
        model: The zone and its variant.
        coverage: People screened each year, as a share of the population.
        parameters: One value for each parameter that the model leaves free.
        realisations: Runs of the stochastic model; 0 for the approximation alone.
        seed: With its index, this determines a realisation.
        method: ``"monthly"``, or the paper's slower ``"daily"`` tau-leap.
        jobs: Threads. They do not change the result.
        progress: Called with the number of realisations that have just finished.

    Raises:
        InputError: If there is no infection in 1998, or it does not decline to nothing.
    """
    if not isinstance(coverage, Real) or not 0 <= float(coverage) <= _MAX_COVERAGE:
        raise InputError(
            f"coverage is {coverage!r}. Give the share of people screened each year, from 0 to "
            f"{_MAX_COVERAGE}: 0.4 for 40%."
        )
    check_whole("realisations", realisations, 0, MAX_REALISATIONS)
    check_whole("jobs", jobs, 1, MAX_JOBS)
    check_known("method", method, METHODS)
    key = int(model.stream(seed, "extinction").integers(2**63))
    batch, _ = model.prepare({} if parameters is None else dict(parameters.items()))
    if len(batch) > 1:
        raise InputError("parameters hold several sets. Give extinction one at a time.")
    population = float(round(model.history.population[-1]))

    people = np.full(_DETERMINISTIC_YEARS, population)
    outputs, _ = advance(batch, people, coverage * people)
    model.check_solved(outputs)
    where = f"{model.where}, at a coverage of {100 * coverage:g}%"
    if outputs[TURNOUT].max() > 1 + 1e-9:
        raise InputError(
            f"{where}: a round would screen more people than ever attend. Lower the coverage, "
            "or lower capacity so that the year has more rounds."
        )
    decline = pd.DataFrame(
        {"infected": outputs[INFECTED, 0], "new_infections": outputs[NEW_INFECTIONS, 0]},
        index=pd.RangeIndex(FIRST_YEAR, FIRST_YEAR + _DETERMINISTIC_YEARS, name="year"),
    )
    process = _match_decline(decline, where)
    course = model.natural_history
    infected = {name for name, each in course.compartments.items() if each.infected}
    if any(k.source not in infected and k.target in infected for k in course.all_flows):
        log.warning("The approximation leaves out those who may relapse. Trust the realisations.")

    simulate = _simulator(batch, population, coverage, key, method)
    times = np.empty((realisations, len(LAST_TIMES)))
    silences = np.zeros((years_without_cases.MOST_YEARS_WITH_NO_CASE, 3), dtype=np.int64)
    with ThreadPoolExecutor(jobs) as pool:
        for first in range(0, realisations, _CHUNK * jobs):
            starts = range(first, min(first + _CHUNK * jobs, realisations), _CHUNK)
            parts = [times[start : start + _CHUNK] for start in starts]
            silences += sum(pool.map(simulate, starts, parts))
            if progress:
                progress(sum(map(len, parts)))
    silence = years_without_cases.silence_table(silences)
    asked = (model.zone.name, float(coverage), population, int(seed), method)
    table = pd.DataFrame(times, columns=list(LAST_TIMES), copy=False)
    return Extinction(*asked, decline.loc[:MAX_HORIZON], process, table, silence)


def _match_decline(decline: pd.DataFrame, where: str) -> BirthDeath:
    """Return the birth-death process that matches the year when the infected fall below one."""
    infected, new = decline["infected"].to_numpy(), decline["new_infections"].to_numpy()
    if infected[0] < 1:
        raise InputError(
            f"{where}: fewer than one person is infected in {FIRST_YEAR}, so there is nothing to "
            "die out. Raise R0 further above 1."
        )
    # Over a century, since targets that are renewed less than yearly make single years rise.
    levelled_off = infected[-1] > max(0.9999 * infected[-101], 1e-100)
    if infected[-1] >= 1 or levelled_off:
        raise InputError(
            f"{where}: infection does not decline to nothing, so there is no time to extinction. "
            f"After {len(infected):,} years the number infected is {infected[-1]:,.1f}, from "
            f"{infected[0]:,.1f}. Raise the coverage, improve passive detection or add targets."
        )
    k = int(np.flatnonzero(infected >= 1)[-1])
    fall = math.log(infected[k] / infected[k + 1])
    b = max(0.0, float(new[k]) / math.sqrt(infected[k] * infected[k + 1]))
    # The start lies on that year's slope, drawn backwards: earlier years fell at other rates.
    log_at_first_year = math.log(infected[k]) + fall * k
    n = int(min(math.exp(min(log_at_first_year, 50)), infected[0], _LARGEST_START))
    return BirthDeath(b, b + fall, n, FIRST_YEAR + (log_at_first_year - math.log(n)) / fall)


def _simulator(
    batch: Batch, population: float, coverage: float, key: int, method: str
) -> Callable[[int, np.ndarray], np.ndarray]:
    """Return a function that simulates the realisations from a given index on.

    It fills in their ``LAST_TIMES``, and returns their tallies of years without a case.
    """
    _, endemic = advance(batch, np.empty(0), np.empty(0))
    screened = np.full(MAX_HORIZON - FIRST_YEAR + 1, coverage * population)

    def simulate(first_index: int, times: np.ndarray) -> np.ndarray:
        copies = batch.with_inputs({"R0": np.repeat(batch["R0"], len(times))})
        start = (np.repeat(endemic, len(times), axis=0), FIRST_YEAR, population)
        run = run_stochastic(
            copies, *start, screened, key, None, method, first_index=first_index, until_gone=True
        )
        for column, name in enumerate(LAST_TIMES):
            times[:, column] = np.where(run["remaining"], np.inf, run[name])
        return years_without_cases.count_years_with_no_case(run)

    return simulate


def _strict(table: pd.DataFrame, orient: Any) -> Any:
    """Return a table as plain Python values, with None for whatever is not finite."""
    return json.loads(table.to_json(orient=orient))
