"""Define the prior distributions that settings can give."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from inspect import signature
from typing import Any, NamedTuple

from ghatlib.errors import suggestion
from ghatlib.settings.parameters import described


class Shape(NamedTuple):
    """A shape is a log-density, up to a constant, in the one form that all our families share.

    With t = x or, if ``logarithmic``, log(x − lower), it is
    ``rise`` log(x − lower) + ``fall`` log(upper − x) − ``rate`` x − ``precision`` (t − mean)² / 2.
    """

    lower: float = -math.inf
    upper: float = math.inf
    rise: float = 0.0
    fall: float = 0.0
    rate: float = 0.0
    mean: float = 0.0
    precision: float = 0.0
    logarithmic: bool = False


# Each family's arguments, from which come its shape, and its name and arguments in scipy.stats.
_FAMILIES: dict[str, Callable[..., tuple[Shape, tuple[Any, ...]]]] = {
    "exponential": lambda rate, shift=0.0: (Shape(shift, rate=rate), ("expon", shift, 1 / rate)),
    "gamma": lambda shape, scale, shift=0.0: (
        Shape(shift, rise=shape - 1, rate=1 / scale),
        ("gamma", shape, shift, scale),
    ),
    "beta": lambda a, b, lower=0.0, upper=1.0: (
        Shape(lower, upper, rise=a - 1, fall=b - 1),
        ("beta", a, b, lower, upper - lower),
    ),
    "uniform": lambda lower, upper: (Shape(lower, upper), ("uniform", lower, upper - lower)),
    # As a flat density of log x: the shape's own logarithm is taken from its lower end.
    "loguniform": lambda lower, upper: (Shape(0.0, rise=-1.0), ("loguniform", lower, upper)),
    "normal": lambda mean, sd: (Shape(mean=mean, precision=sd**-2), ("norm", mean, sd)),
    "lognormal": lambda meanlog, sdlog, shift=0.0: (
        Shape(shift, rise=-1.0, mean=meanlog, precision=sdlog**-2, logarithmic=True),
        ("lognorm", sdlog, shift, math.exp(meanlog)),
    ),
}
_ARGUMENTS = {dist: signature(family).parameters for dist, family in _FAMILIES.items()}
_POSITIVE = ("rate", "shape", "scale", "a", "b", "sd", "sdlog")
_LARGEST = 1e12


@dataclass(frozen=True, init=False)
class Prior:
    """This is a prior distribution, such as ``Prior("gamma", shape=3.68, scale=1.09, shift=1)``.

    Args:
        dist: The family. Optional arguments are in brackets: ``exponential``: rate [, shift];
            ``gamma``: shape, scale [, shift]; ``beta``: a, b [, lower, upper]; ``uniform`` and
            ``loguniform``: lower, upper; ``normal``: mean, sd; ``lognormal``: meanlog, sdlog
            [, shift].
        **arguments: The family's arguments.
    """

    dist: str
    arguments: dict[str, float] = field(hash=False)

    def __init__(self, /, dist: str, **arguments: float) -> None:
        if not isinstance(dist, str) or dist not in _FAMILIES:
            raise ValueError(f"dist '{dist}' is not known. {suggestion(str(dist), _FAMILIES)}")
        known = _ARGUMENTS[dist]
        for name, value in arguments.items():
            _check_argument(dist, name, value, known)
        if missing := [k for k, v in known.items() if v.default is v.empty and k not in arguments]:
            raise ValueError(f"a {dist} prior needs {' and '.join(missing)}. Add the value.")
        given = {name: float(arguments.get(name, each.default)) for name, each in known.items()}
        if given.get("lower", -math.inf) >= given.get("upper", math.inf):
            raise ValueError("lower must be below upper. Swap them, or fix the parameter.")
        if dist == "loguniform" and given["lower"] <= 0:
            raise ValueError("a loguniform prior needs lower above 0. Raise it.")
        object.__setattr__(self, "dist", dist)
        object.__setattr__(self, "arguments", given)

    def __repr__(self) -> str:
        known = _ARGUMENTS[self.dist]
        shown = (f"{k}={v:g}" for k, v in self.arguments.items() if known[k].default != v)
        return f"{self.dist}({', '.join(shown)})"

    def to_setting(self) -> dict[str, Any]:
        """Return the table that gives this prior in a settings file."""
        return {"dist": self.dist, **self.arguments}

    @property
    def shape(self) -> Shape:
        return _FAMILIES[self.dist](**self.arguments)[0]

    @property
    def support(self) -> tuple[float, float]:
        """These are the least and the greatest values that the prior allows."""
        given = self.arguments
        return given.get("lower", self.shape.lower), given.get("upper", math.inf)

    @cached_property
    def distribution(self) -> Any:
        """This is the frozen ``scipy.stats`` distribution, with ``ppf``, ``pdf`` and the rest."""
        return _frozen(*_FAMILIES[self.dist](**self.arguments)[1])


@lru_cache(maxsize=256)
def _frozen(name: str, *arguments: float) -> Any:
    """Return a frozen SciPy distribution, cached as it is slow to make and zones share priors."""
    from scipy import stats

    return getattr(stats, name)(*arguments)


def _check_argument(dist: str, name: str, value: Any, known: Mapping[str, Any]) -> None:
    if name not in known:
        raise ValueError(f"a {dist} prior has no '{name}'. {suggestion(name, known)}")
    largest = 100 if name == "meanlog" else _LARGEST
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= largest:
        raise ValueError(f"{name} is {value!r}. Give a number within ±{largest:g}, without quotes.")
    if name in _POSITIVE and value < 1 / _LARGEST:
        raise ValueError(f"{name} is {value!r}. Give a number above 0.")


def prior_for(name: str, value: Mapping[str, Any] | Prior) -> Prior:
    """Return a parameter's checked prior, given as a ``Prior`` or as a settings file's table."""
    parameter = described(name)
    if isinstance(value, Mapping):
        if "dist" not in value:
            raise ValueError('a prior needs its family. Add one, such as dist = "gamma".')
        value = Prior(**value)
    if not parameter.fittable:
        raise ValueError("this cannot be fitted. Give a number.")
    if value.support[0] >= parameter.upper or value.support[1] <= parameter.lower:
        raise ValueError(f"the prior allows no value {parameter.range_in_words}. Move it.")
    return value


def as_setting(value: Any) -> Any:
    if isinstance(value, dict):  # by year
        return {str(year): each for year, each in value.items()}
    return value.to_setting() if isinstance(value, Prior) else value
