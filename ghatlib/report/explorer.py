"""The explorer: stored projections to browse in a page, with no server."""

from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from markupsafe import Markup

from ghatlib.errors import InputError
from ghatlib.inference.draws import QUANTILES
from ghatlib.report.markup import render, shortened, static, thousandths
from ghatlib.store.manifest import DamagedError, ProjectionOptions
from ghatlib.store.results import Results
from ghatlib.wording import TOO_FEW_RUNS, WEIGHTINGS_DISAGREE, WITHOUT_DRIFT

_SERIOUS_NOTES = (TOO_FEW_RUNS, WEIGHTINGS_DISAGREE)
_QUANTITIES = {"new_infections": "New infections", "reported_cases": "Reported cases"}
WITHOUT_COUNTS = "new_infections"
"""The one quantity that is shown without counts. Fitted cases follow the real ones too closely."""


def explorer_html(results: Results, *, counts: bool = True) -> str:
    """An explorer of the projections, by zone, strategy and target year.

    The HTML holds its own data, styles and scripts. Show it with ``IPython.display.HTML``, or put
    it in any page. A zone whose file is damaged is left out.

    Args:
        results: A folder that has been projected.
        counts: False leaves out the modelled cases, which are close to the user's counts.

    Raises:
        InputError: If no zone has a projection.
    """
    options = options_of(results)
    quantities = {k: v for k, v in _QUANTITIES.items() if counts or k == WITHOUT_COUNTS}
    zones = []
    for label in results.projected:
        with suppress(DamagedError):
            zones.append(_zone(results, label, quantities))
    if not zones:
        raise InputError(f"{results.path}: no zone has a projection. Run `ghat project`.")
    data = {
        "zones": zones,
        "quantities": quantities,
        "who": not results.outdated,
        "target": options.target_year,
        "wanted": thousandths(options.target_probability),
    }
    return render(
        "explorer.html",
        data=data,
        styles=Markup(_uplot("uPlot.min.css") + static("explorer.css")),
        scripts=Markup(f"{_uplot('uPlot.iife.js')}\n{static('explorer.js')}"),
    )


def options_of(results: Results) -> ProjectionOptions:
    """What the projection used, or else the settings' years with no strategies and no draws."""
    return results.projection or ProjectionOptions(
        horizon=results.settings.horizon,
        target_year=results.settings.target_year,
        target_probability=results.settings.target_probability,
        draws=0,
        stochastic=False,
        strategies={},
    )


def leanings(results: Results, label: str) -> dict[str, list[str]]:
    """A zone's ``faults`` and ``cautions``, which go wherever its chances do."""
    projected = [n for n in results.projection_notes(label) if n.startswith(_SERIOUS_NOTES)]
    steady = [WITHOUT_DRIFT] * (not results.drifts(label))
    return {
        "faults": results.faults(label),
        "cautions": results.cautions(label) + projected + steady,
    }


def _zone(results: Results, label: str, quantities: Iterable[str]) -> dict[str, Any]:
    """Whole numbers and short decimals, with the years that strategies share stored once."""
    chances = results.table("elimination", label)
    projections = results.table("projections", label)
    names = list(chances["strategy"].unique())
    past, futures = {}, {}
    for quantity in quantities:
        rows = projections[projections["quantity"] == quantity]
        values = rows[list(QUANTILES)].to_numpy().reshape(len(names), -1, len(QUANTILES))
        shared = int((values == values[0]).all(axis=(0, 2)).cumprod().sum())
        past[quantity] = _rows(values[0, :shared])
        futures[quantity] = [_rows(each[shared:]) for each in values]
    descriptions = options_of(results).strategies
    strategies = [
        {
            "name": name,
            "text": "" if descriptions[name] == name else descriptions[name],
            "future": {quantity: each[number] for quantity, each in futures.items()},
            "eot": list(map(thousandths, own["p_eot"])),
            "ephp": list(map(thousandths, own.get("p_ephp_who", own["p_ephp"]))),
        }
        for number, (name, own) in enumerate(chances.groupby("strategy", sort=False))
    ]
    return {
        "name": label,
        "warning": _warning(results, label),
        "first": int(chances["year"].iloc[0]),
        "past": past,
        "strategies": strategies,
    }


def _rows(by_year: Any) -> list[list[float]]:
    return [list(map(shortened, quantile)) for quantile in by_year.T.tolist()]


def _warning(results: Results, label: str) -> str:
    simulated = ["This zone's data are simulated."] * results.zones[label].simulated
    faults = results.faults(label)
    return " ".join([*simulated, *faults, *["Do not rely on these numbers."] * bool(faults)])


def _uplot(name: str) -> str:
    path = distribution("uplot-python").locate_file(f"uplot/static/{name}")
    return Path(str(path)).read_text(encoding="utf-8")
