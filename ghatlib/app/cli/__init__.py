"""This package is the ``ghat`` command, which only parses and prints, and imports lazily."""

import atexit
import gc
import io
import os
import sys
from contextlib import chdir
from importlib import import_module
from pathlib import Path

from ghatlib.errors import InputError
from ghatlib.messages.message import message

_INTERRUPTED = 130


def main() -> None:
    """Run the ``ghat`` command.

    It exits with 0 on success, 1 if some zone failed, 2 for bad input and 130 after Ctrl-C.
    """
    # Loading the libraries makes millions of lasting objects, which collection only slows.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    for stream, errors in ((sys.stdout, "surrogateescape"), (sys.stderr, "backslashreplace")):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors=errors)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads slow the start
    try:
        # The current folder may be someone else's, and these settings can name code to run.
        if Path("matplotlibrc").exists():
            with chdir(Path(__file__).parent):
                import_module("matplotlib")
        from ghatlib.app.cli.app import app

        app(prog_name="ghat")
    except (InputError, OSError) as error:  # such as a full disk under stdout
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print(f"Error: {message('out_of_memory')}. Finished results are kept.", file=sys.stderr)
        sys.exit(2)
    except (KeyboardInterrupt, SystemExit) as ending:
        if getattr(ending, "code", _INTERRUPTED) != _INTERRUPTED:
            raise
        print(
            "Stopped. Finished results are kept: run the command again to go on.", file=sys.stderr
        )
        sys.exit(_INTERRUPTED)
