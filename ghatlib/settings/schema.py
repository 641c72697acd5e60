"""Read and check the settings file, which names a preset and what the user changes in it."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, model_validator

from ghatlib.decoding import decoded
from ghatlib.errors import InputError, check_known, suggestion
from ghatlib.limits import FIRST_YEAR, LAST_YEAR, MAX_NAME_LENGTH, MAX_SETTINGS_BYTES
from ghatlib.settings.costs import CostSettings
from ghatlib.settings.interruptions import Interruptions
from ghatlib.settings.natural_history import NaturalHistory, checked_additions
from ghatlib.settings.parameter_table import ParameterTable, accepting, checked_year
from ghatlib.settings.parameters import PARAMETERS
from ghatlib.settings.presets import PRESETS
from ghatlib.settings.priors import as_setting
from ghatlib.settings.strategy import Strategy
from ghatlib.settings.validation import Table, Year, place, reporting
from ghatlib.settings.variants import parse_variants
from ghatlib.zones.names import name_key
from ghatlib.zones.provinces import former_province
from ghatlib.zones.zone import Zone, Zones


def _day(value: Any) -> date | None:
    if value is None:
        return None
    with suppress(ValueError):
        if FIRST_YEAR <= (day := datetime.fromisoformat(str(value)).date()).year <= LAST_YEAR:
            return day
    years = f"{FIRST_YEAR} to {LAST_YEAR}"
    raise ValueError(f"{value!s} is not a date from {years}. Write it like 2026-06-30.")


def is_amount(value: Any) -> bool:
    """Return whether a value can be an amount of money."""
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < 1e16


def yearly_amounts(table: Any) -> dict[int, float]:
    """Return a table of money by year, in order of years, or raise ValueError with the remedy."""
    if not isinstance(table, Mapping):
        raise ValueError("this is a table by year. Write [budget], and under it 2027 = 900000.")
    for year, amount in table.items():
        if not is_amount(amount):
            raise ValueError(f"{amount!r} for {year} is not an amount. Give one such as 900000.")
    return dict(sorted((checked_year(year), float(amount)) for year, amount in table.items()))


def _known_preset(name: str) -> str:
    if name not in PRESETS:
        raise ValueError(f"there is no preset '{name}'. {suggestion(name, PRESETS)}")
    return name


def _plain(value: Any) -> Any:
    if isinstance(value, Table):
        return value.model_dump(mode="json", exclude_unset=True)
    return {k: _plain(v) for k, v in value.items()} if type(value) is dict else as_setting(value)


_Scenario = Annotated[dict[str, Any], AfterValidator(_plain)]


class Local(Table):
    """These are the settings that can be given for everywhere, for a province or for a zone."""

    model: Annotated[Any, PlainValidator(parse_variants)] = (4,)
    min_observations: Annotated[int, Field(ge=1)] = 10
    skip: str = ""
    drift: bool = False
    parameters: ParameterTable = ParameterTable()
    interruptions: Interruptions = Interruptions()
    costs: CostSettings = CostSettings()
    strategies: dict[Annotated[str, Field(min_length=1, max_length=60)], Strategy] = {}

    @classmethod
    def hint_for(cls, key: str) -> str | None:
        if key in CostSettings.model_fields:
            return "Move it under [costs]."
        return "Move it under [parameters]." if key in PARAMETERS else None


class Settings(Local):
    """This holds the contents of a settings file.

    A zone's settings override its province's, which override the top level and the preset.

    Attributes:
        preset: "drc", "mandoul" or "rock2015", as published. Or "endgame", for zones as they are
            today: "drc" with drift, every case confirmed from 2018, and the planning strategies.
        model: The variants to fit, such as 4, "1,4" or "1-8".
        min_observations: The fewest observations with which a zone is fitted.
        skip: A reason not to fit, such as "no tsetse".
        drift: Let transmission drift over the years, and fit the noise in the counts.
        parameters (dict): A number fixes a parameter, and a table or ``Prior`` gives it a prior.
            ``compliance``, ``sensitivity`` and ``specificity`` also take a table by year.
        interruptions (dict): The years without ``screening``, ``passive`` detection (or with
            ``passive_partial``) or ``targets``, in the fit and under every strategy.
        costs (dict): Prices, and how costs and health are added up.
        strategies: The user's own strategies, by name, beside the preset's.
        provinces (dict): The eight keys above, by province.
        zones (dict): The same keys, by zone.
        natural_history (dict): ``compartments`` and ``flows`` to add to the published model's.
        scenarios: By name, settings that ``sensitivity`` lays over these, beside its own five.
        strategy_set: "planning" swaps the preset's strategies for a set made to be costed, in
            which screening and targets stop after three years with no case.
        new_vc_reduction: The share of flies that new targets remove in a year, in a strategy that
            does not say.
        start_year: When strategies start, unless they say; by default the year after the data.
        horizon: The last year projected.
        target_year: The year by which transmission should end.
        target_probability: The probability of elimination by that year that a strategy must reach.
        people_per_team: How many people one team screens in a year, to count the teams needed.
        budget (dict): By year, the most that a plan may spend in it and in each later year.
        as_of: The date of the case table; by default the day on which it was first fitted. A year
            that had not ended then is shown and not fitted.
        columns: The case table's own headers, each with the column that it stands for.
        zeros_left_out: Whether a count that the table leaves out is a zero, as in DHIS2's exports.
        join: For a zone that was renamed, split or merged, the names that make up its history.
        checked: True for each warning's words, zone or year that you have found to be right.
        sheet: The workbook sheet that holds the table.
        simulated: Whether the counts are simulated; by default, whether the file's name says so.
    """

    preset: Annotated[str, AfterValidator(_known_preset)] = "drc"
    provinces: dict[str, Local] = {}
    zones: dict[str, Local] = {}
    natural_history: Annotated[NaturalHistory, AfterValidator(checked_additions)] = NaturalHistory()
    scenarios: dict[Annotated[str, Field(min_length=1, max_length=60)], _Scenario] = {}
    strategy_set: Literal["preset", "planning"] = "preset"
    new_vc_reduction: Annotated[float, Field(ge=0, lt=1)] = 0.8
    start_year: Year | None = None
    horizon: Year = 2050
    target_year: Year = 2030
    target_probability: Annotated[float, Field(gt=0, le=1)] = 0.9
    people_per_team: Annotated[float, Field(ge=1)] | None = None
    budget: Annotated[Any, PlainValidator(yearly_amounts), PlainSerializer(as_setting)] = {}
    as_of: Annotated[Any, PlainValidator(_day), PlainSerializer(lambda d: d and str(d))] = None
    columns: dict[str, str] = {}
    zeros_left_out: bool | None = None
    join: dict[Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH)], list[str]] = {}
    checked: dict[str, bool] = {}
    sheet: str | None = None
    simulated: bool | None = None

    _source: str = "settings"
    _text: str = ""

    def __init__(self, /, **settings: Any) -> None:
        with reporting(type(self), "settings"):
            super().__init__(**settings)

    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="wrap")
    @classmethod
    def _with_declared_parameters(cls, given: Any, validate: Any) -> Any:
        with accepting(given.get("natural_history") if isinstance(given, Mapping) else None):
            return validate(given)

    def to_dict(self) -> dict[str, Any]:
        """Return the settings that were given, as plain data that ``read_settings`` accepts."""
        return self.model_dump(mode="json", exclude_unset=True)

    def place_of(self, *keys: str) -> str:
        """Return the file, line and key of a setting, in words that can start a message.

        :meta private:
        """
        return place(self._source, self._text, keys)

    def layers(self, zone: Zone) -> list[Local]:
        """Return the settings that apply to a zone, from the least particular to the most.

        :meta private:
        """
        province = name_key(zone.province or "")
        provinces = [
            local
            for name, local in self.provinces.items()
            if zone.province and name_key(former_province(name) or name) == province
        ]
        alone = _alone(zone) if self.zones else ()
        return [self, *provinces, *(local for name, local in self.zones.items() if name in alone)]

    def for_zone(self, zone: Zone, key: str) -> Any:
        """Return the ``model``, ``min_observations``, ``skip`` or ``drift`` that holds in a zone.

        :meta private:
        """
        setters = [local for local in self.layers(zone) if key in local.model_fields_set]
        if key == "drift" and not setters:
            return PRESETS[self.preset].drift
        return getattr(setters[-1] if setters else self, key)

    def imports_for(self, zone: Zone) -> float | None:
        """Return the infected people who arrive in a zone each year, or None if that is not set.

        :meta private:
        """
        rates = (local.parameters.imports for local in reversed(self.layers(zone)))
        return next((rate for rate in rates if rate is not None), None)

    @property
    def checked_keys(self) -> list[str]:
        """:meta private:"""
        return [key for key, right in self.checked.items() if right]

    @property
    def priors_by_province(self) -> bool:
        """:meta private:"""
        return bool(PRESETS[self.preset].provinces)

    def table_for(self, zone: Zone, key: str) -> Any:
        """Return a zone's ``interruptions`` or ``costs``, each key from its most local layer.

        :meta private:
        """
        tables = [getattr(local, key) for local in self.layers(zone)]
        given = {name: getattr(each, name) for each in tables for name in each.model_fields_set}
        with reporting(type(tables[0]), f"{self.place_of()}, [{key}] for zone {zone.label}"):
            return type(tables[0])(**given)

    def check_names(self, zones: Zones) -> None:
        """Refuse settings for a zone or province that could never apply.

        :meta private:
        """
        problems = []
        for name in self.zones:
            try:
                zones[name]
            except InputError as error:
                problems.append(f"{self.place_of('zones', name)}: {error}")
        present = {zone.province for zone in zones.values() if zone.province}
        known = [*PRESETS["drc"].provinces, *sorted(present)]
        for name in self.provinces:
            former = former_province(name)
            if former and name_key(former) != name_key(name):
                remedy = f"zones are grouped by former province. Write '{former}', or set zones."
            elif not former and name_key(name) not in map(name_key, present):
                remedy = f"no zone is in this province. {suggestion(name, known)}"
            else:
                continue
            problems.append(f"{self.place_of('provinces', name)}: {remedy}")
        if problems:
            raise InputError(*problems)


@lru_cache(maxsize=1)
def _alone(zone: Zone) -> Zones:
    return Zones([zone])


SettingsLike: TypeAlias = Settings | Mapping[str, Any] | str | Path | None


def read_settings(source: SettingsLike = None) -> Settings:
    """Return checked settings from a TOML file's path or a dictionary, or for None the defaults.

    Raises:
        InputError: Listing every unknown key and impossible value.
    """
    if isinstance(source, Settings):
        return source
    if source is None or isinstance(source, Mapping):
        return Settings(**(source or {}))
    text = _settings_text(Path(source))
    try:
        contents = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source}: this is not valid TOML: {error}. Write each setting as key = value, with "
            "text in straight quotes and a point for decimals."
        ) from None
    with reporting(Settings, str(source), text):
        settings = Settings.model_validate(contents)
    settings._source, settings._text = str(source), text
    return settings


def _settings_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SETTINGS_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read the settings: {reason}. Check the path.") from None
    if len(data) > (most := MAX_SETTINGS_BYTES):
        raise InputError(f"{path}: settings cannot exceed {most:,} bytes. Split them.")
    text, encoding = decoded(data)
    if not encoding:
        raise InputError(f"{path}: this is not text. Save the settings as UTF-8.")
    return re.sub(r"\r\n?", "\n", text)


def with_preset(settings: Settings, preset: str | None) -> Settings:
    if preset is None:
        return settings
    check_known("preset", preset, PRESETS)
    return settings.model_copy(update={"preset": preset})
