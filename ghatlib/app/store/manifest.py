"""This module defines ``manifest.json``, which records what a results folder holds."""

import hashlib
import json
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import pandas
from pydantic import BaseModel, ConfigDict, StringConstraints

from ghatlib import __version__
from ghatlib.app.store.messages import StoredMessage
from ghatlib.errors import InputError
from ghatlib.inference.checks import Check, check_of_mixture
from ghatlib.inference.ensemble import Weighed, weigh
from ghatlib.zones.zone import COLUMNS, EFFORT, Zone

FORMAT_VERSION = 9
REVISION = 8
"""This is the revision of how projections are made.

Projections of an earlier revision are made again, for the reason in ``CORRECTED``.
"""
CORRECTED = (
    "These results are from an earlier release. Since then projections have been corrected, so "
    "they are made again."
)
MODEL_CORRECTIONS: list[str] = []
"""This lists what was wrong with each earlier version of the model, oldest first.

Add to it when a change gives other fits for the same inputs, so that stored fits are made again.
"""
MANIFEST = "manifest.json"
FIT_TABLES = ("summary", "comparison")
ZONE_TABLES = (
    "projections",
    "elimination",
    "outlook",
    "least_effort",
    "cessation",
    "silence",
    "parameters",
)
ADVICE_TABLES = ("stopping", "next_year", "next_year_totals")
PROJECTION_TABLES = (*ZONE_TABLES, "totals", "reductions", *ADVICE_TABLES)
PROJECTION_FILES = tuple(f"{name}.csv" for name in PROJECTION_TABLES)
REPORTS, SITE, EARLIER = "reports", "site", "earlier"
BACKTESTS = ("backtest.csv", "simulated_backtest.csv")

_File = Annotated[str, StringConstraints(pattern=r"^[a-z]+/[a-z0-9-]+\.nc$")]


class DamagedError(InputError):
    """A file of ours is missing, cut short or not the one expected. Running again replaces it."""


def digest(*parts: Any) -> str:
    """Return the SHA-256 hash of data that can be written as JSON."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def model_version() -> int:
    return 1 + len(MODEL_CORRECTIONS)


def check_format(version: int, path: str | Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: these results are in format version {version}, which is newer than ghatlib "
            f"{__version__} reads (version {FORMAT_VERSION}). Upgrade ghatlib."
        )


class _Record(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="strings")


class Score(NamedTuple):
    value: float
    error: float


class FitRecord(_Record):
    """This record describes one zone's fit of one model.

    ``key`` is a hash of everything that determines its draws.
    """

    model: int
    status: Literal["ok", "unconverged", "skipped", "failed"]
    reason: StoredMessage = ""
    key: str = ""
    file: _File | None = None
    flags: tuple[StoredMessage, ...] = ()
    max_rhat: float | None = None
    min_ess: float | None = None
    seconds: float | None = None
    dic: Score | None = None
    loo: Score | None = None
    log_evidence: Score | None = None
    unreliable_loo_terms: int | None = None
    weight: float | None = None
    pd: float | None = None
    check: str = ""  # version 1 has none
    check_reason: StoredMessage = ""
    false_share: float | None = None  # of the last years' cases. Versions 1 to 3 have none
    model_version: int = 1  # versions 1 to 7 have none


class ZoneRecord(_Record):
    """This record holds one zone's counts and its fits.

    Each of ``rows`` is a year, followed by the values of ``COLUMNS`` and of any ``EFFORT``.
    """

    name: str
    province: str | None
    qualifier: str | None
    area: str | None = None  # in no hash, as it only groups results. Versions 1 and 2 have none
    simulated: bool
    rows: list[list[float | None]]
    unfinished: list[list[float | None]] = []  # more rows, in no hash. Versions 1 to 6 have none
    warnings: tuple[tuple[int, StoredMessage], ...] = ()  # in no hash. Versions 1 to 4 have none
    notes: tuple[StoredMessage, ...] = ()
    cautions: tuple[StoredMessage, ...] = ()
    drift: bool = False
    fits: list[FitRecord] = []

    def model_post_init(self, _: Any) -> None:
        self.area = self.area or self.province

    @classmethod
    def of(cls, zone: Zone) -> "ZoneRecord":
        return cls(
            name=zone.name,
            province=zone.province,
            qualifier=zone.qualifier,
            area=zone.area,
            simulated=zone.simulated,
            warnings=zone.warnings,
            rows=_rows_of(zone.table),
            unfinished=[] if zone.unfinished is None else _rows_of(zone.unfinished),
        )

    def to_zone(self) -> Zone:
        unfinished = _table_of(self.unfinished) if self.unfinished else None
        described = self.simulated, self.qualifier, self.area, self.warnings
        return Zone(self.name, self.province, _table_of(self.rows), *described, unfinished)

    @property
    def data_hash(self) -> str:
        return digest(self.name, self.province, self.qualifier, self.simulated, self.rows)

    @property
    def late_warnings(self) -> list[str]:
        return self.to_zone().late_warnings if self.warnings else []

    @property
    def has_unfinished_case(self) -> bool:
        return bool(self.unfinished) and self.to_zone().has_unfinished_case

    @property
    def early_warnings(self) -> list[str]:
        return self.to_zone().early_warnings if self.warnings else []

    @property
    def fitted(self) -> list[FitRecord]:
        return [fit for fit in self.fits if fit.file]

    @property
    def status(self) -> str:
        """Return the zone's status, which is that of the fits that were made, if any were."""
        found = {fit.status for fit in self.fitted or self.fits}
        return next(each for each in ("unconverged", "ok", "failed", "skipped") if each in found)

    @property
    def check(self) -> Check:
        checks = [Check(fit.check, fit.check_reason) for fit in self.fitted]
        weights = np.array([fit.weight or 0.0 for fit in self.fitted])
        return check_of_mixture(checks, weights) if checks else Check("", "")

    @property
    def false_share(self) -> float:
        return sum((fit.weight or 0.0) * (fit.false_share or 0.0) for fit in self.fitted)

    def weighed(self, weighting: str) -> Weighed:
        return weigh(self.fitted, [fit.model for fit in self.fitted], weighting)


