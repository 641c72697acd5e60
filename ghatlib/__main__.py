"""``python -m ghatlib`` is the ``ghat`` command."""

from ghatlib.app.cli import main

if __name__ == "__main__":
    main()
