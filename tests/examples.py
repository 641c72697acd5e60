"""Zones and models that many tests share."""

from functools import cache
from pathlib import Path

import pandas as pd

import ghatlib as gh

REFERENCE = Path(__file__).parent / "reference"
CASES = REFERENCE / "simulated_cases.csv"


@cache
def reference_zones():
    return gh.read_zones(CASES)


def fixed_model(name="m4_high", **parameters):
    """A reference zone with every parameter fixed."""
    settings = REFERENCE / "settings" / f"{name}.toml"
    return gh.Model(reference_zones()[name], settings, parameters=parameters)


def zone_of(name="Test", province=None, **columns):
    """A zone from columns of the case table."""
    frame = pd.DataFrame({"zone": name, "province": province, **columns})
    return gh.read_zones(frame)[name]


@cache
def reference_fit(name="m4_high", variant=4):
    return gh.fit(gh.Model(reference_zones()[name], variant=variant), seed=1)


@cache
def surprise_fit(name, drift=False):
    """A fit to counts that the model did not make."""
    zone = gh.read_zones(REFERENCE / "simulated_surprises.csv")[name]
    return gh.fit(gh.Model(zone, drift=drift))
