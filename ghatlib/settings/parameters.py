"""Read the table of every parameter that settings can give, with its meaning and its range."""

import csv
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ghatlib.messages.language import N_


@dataclass(frozen=True)
class Parameter:
    """This describes a parameter. ``bounds`` says which ends of its range count, as in "(]"."""

    symbol: str
    meaning: str
    lower: float
    upper: float
    bounds: str = "[]"
    fittable: bool = True
    units: str = ""
    source: str = ""  # of its value or prior under the presets "drc" and "endgame"

    def allows(self, value: float) -> bool:
        above = value >= self.lower if self.bounds[0] == "[" else value > self.lower
        below = value <= self.upper if self.bounds[1] == "]" else value < self.upper
        return above and below and math.isfinite(value)

    @property
    def range_in_words(self) -> str:
        low = f"{'at least' if self.bounds[0] == '[' else 'above'} {self.lower:g}"
        high = f"{'at most' if self.bounds[1] == ']' else 'below'} {self.upper:g}"
        return low if self.upper == math.inf else f"{low} and {high}"


SKIN_ONLY = ("theta_skin", "omega_skin", "x_skin")  # which matter only with p_blood
NO_SKIN = {"p_blood": 1.0, "omega_blood": 0.0, **dict.fromkeys(SKIN_ONLY, 0.0)}
BY_YEAR = ("compliance", "sensitivity", "specificity")  # which may be given as tables by year
FALL = ("passive_left", "passive_fall_year")  # of passive effort, where tests are not counted
DRIFT_WEIGHTS = tuple(f"drift_{mode}" for mode in range(1, 9))


def _listed() -> Iterator[tuple[str, Parameter]]:
    table = Path(__file__).with_suffix(".csv").read_text(encoding="utf-8").splitlines()
    for name, symbol, meaning, lower, upper, bounds, fittable, *notes in csv.reader(table[1:]):
        ends = float(lower), float(upper)
        yield name, Parameter(symbol, meaning, *ends, bounds, fittable == "yes", *notes)


# Fitted parameters are reported in the table's order, and a limit that ties two together falls on
# the later one.
PARAMETERS = dict(_listed())
_OWN = Parameter("", N_("Part of your own natural history"), 0, math.inf, "[)")


def described(name: str) -> Parameter:
    """Return a parameter's description, or that of any which a user's natural history adds."""
    return PARAMETERS.get(name) or _OWN
