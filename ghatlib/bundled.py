"""Find the files that ship with the library."""

from pathlib import Path
from typing import NamedTuple

from ghatlib.errors import InputError, suggestion


def bundled(relative: str) -> Path:
    """Return where a file is, given its path in the repository, in a wheel or in a checkout."""
    package = Path(__file__).parent
    in_wheel = package / "_bundled" / relative
    return in_wheel if in_wheel.exists() else package.parent / relative


def data_folder() -> Path:
    """Return the folder of the data that ship with the library.

    It holds ``examples``, ``open``, ``published`` and ``simulated``.
    """
    return bundled("data")


class Example(NamedTuple):
    """This holds the paths of an example's case table, and of any settings and boundaries."""

    data: Path
    settings: Path | None
    boundaries: Path | None


def find_example(name: str) -> Example:
    """Return the files of the example with this name, such as "boffa" or "country"."""
    examples = {path.stem: path for path in sorted(bundled("data/examples").glob("[!.]*.csv"))}
    data = examples.get(name.lower()) or examples.get(f"simulated_{name.lower()}")
    if data is None:
        short = [each.removeprefix("simulated_") for each in examples]
        raise InputError(f"There is no example '{name}'. {suggestion(name, short)}")
    beside = (data.with_suffix(suffix) for suffix in (".toml", ".geojson"))
    return Example(data, *(path if path.exists() else None for path in beside))
