"""What the data taught: each parameter's prior and posterior."""

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ghatlib.errors import InputError, suggestion
from ghatlib.figures.frame import titled_figure
from ghatlib.figures.style import BLUE, GREY, VERMILION
from ghatlib.inference.draws import Fitted

_COLUMNS, _BINS, _DRAWS = 3, 30, 4000


def plot_posterior(
    fit: Fitted,
    parameters: Iterable[str] | str | None = None,
    *,
    truth: dict[str, float] | None = None,
) -> Figure:
    """Each parameter's posterior over its prior, within the limits that tie parameters together.

    Args:
        fit: A ``Fit`` or an ``Ensemble``, whose prior is that of its weightiest variant.
        parameters: Which to show; by default all that the model fits.
        truth: Values to mark, such as those behind simulated data.
    """
    parameters = [parameters] if isinstance(parameters, str) else parameters
    names = list(fit.model.priors if parameters is None else parameters)
    if not names:
        raise InputError("parameters is empty. Name at least one, or leave it out for all.")
    for name in names:
        if name not in fit.model.priors:
            raise InputError(f"'{name}' was not fitted. {suggestion(name, fit.model.priors)}")
    posterior, prior = fit.draws(_DRAWS), fit.model.sample_prior(2 * _DRAWS)
    rows = -(-len(names) // _COLUMNS)
    with titled_figure(fit, 0.7 + 1.3 * rows, rows, _COLUMNS) as (figure, axes):
        for axis, name in zip(axes, names, strict=False):
            after = posterior[name].dropna()
            # An imputed number's prior depends on the run, so its stand-in is not shown.
            before = None if name in fit.model.history.imputed else prior[name]
            ends = [each.quantile([0.002, 0.985]) for each in (after, before) if each is not None]
            span = (np.min(ends), np.max(ends))
            axis.hist(after, 2 * _BINS, range=span, density=True, color=BLUE, histtype="stepfilled")
            if before is not None:
                axis.hist(
                    before, _BINS, range=span, density=True, color=GREY, histtype="step", lw=1.2
                )
            if truth is not None and name in truth:
                axis.axvline(truth[name], color=VERMILION, ls="--", lw=1.4)
            axis.set(title=name, yticks=[])
            axis.spines["left"].set_visible(False)
            axis.xaxis.set_major_locator(MaxNLocator(3))
            axis.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.6g}"))
        for axis in axes[len(names) :]:
            axis.set_visible(False)
        key = [Line2D([], [], color=GREY, label="Prior"), Patch(color=BLUE, label="Posterior")]
        if truth is not None:
            key.append(Line2D([], [], color=VERMILION, ls="--", label="Truth"))
        figure.legend(handles=key, loc="outside lower center", ncols=3)
    return figure
