"""This module shows a model's natural history as a diagram or equations, and its parameters."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from ghatlib.colours import INK
from ghatlib.figures.style import house_style, new_figure
from ghatlib.model.model import Model
from ghatlib.settings.expressions import NAME
from ghatlib.settings.layering import drift_priors
from ghatlib.settings.natural_history import PUBLISHED
from ghatlib.settings.parameters import PARAMETERS, described

_SYMBOLS = {"I1": "I_1", "I2": "I_2", "Is": "I_s", "eta": r"\eta", "gamma": r"\gamma"}
_WORDS = {"S": "susceptible", "E": "exposed", "I1": "stage 1", "I2": "stage 2", "R": "removed"}
_ACROSS, _DOWN = 2.05, 1.9


def equations_of(model: Model) -> str:
    """Return the differential equations of one group of people, as LaTeX."""
    flows, lines = model.natural_history.all_flows, []
    for name in model.natural_history.compartments:
        gains = [r"\alpha m_\text{eff} w_i I_V S"] * (name == "E")
        gains += [rf"{_factor(k.rate)} \, {_symbol(k.source)}" for k in flows if k.target == name]
        exits = " + ".join([*(_latex(k.rate) for k in flows if k.source == name), r"\mu_H"])
        own = _symbol(name)
        lines.append(rf"{{{own}}}' &= {' + '.join(gains)} - ({exits}) \, {own}")
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def plot_natural_history(model: Model, axes: Axes | None = None) -> Axes:
    """Draw people's compartments and the daily rate of each flow, and return the axes.

    S is at the origin, and infectious compartments are shaded. Any compartments that the settings
    add are in rows underneath.
    """
    course = model.natural_history
    added = [name for name in course.compartments if name not in PUBLISHED.compartments]
    at = {name: np.array([_ACROSS * k, 0]) for k, name in enumerate(_WORDS)}
    at |= {n: np.array([_ACROSS * (1 + k % 4), -_DOWN * (1 + k // 4)]) for k, n in enumerate(added)}
    with house_style():
        if axes is None:
            bottom = min(y for _, y in at.values()) - 0.6
            axes = new_figure(7, 0.72 * (2.2 - bottom)).subplots()
            axes.set(xlim=(-0.8, 9), ylim=(bottom, 2.2), aspect="equal")
            axes.set_axis_off()
        boxes = {}
        for name, (x, y) in at.items():
            shaded = name != "S" and course.compartments[name].infectious != "0"
            fill = "#fbdcc4" if shaded else "white"
            boxes[name] = FancyBboxPatch((x - 0.48, y - 0.28), 0.96, 0.56, "round,pad=0.1", fc=fill)
            axes.add_patch(boxes[name]).set_edgecolor(INK)
            words = _WORDS.get(name, "")
            _write(axes, (x, y + 0.12 * bool(words)), _symbol(name), min(12, 72 / len(name)))
            axes.text(x, y - 0.22, words, ha="center", va="center", size=8)
        arrows = {flow[:2] for flow in course.all_flows}
        for source, target, rate in [("S", "E", ""), *course.all_flows]:
            (dx, dy), start = (step := at[target] - at[source]), at[source]
            bend = -0.44 * np.sign(dx) if dy == 0 and abs(dx) > 1.5 * _ACROSS else 0.0
            bend = bend or 0.3 * ((target, source) in arrows)
            arrow = FancyArrowPatch(tuple(start), tuple(at[target]), arrowstyle="-|>", shrinkA=0)
            arrow.set(patchA=boxes[source], patchB=boxes[target], mutation_scale=11, color=INK)
            axes.add_patch(arrow).set(connectionstyle=f"arc3,rad={bend}")
            lift = 0.55 if len(rate) > 10 and not bend else 0.2
            aside = [0, lift] if dy == 0 else [-0.7 if dx * dy < 0 else 0.7, -0.25 * bool(dx)]
            _write(axes, start + step / 2 + bend / 2 * np.array([dy, -dx]) + aside, _latex(rate))
    return axes


def parameter_table(
    model: Model, names: Iterable[str] | None = None, units: Mapping[str, str] | None = None
) -> str:
    """Return a Markdown table of the symbol, units, value or prior, and source of each parameter.

    Args:
        model: The model. Sources are listed for the values of the presets "drc" and "endgame".
        names: The parameters; by default all that have an effect.
        units: Those of any parameters that the natural history adds.
    """
    preset = "endgame" if model.settings.preset == "endgame" else "drc"
    usual = Model(model.zone, {"preset": preset}, variant=8, drift=False).values
    drift = drift_priors(model.zone, model.until)
    rows = [["parameter", "symbol", "meaning", "units", "value or prior", "source"], ["---"] * 6]
    for name in model.values if names is None else names:
        value, parameter = model.values[name], described(name)
        unit, source = parameter.units or (units or {}).get(name, ""), parameter.source
        if value != usual.get(name):
            source = "our choice" if value == drift.get(name) else "the settings"
        shown = f"{value:.5g}" if isinstance(value, float) else str(value)
        symbol = f"${_symbol(name)}$" * bool(parameter.symbol or name not in PARAMETERS)
        meaning = re.sub(r", per \w+$", "", parameter.meaning)
        rows.append([f"`{name}`", symbol, meaning, unit, shown, source])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _write(axes: Axes, at: Iterable[float], latex: str, size: float = 10) -> None:
    box = {"fc": "white", "ec": "none", "pad": 0.5} if size == 10 else None
    (x, y), text = at, f"${latex}$"
    if latex:
        axes.text(x, y, text, ha="center", va="center", size=size, parse_math=True, bbox=box)


def _symbol(name: str) -> str:
    """Return a name as LaTeX: its published symbol, or else one made from its letters."""
    first, rest = (name[0], name[2:]) if name[1:2] in ("", "_") else ("", name)
    upright = rf"\mathrm{{{rest.replace('_', '~')}}}"
    own = f"{first}_{{{upright}}}" if first and rest else first or upright
    return _SYMBOLS.get(name) or described(name).symbol or own


def _latex(expression: str) -> str:
    text = NAME.sub(lambda name: _symbol(name[0]), expression)
    return re.sub(r" ?\* ?(?=([\d.])?)", lambda sign: r" \times " if sign[1] else r" \, ", text)


def _factor(expression: str) -> str:
    is_sum = re.search(r"[+/-]", re.sub(r"\([^()]*\)", "", expression))
    return f"({_latex(expression)})" if is_sum else _latex(expression)
