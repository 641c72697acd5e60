"""``python -m ghatlib`` is the ``ghat`` command."""

from ghatlib.cli import main

if __name__ == "__main__":
    main()
