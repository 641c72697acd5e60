"""Numbers that a chapter hands on to other pages of the book."""

from contextlib import suppress


def glue(name: str, value: object, display: bool = False) -> None:
    """MyST-NB's ``glue`` where that is installed. A downloaded chapter runs without it."""
    with suppress(ImportError):
        import myst_nb

        myst_nb.glue(name, value, display)
