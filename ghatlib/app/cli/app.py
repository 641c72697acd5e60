"""This module registers the commands of ``ghat``."""

from typing import Annotated

import typer

from ghatlib import __version__
from ghatlib.app.cli import backtesting, fixed, folders, tables

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ghatlib {__version__}")
        raise typer.Exit


@app.callback()
def ghat(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Version.")
    ] = False,
) -> None:
    """Fit and project models of gambiense sleeping sickness, zone by zone.

    Try: ghat run --example boffa --out results
    """


for command in (
    *(tables.check, folders.run, folders.fit, folders.project, folders.report, folders.book),
    *(folders.sensitivity, folders.cost, folders.plan, backtesting.backtest, folders.export),
    *(fixed.simulate, fixed.extinction, tables.match, tables.template),
):
    app.command()(command)
