"""This module has what a fit and an ensemble share: draws, their summary and their predictions."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ghatlib.errors import check_whole
from ghatlib.inference.checks import Check, false_positive_cautions, share_read_as_false
from ghatlib.limits import MAX_DRAWS
from ghatlib.messages.numbers import QUANTILES
from ghatlib.model.counts import by_name, detection_by_name, expected_by_name, sample_reports
from ghatlib.model.layout import M_EFF
from ghatlib.model.model import Model
from ghatlib.model.solver import Batch, advance
from ghatlib.streams import stream
from ghatlib.zones.zone import Zone

if TYPE_CHECKING:
    import xarray as xr

_ESTIMATED_DRAWS, _FEW_DRAWS = 4000, 200


class VariantDraws(NamedTuple):
    """These are the posterior draws that come from one variant."""

    model: Model
    positions: np.ndarray  # among all the draws
    values: dict[str, np.ndarray]
    seed: int = 0  # of the drift after the fitted years

    def prepare(self, last_year: int | None = None) -> tuple[Batch, np.ndarray]:
        return self.model.prepare(self.values, last_year, np.random.default_rng(self.seed))

    def m_eff(self) -> np.ndarray:
        return advance(self.prepare()[0], np.empty(0), np.empty(0))[1][:, M_EFF]


def merged(parts: Sequence[VariantDraws], results: Sequence[Any]) -> Any:
    """Return the variants' ``results`` joined, and put back in the order of the draws.

    Each result is an array, or a dictionary of arrays by name.
    """
    if len(parts) == 1:
        return results[0]
    if isinstance(results[0], dict):
        return {name: merged(parts, [each[name] for each in results]) for name in results[0]}
    return np.concatenate(results)[np.argsort(np.concatenate([k.positions for k in parts]))]


class Fitted(ABC):
    """This is the base class of a zone's posterior, which is a ``Fit`` or an ``Ensemble``.

    Attributes:
        model: The model that was fitted; in an ensemble, the one with most weight.
        converged: Whether sampling met its stopping rule; in an ensemble, for every member.
        seed: The seed of the fit, which draws and predictions use unless given another.
    """

    model: Model
    converged: bool
    seed: int

    @property
    def zone(self) -> Zone:
        """Return the zone and its counts, including any that were held out."""
        return self.model.zone

    @property
    def status(self) -> str:
        """Return "ok" if sampling converged, and "unconverged" if it did not."""
        return "ok" if self.converged else "unconverged"

    @property
    def check(self) -> str:
        """Return "good" if the fit passes its posterior predictive check, and else "misfit"."""
        return self._check.verdict

    @property
    def check_reason(self) -> str:
        """Return what a misfit misses and what to try, or an empty string for a good fit."""
        return self._check.reason

    @property
    def cautions(self) -> tuple[str, ...]:
        """Return sentences on the results' assumptions, from the model and from the fit."""
        own = false_positive_cautions(self.false_share, self.model.settings.preset)
        return (*self.model.cautions, *own)

    @cached_property
    def false_share(self) -> float:
        """Return the share of the last years' cases that the fit reads as false positives.

        :meta private:
        """
        expected = self._predicted(self.parts(_FEW_DRAWS, None), self.stream(None, "predict"))
        return share_read_as_false(self.model.history, expected)

    def verdicts(self) -> dict[str, str]:
        """Return the ``status`` and ``check`` columns that end every table of results.

        :meta private:
        """
        return {"status": self.status, "check": self.check}

    @property
    @abstractmethod
    def _check(self) -> Check: ...

    @abstractmethod
    def _parts(self, count: int, rng: np.random.Generator) -> list[VariantDraws]: ...

    def parts(self, draws: int, seed: int | None) -> list[VariantDraws]:
        """Return posterior draws in random order, grouped by variant, for the library's own use.

        :meta private:
        """
        check_whole("draws", draws, 1, MAX_DRAWS)
        rng = self.stream(seed, "draws")
        return [part._replace(seed=int(rng.integers(2**63))) for part in self._parts(draws, rng)]

    def stream(self, seed: int | None, *purpose: str | int) -> np.random.Generator:
        """:meta private:"""
        seed = self.seed if seed is None else seed
        return stream(seed, self.zone.name, self.zone.province, *purpose)

    def labels(self) -> dict[str, Any]:
        """Return the ``attrs`` that every result made from this posterior carries.

        :meta private:
        """
        return {"zone": self.zone.label, **self.verdicts(), "simulated": int(self.zone.simulated)}

    def draws(
        self, draws: int = 1000, *, seed: int | None = None, derived: bool = False
    ) -> pd.DataFrame:
        """Return a table of posterior draws, with a row a draw and a column a parameter.

        The index is the draw's variant, and in an ensemble a parameter that the variant lacks is
        NaN. ``derived`` adds ``m_eff``, which ``R0`` implies.
        """
        parts = self.parts(draws, seed)
        values = (part.values | ({"m_eff": part.m_eff()} if derived else {}) for part in parts)
        frame = pd.concat(map(pd.DataFrame, values, (p.positions for p in parts))).sort_index()
        variants = merged(parts, [np.full(len(k.positions), k.model.variant) for k in parts])
        frame.index = pd.Index(variants, name="model")
        frame.attrs = self.labels()
        return frame

    def estimates(self) -> pd.DataFrame:
        """Return the mean, sd and quantiles of each fitted parameter and of ``m_eff``.

        In an ensemble they are taken over the variants that have the parameter.
        """
        return self._describe(self.draws(_ESTIMATED_DRAWS, derived=True)).assign(**self.verdicts())

    def predict(self, draws: int = 1000, *, seed: int | None = None) -> "xr.Dataset":
        """Return the posterior predictive distribution for the table's years, held-out ones too.

        Returns:
            Over ``draw`` and ``year``, the expected values of ``Model.simulate``, and sampled
            counts ``reported_active``, ``reported_passive`` and ``reported_cases``, the first two
            also by stage, as in ``reported_active_1``.
        """
        import xarray as xr

        history = self.model.history
        predicted = self._predicted(self.parts(draws, seed), self.stream(seed, "predict"))
        yearly = {name: (("draw", "year"), each) for name, each in predicted.items()}
        population = {"population": ("year", history.population)}
        return xr.Dataset({**yearly, **population}, {"year": history.years}, self.labels())

    def _predicted(
        self, parts: list[VariantDraws], rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        history, results = self.model.history, []
        pooled = history.pooled(history.years)
        for part in parts:
            batch, screened = part.prepare()
            outputs, _ = part.model.run(batch, screened)
            expected = expected_by_name(outputs, screened)
            reports = sample_reports(rng, batch, outputs, history.population, screened, pooled)
            detection = detection_by_name(batch, history.years, expected)
            results.append(expected | by_name(reports) | detection)
        return merged(parts, results)

    def _describe(self, draws: pd.DataFrame) -> pd.DataFrame:
        table = draws.quantile(list(QUANTILES.values())).set_axis(list(QUANTILES)).T
        table.insert(0, "mean", draws.mean())
        table.insert(1, "sd", draws.std())
        table.attrs = self.labels()
        return table.rename_axis("parameter")
