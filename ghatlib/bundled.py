"""Files that ship with the library."""

from pathlib import Path
from typing import NamedTuple

from ghatlib.errors import InputError, suggestion


def bundled(relative: str) -> Path:
    """A file by its path in the repository, whether we run from a wheel or from a checkout."""
    package = Path(__file__).parent
    in_wheel = package / "_bundled" / relative
    return in_wheel if in_wheel.exists() else package.parent / relative


def data_folder() -> Path:
    """The data that ship with the library: ``examples``, ``open``, ``published``, ``simulated``."""
    return bundled("data")


class Example(NamedTuple):
    """An example's files: its table, and its settings and outlines if it has them."""

    data: Path
    settings: Path | None
    boundaries: Path | None


def find_example(name: str) -> Example:
    """A table, with any settings and outlines of the same name, such as "boffa" or "country"."""
    examples = {path.stem: path for path in sorted(bundled("data/examples").glob("[!.]*.csv"))}
    data = examples.get(name.lower()) or examples.get(f"simulated_{name.lower()}")
    if data is None:
        short = [each.removeprefix("simulated_") for each in examples]
        raise InputError(f"There is no example '{name}'. {suggestion(name, short)}")
    beside = (data.with_suffix(suffix) for suffix in (".toml", ".geojson"))
    return Example(data, *(path if path.exists() else None for path in beside))
