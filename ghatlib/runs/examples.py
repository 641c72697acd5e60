"""The example tables that ship with the library."""

from pathlib import Path
from typing import NamedTuple

from ghatlib.bundled import bundled
from ghatlib.errors import InputError, suggestion


class Example(NamedTuple):
    data: Path
    settings: Path | None
    boundaries: Path | None


def find_example(name: str) -> Example:
    """A table, with any settings and outlines of the same name. "simulated_" may be left off."""
    examples = {path.stem: path for path in sorted(bundled("data/examples").glob("*.csv"))}
    data = examples.get(name.lower()) or examples.get(f"simulated_{name.lower()}")
    if data is None:
        short = [each.removeprefix("simulated_") for each in examples]
        raise InputError(f"There is no example '{name}'. {suggestion(name, short)}")
    beside = (data.with_suffix(suffix) for suffix in (".toml", ".geojson"))
    return Example(data, *(path if path.exists() else None for path in beside))
