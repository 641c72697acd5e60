"""Files that ship with the library."""

from pathlib import Path


def bundled(relative: str) -> Path:
    """A file by its path in the repository, whether we run from a wheel or from a checkout."""
    package = Path(__file__).parent
    in_wheel = package / "_bundled" / relative
    return in_wheel if in_wheel.exists() else package.parent / relative
