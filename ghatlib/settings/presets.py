"""Presets hold the published values, priors and strategies, or ours for today, ``endgame``."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ghatlib.settings.priors import Prior
from ghatlib.settings.strategy import Strategy

Values = Mapping[str, float | Prior]

PASSIVE_LEFT = Prior("beta", a=1, b=0.5)
_FILE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
STRATEGY_SETS = _FILE["strategies"]
_DATES = {"start", "specificity_from", "vc_stop"}


@dataclass(frozen=True)
class Preset:
    """A preset has values for everywhere, for provinces, and for zones by (name, province)."""

    parameters: Values
    provinces: Mapping[str, Values]
    zones: Mapping[tuple[str, str], Values]
    strategy_sets: tuple[str, ...]
    drift: bool = False  # unless the settings say
    passive_falls: bool = False  # whether a fall in passive effort is fitted, where it can be


def strategies_in(sets: Iterable[str], first_year: int) -> dict[str, Strategy]:
    """Return the strategies of these sets, with any date before ``first_year`` moved to it."""
    return {
        name: Strategy(**given | {key: max(given[key], first_year) for key in _DATES & {*given}})
        for each in sets
        for name, given in STRATEGY_SETS[each].items()
    }


def _values(table: Mapping[str, Any]) -> Values:
    return {k: Prior(**v) if isinstance(v, dict) else float(v) for k, v in table.items()}


def _preset(
    parameters: list[str], strategies: list[str], by_place: bool = False, **rest: bool
) -> Preset:
    values = {k: each for name in parameters for k, each in _FILE["parameters"][name].items()}
    provinces, zones = (_FILE[key].items() if by_place else () for key in ("provinces", "zones"))
    by_province = {name: _values(own) for name, own in provinces}
    by_zone = {(name, k): _values(own) for k, named in zones for name, own in named.items()}
    return Preset(_values(values), by_province, by_zone, tuple(strategies), **rest)


PRESETS = {name: _preset(**given) for name, given in _FILE["presets"].items()}