def _rows_of(table: pandas.DataFrame) -> list[list[float | None]]:
    values = np.column_stack([table.index, table.reindex(columns=[*COLUMNS, *EFFORT])])
    if np.isnan(values[:, -len(EFFORT) :]).all():  # so that the hash is as it always was
        values = values[:, : -len(EFFORT)]
    return np.where(np.isnan(values), np.array(None), values).tolist()


def _table_of(rows: list[list[float | None]]) -> pandas.DataFrame:
    values = np.array(rows, dtype=float)
    years = pandas.Index(values[:, 0].astype(int), name="year")
    return pandas.DataFrame(values[:, 1:], years, [*COLUMNS, *EFFORT][: values.shape[1] - 1])


class ProjectionOptions(_Record):
    """These are the options with which a folder's fits were projected.

    Attributes:
        horizon: The last year that is projected.
        target_year: The year by which transmission should end.
        target_probability: The chance of elimination by that year that meets the goal.
        draws: The number of parameter sets projected for each zone.
        stochastic: Whether the stochastic model ran the years after the data.
        strategies: The description of each strategy, by name.
    """

    horizon: int
    target_year: int
    target_probability: float
    draws: int
    stochastic: bool
    strategies: dict[str, str]


class ProjectionRecord(_Record):
    revision: int = 1
    options: ProjectionOptions
    settings: dict[str, Any]  # as ``projection_settings`` gives them
    files: dict[str, _File] = {}  # by label, as are the rest
    keys: dict[str, str] = {}
    failed: dict[str, StoredMessage] = {}
    imports: dict[str, float] = {}  # where there are any


class _Versioned(BaseModel):
    format_version: int


class Manifest(_Record):
    """The manifest lists a folder's zones, their fits and any projection.

    Its seed and settings are those of the last run. Each fit's file records its own.
    """

    format_version: int = FORMAT_VERSION
    ghatlib_version: str = __version__
    seed: int
    data_hash: str
    settings: dict[str, Any]
    weighting: str
    as_of: date | None = None  # versions 1 to 6 have none
    warnings: tuple[StoredMessage, ...] = ()
    projection: ProjectionRecord | None = None
    zones: dict[str, ZoneRecord]  # by label

    @classmethod
    def read(cls, folder: Path, shared: bool = False) -> "Manifest":
        """Return a folder's manifest. A ``shared`` one is cached, and must not be changed."""
        path = folder / MANIFEST
        try:
            return (_last_parsed if shared else _parsed)(path.read_bytes(), path)
        except InputError:
            raise
        except OSError as error:
            raise DamagedError(
                f"{folder}: no results can be read here ({MANIFEST}: {error.strerror}). Give the "
                "folder that `ghat fit --out` wrote."
            ) from None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise DamagedError(
                f"{path}: this is damaged. Run `ghat fit` again: it keeps the finished fits."
            ) from None


def _parsed(content: bytes, path: Path) -> Manifest:
    check_format(_Versioned.model_validate_json(content).format_version, path)
    return Manifest.model_validate_json(content)


# Each zone's notebook opens the folder, so without this a report's time grows as zones squared.
_last_parsed = lru_cache(maxsize=1)(_parsed)
