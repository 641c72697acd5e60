"""This module reads a results folder."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ghatlib.app.readers.sheets.own_csv import from_csv_text, read_own_csv
from ghatlib.app.store import cost_files, projection_files
from ghatlib.app.store.cost_files import COST_TABLES, PLAN_TABLES, CostRecord, PlanRecord
from ghatlib.app.store.manifest import (
    ADVICE_TABLES,
    FIT_TABLES,
    PROJECTION_TABLES,
    REVISION,
    ZONE_TABLES,
    DamagedError,
    FitRecord,
    Manifest,
    ProjectionOptions,
    ProjectionRecord,
    Score,
    ZoneRecord,
    model_version,
)
from ghatlib.app.store.netcdf import Stored
from ghatlib.app.store.projection_settings import projection_settings, with_projection_settings
from ghatlib.app.store.scenario_files import SensitivityRecord
from ghatlib.app.store.totals import Total, added
from ghatlib.economics.national import NationalPlan
from ghatlib.errors import InputError, suggestion
from ghatlib.inference.checks import false_positive_cautions
from ghatlib.messages.message import clause, message
from ghatlib.settings.schema import Settings, read_settings
from ghatlib.zones.names import name_key
from ghatlib.zones.zone import Zones

if TYPE_CHECKING:
    import xarray as xr

    from ghatlib.inference.ensemble import Ensemble
    from ghatlib.inference.fit import Fit

ALL_ZONES = "All zones"
NO_PROVINCE = "No province"
_SUMMARY = ["zone", "model", "status", "reason", "max_rhat", "min_ess", "dic", "weight"]
_SUMMARY += ["seconds", "file", "province", "simulated", "check", "check_reason", "pd", "area"]
_SCORES = ("dic", "loo", "log_evidence")
_COMPARISON = ["zone", "model", "status", "weight", "relative_dic"]
_COMPARISON += [f"{score}{part}" for score in _SCORES for part in ("", "_error")]
_COMPARISON += ["unreliable_loo_terms", "province", "simulated", "pd", "check", "weighting", "area"]


def open_results(out: str | Path) -> "Results":
    """Return the results in a folder that ``ghat fit`` or ``fit_zones`` wrote, without changing it.

    Raises:
        InputError: If it holds no results, damaged ones, or ones in a newer format.
    """
    return Results(Path(out), Manifest.read(Path(out), shared=True))


class Results:
    """This class reads a folder of fits and any projections, opening each file when it is needed.

    Attributes:
        path: The folder.
        seed: The seed of the last run of fits.
        data_hash: A hash of all the zones' counts.
        weighting: How a zone's models are weighted: "auto", "dic", "loo" or "evidence".
        warnings: The warnings about what was allowed but suspect in the case table.
        as_of: The date of the case table, or None if an earlier release did not record it.
    """

    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.path, self._manifest = path, manifest
        self.seed, self.data_hash = manifest.seed, manifest.data_hash
        self.weighting, self.warnings = manifest.weighting, manifest.warnings
        self.as_of = manifest.as_of
        self._tables: dict[tuple[Path, int, int], pd.DataFrame] = {}

    def __repr__(self) -> str:
        statuses = pd.Series([zone.status for zone in self._manifest.zones.values()]).value_counts()
        counts = ", ".join(f"{count} {status}" for status, count in statuses.items())
        return f"<Results in {self.path}: zones {counts}; {len(self.projected)} projected>"

    @cached_property
    def settings(self) -> Settings:
        """Return the last fits' settings, with the strategies and years of the last projection."""
        return read_settings(
            with_projection_settings(self._manifest.settings, self.future_settings)
        )

    @cached_property
    def zones(self) -> Zones:
        """Return every zone with its counts, whether it was fitted or not."""
        zones = (zone.to_zone() for zone in self._manifest.zones.values())
        return Zones(zones, warnings=self.warnings, as_of=self.as_of)

    @property
    def summary(self) -> pd.DataFrame:
        """Return the table in ``summary.csv``, which has a row for each zone and model."""
        return self.table("summary")

    @property
    def projection(self) -> ProjectionOptions | None:
        """Return the options that the projection used, or None if the fits are not projected."""
        return self._manifest.projection.options if self._manifest.projection else None

    @property
    def projected(self) -> list[str]:
        """Return the labels of the zones that have a projection."""
        return list(self._manifest.projection.files) if self._manifest.projection else []

    @cached_property
    def last_year(self) -> int:
        """Return the last year of data in any projected zone.

        :meta private:
        """
        return max(self.zones[label].last_year for label in self.projected)

    @property
    def failed(self) -> dict[str, str]:
        """Return the reason for each zone whose fit or projection failed, keyed by its label."""
        failed = {
            label: fit.reason
            for label, zone in self._manifest.zones.items()
            for fit in zone.fits
            if fit.status == "failed"
        }
        return failed | (self._manifest.projection.failed if self._manifest.projection else {})

    def status(self, zone: str) -> str:
        """Return the zone's status, which is "ok", "unconverged", "failed" or "skipped"."""
        return self._manifest.zones[self._label(zone)].status

    def check(self, zone: str) -> str:
        """Return the verdict of the zone's posterior predictive check.

        It is "good" if the fit follows the counts, "misfit" if not, and "" if it was not checked.
        """
        return self._manifest.zones[self._label(zone)].check.verdict

    def faults(self, zone: str) -> list[str]:
        """Return sentences on why the zone's numbers cannot be relied on. A sound fit has none."""
        record = self._manifest.zones[self._label(zone)]
        found: list[str] = []
        if record.status == "unconverged":
            found.append(message("unconverged"))
        if reason := record.check.reason:
            found.append(message("misfit", reason=reason))
        return found

    def cautions(self, zone: str) -> list[str]:
        """Return sentences on the assumptions behind the zone's results, other than its counts."""
        record = self._manifest.zones[self._label(zone)]
        weights = record.weighed(self.weighting).notes if record.fitted else ()
        false = false_positive_cautions(record.false_share, self.settings.preset)
        stale = any(fit.model_version < model_version() for fit in record.fitted)
        return [*record.cautions, *false, *weights, *[message("outdated_fit")] * stale]

    def drifts(self, zone: str) -> bool:
        """Return whether the zone was fitted with drift, which is time-varying transmission."""
        return self._manifest.zones[self._label(zone)].drift

    @property
    def outdated(self) -> bool:
        """Return whether the projection was made by a method that has since been corrected."""
        return bool(self._manifest.projection and self._manifest.projection.revision < REVISION)

    @property
    def has_every_table(self) -> bool:
        """Return False for an early projection, which lacks WHO's goal, ``p_ended`` and parameters.

        :meta private:
        """
        return not self._manifest.projection or self._manifest.projection.revision >= 3

    @property
    def has_stopping(self) -> bool:
        """Return whether the folder has the table on stopping, which format version 5 added.

        :meta private:
        """
        return bool(self.projected) and self._projection().revision >= 5

    @property
    def has_next_year(self) -> bool:
        """Return whether the folder has recommendations and next year's tables, new in format 9.

        :meta private:
        """
        return bool(self.projected) and self._projection().revision >= 8

    @property
    def chose_deterministic(self) -> bool:
        """Return whether the user chose to project with the deterministic model.

        Up to revision 3 that model was the default, so it does not count as a choice.

        :meta private:
        """
        return self._projection().revision > 3 and not self._projection().options.stochastic

    def notes(self, zone: str) -> list[str]:
        """Return sentences on gaps in the zone's table, on its fits and on its projection."""
        label = self._label(zone)
        return self.fit_notes(label) + self.projection_notes(label)

    def fit_notes(self, label: str) -> list[str]:
        """:meta private:"""
        record = self._manifest.zones[label]
        notes = list(record.notes)
        for fit in record.fits:
            notes += [
                message("model_flag", count=fit.model, reason=clause(flag)) for flag in fit.flags
            ]
            if record.fitted and not fit.file:
                notes.append(
                    message(
                        "model_left_out",
                        count=fit.model,
                        reason=clause(fit.reason),
                    )
                )
        return notes

    def projection_notes(self, label: str) -> list[str]:
        """:meta private:"""
        if self._manifest.projection is None or label not in self._manifest.projection.files:
            return []
        return projection_files.read_notes(self.projection_file(label))

    def verdicts(self, label: str) -> list[str]:
        """:meta private:"""
        return projection_files.read_verdicts(self.projection_file(label))

    @property
    def records(self) -> Mapping[str, ZoneRecord]:
        """Return each zone's record by label.

        This is far quicker than ``zones``, which builds tables.

        :meta private:
        """
        return self._manifest.zones

    def fit(self, zone: str) -> "Fit | Ensemble":
        """Return a zone's stored fit, or the ensemble if several models were fitted."""
        from ghatlib.app.store.fit_files import load_fitted

        label = self._label(zone)
        record = self._manifest.zones[label]
        if not record.fitted:
            raise InputError(f"{label} has no fit: {record.fits[0].reason.rstrip('.')}.")
        files, imports = self.fit_files(label), self.imports(label)
        return load_fitted(files, record.to_zone(), self.future_settings, self.weighting, imports)

    def imports(self, label: str) -> float:
        """:meta private:"""
        if self._manifest.projection:
            return self._manifest.projection.imports.get(label, 0.0)
        return self.settings.imports_for(self._manifest.zones[label].to_zone()) or 0.0

    def table(self, name: str, zone: str | None = None) -> pd.DataFrame:
        """Return one of the folder's tables, for every zone or for one.

        Args:
            name: "summary", "comparison", "projections", "elimination", "outlook",
                "least_effort", "stopping", "next_year", "next_year_totals", "parameters", "totals"
                or "reductions"; "cessation" if a strategy has that rule; "silence" after a
                stochastic projection; "costs", "costs_by_year" and "acceptability" once costed;
                "plan", "plan_curve", "plan_by_year", "next_year_plan" and "next_year_plan_totals"
                once planned; "sensitivity" once the scenarios have been run.
            zone: Read this zone's rows alone, which is quick however many zones there are.
        """
        known = (*FIT_TABLES, *PROJECTION_TABLES, *COST_TABLES, *PLAN_TABLES, "sensitivity")
        if name not in known:
            raise InputError(f"There is no table '{name}'. {suggestion(str(name), known)}")
        labels = list(self._manifest.zones) if zone is None else [self._label(zone)]
        if name in FIT_TABLES:
            rows = [row for label in labels for row in self._fit_rows(label)]
            table = pd.DataFrame(rows, columns=_SUMMARY if name == "summary" else _COMPARISON)
            return table if name == "summary" else table.dropna(subset="loo", ignore_index=True)
        self._projection()
        if name in (*COST_TABLES, *PLAN_TABLES, *ADVICE_TABLES, "sensitivity"):
            return self._short_table(name, None if zone is None else labels[0])
        if zone is None and name == "reductions" and not (self.path / f"{name}.csv").exists():
            tables = [total.reductions(self.last_year) for total in self.totals()]
            return pd.concat(tables, ignore_index=True)  # versions 1 and 2 did not store them
        if zone is None:
            return _with_area(self.read_table(self.path / f"{name}.csv"))
        if name in ZONE_TABLES and (content := self.csv_bytes(name, labels[0])):
            return _parsed(content).copy()
        raise InputError(f"{labels[0]} has no table '{name}'. Choose another.")

    def read_table(self, path: Path) -> pd.DataFrame:
        """:meta private:"""
        if len((table := read_own_csv(path)).columns) < 2:  # as when saved with semicolons
            raise DamagedError(f"{path}: this is damaged. Run the command that wrote it again.")
        return table

    def csv_bytes(self, name: str, label: str) -> bytes:
        """:meta private:"""
        area = self._manifest.zones[label].area
        return projection_files.read_csv_bytes(self.projection_file(label), name, area)

    def draws(self, zone: str) -> "xr.Dataset":
        """Return a zone's projection, draw by draw.

        Returns:
            ``new_infections``, ``cases`` and ``deaths`` over ``strategy``, ``draw`` and ``year``
            (from 1998), to within 0.03%. The year in which each goal is reached, such as
            ``eot_year``, is over ``strategy`` and ``draw``, and is infinite past the horizon. The
            attribute ``first_year`` is the year after the data end.
        """
        return projection_files.read_draws(self.projection_file(self._label(zone)))

    def totals(self, *, former: bool = False) -> Iterator[Total]:
        """Yield the total for each area that has a projected zone, and last for "All zones".

        Only one zone's draws are read at a time. The years start with the first year of data in any
        projected zone.

        Args:
            former: Group by the DRC's former provinces, in place of those that the table gave.
        """
        zones, projected = self._manifest.zones, self._projection().files
        provinces = defaultdict(list)
        for label, zone in zones.items():
            provinces[(zone.province if former else zone.area) or NO_PROVINCE].append(label)
        first = min((int(zones[label].rows[0][0] or 0) for label in projected), default=0)

        def total(area: str, labels: list[str], draws: "xr.Dataset") -> Total:
            summed = [zones[label] for label in labels if label in projected]
            return Total(
                area,
                draws.sel(year=slice(first, None)),
                len(summed),
                sum(zone.status == "unconverged" for zone in summed),
                len(labels) - len(summed),
                any(zone.simulated for zone in summed),
                sum(bool(zone.check.reason) for zone in summed),
            )

        everywhere = None
        for province, labels in sorted(provinces.items(), key=lambda item: name_key(item[0])):
            draws = None
            for label in filter(projected.__contains__, labels):
                draws = added(draws, self.draws(label))
            if draws is not None:
                everywhere = added(everywhere, draws)
                if list(provinces) != [NO_PROVINCE]:
                    yield total(province, labels, draws)
        if everywhere is not None:
            yield total(ALL_ZONES, list(zones), everywhere)

    @property
    def national_plan(self) -> NationalPlan | None:
        """Return the plan that ``plan_zones`` last made, or None if there is none."""
        record = cost_files.read_record(PlanRecord, self.path / cost_files.PLAN_RECORD)
        if record is None:
            return None
        zones, curve, spending = (self.table(name) for name in PLAN_TABLES[:3])
        return NationalPlan(**dict(record), zones=zones, curve=curve, spending=spending)

    @property
    def cost_record(self) -> CostRecord | None:
        """:meta private:"""
        return cost_files.read_record(CostRecord, self.path / cost_files.COST_RECORD)

    @cached_property
    def sensitivity_record(self) -> SensitivityRecord | None:
        """:meta private:"""
        return SensitivityRecord.read(self.path, self.projected)

    def overruled_by(self, label: str) -> str | None:
        """Return the name of any favoured scenario that bars a zone from stopping, or else None.

        :meta private:
        """
        if self.sensitivity_record is None or label not in self.projected:
            return None
        name = self.table("stopping", label).iloc[0].get("overruled_by")
        return name if isinstance(name, str) else None

    def projection_key(self, label: str) -> str:
        """:meta private:"""
        return self._projection().keys[label]

    def _short_table(self, name: str, label: str | None) -> pd.DataFrame:
        command = "cost" if name in COST_TABLES else "plan" if name in PLAN_TABLES else "project"
        command = name if name == "sensitivity" else command
        if not (path := self.path / f"{name}.csv").exists():
            raise InputError(f"{self.path}: there is no table '{name}' yet. Run `ghat {command}`.")
        table = self._read_once(path)
        if label is not None and "zone" not in table:
            raise InputError(f"{label} has no table '{name}'. Leave out the zone.")
        return table if label is None else table[table["zone"] == label].reset_index(drop=True)

    def _read_once(self, path: Path) -> pd.DataFrame:
        """Return a copy of the table in a file, cached since every zone's report needs it."""
        version = (path, path.stat().st_mtime_ns, path.stat().st_size)
        if version not in self._tables:
            self._tables[version] = _with_area(self.read_table(path))
        return self._tables[version].copy()

    def fit_files(self, label: str) -> list[Stored]:
        """:meta private:"""
        fits = self._manifest.zones[label].fitted
        return [Stored.read(self.path / str(fit.file), fit.key, "fit") for fit in fits]

    def projection_file(self, label: str) -> Stored:
        """:meta private:"""
        record = self._projection()
        if label not in record.files:
            reason = record.failed.get(label) or self._manifest.zones[label].fits[0].reason
            raise InputError(f"{label} has no projection: {reason.rstrip('.')}.")
        return Stored.read(self.path / record.files[label], record.keys[label], "project")

    def _projection(self) -> ProjectionRecord:
        if self._manifest.projection is None:
            raise InputError(f"{self.path}: these fits are not projected. Run `ghat project`.")
        return self._manifest.projection

    @property
    def future_settings(self) -> dict[str, Any]:
        """:meta private:"""
        return projection_settings((self._manifest.projection or self._manifest).settings)

    plan = future_settings  # as it was released

    def _label(self, zone: str) -> str:
        return zone if zone in self._manifest.zones else self.zones[zone].label

    def _fit_rows(self, label: str) -> list[dict[str, Any]]:
        zone = self._manifest.zones[label]
        place: dict[str, Any] = {
            "zone": label,
            "province": zone.province,
            "area": zone.area,
            "simulated": zone.simulated,
            "weighting": zone.weighed(self.weighting).weighting if zone.fitted else np.nan,
        }
        rows = [place | _flat(fit) for fit in zone.fits]
        best = min((fit.dic.value for fit in zone.fits if fit.dic), default=np.nan)
        return [row | {"relative_dic": np.exp((best - row["dic"]) / 2)} for row in rows]


@lru_cache(maxsize=8)
def _parsed(content: bytes) -> pd.DataFrame:
    """Return the table in these CSV bytes, cached since a zone's report asks for it repeatedly."""
    return from_csv_text(content.decode())


def _with_area(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with an ``area`` beside any ``province``, which versions 1 and 2 lack."""
    lacks_it = "province" in table and "area" not in table
    return table.assign(area=table["province"]) if lacks_it else table


def _flat(fit: FitRecord) -> dict[str, Any]:
    row = {name: np.nan if value in (None, "") else value for name, value in fit}
    for name in _SCORES:
        row[name], row[f"{name}_error"] = getattr(fit, name) or Score(np.nan, np.nan)
    return row
