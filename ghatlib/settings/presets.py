"""Presets hold the published values, priors and strategies, or ours for today, ``endgame``."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ghatlib.messages.language import N_
from ghatlib.settings.calendar import DAYS, NEVER
from ghatlib.settings.priors import Prior
from ghatlib.settings.strategy import Strategy

Values = Mapping[str, float | Prior]


@dataclass(frozen=True)
class Preset:
    """A preset has values for everywhere, for provinces, and for zones by (name, province)."""

    parameters: Values
    strategies: Callable[[int], dict[str, Strategy]]  # from the year in which they can start
    provinces: Mapping[str, Values] = field(default_factory=dict)
    zones: Mapping[tuple[str, str], Values] = field(default_factory=dict)
    drift: bool = False  # unless the settings say
    passive_falls: bool = False  # whether a fall in passive effort is fitted, where it can be


def _gamma(shape: float, scale: float) -> Prior:
    return Prior("gamma", shape=shape, scale=scale)


def _uniform(lower: float, upper: float) -> Prior:
    return Prior("uniform", lower=lower, upper=upper)


_SHARED: Values = {
    # Crump 2021, Table 1. It prints xi_V as 0.037, but only 1/27 keeps the flies steady.
    "mu_H": 5.4795e-5,
    "sigma_H": 0.0833,
    "phi_H": 0.0019,
    "omega_H": 0.006,
    "sensitivity": 0.91,
    "B_V": 0.0505,
    "xi_V": 1 / 27,
    "K": 111.09,
    "p_pupate": 0.75,
    "mu_V": 0.03,
    "sigma_V": 0.034,
    "alpha": 0.333,
    "p_V": 0.065,
    "epsilon": 0.05,
    "f_H": 0.09,
    "disp_act": 4e-4,
    "disp_pass": 2.8e-5,
    # Not printed in the papers. These two give back Rock 2015's m_eff for Models 6 and 7.
    "mu_A": 0.0014,
    "sigma_A": 0.0833,
    # Not printed in the papers: as in the authors' program.
    "growth": 1.03,
    "capacity": 0.8,
    "s1_given_fp": 1.0,
    "b_specificity": Prior("beta", a=275, b=2.5),
    # Crump 2021, Table 2, and its text on the MSF algorithm.
    "R0": Prior("exponential", rate=10, shift=1),
    "r": Prior("gamma", shape=3.68, scale=1.09, shift=1),
    "k1": Prior("beta", a=16.97, b=3.23),
    "eta_post": _gamma(3.54, 5.32e-5),
    "gamma_post": _gamma(2.45, 1.92e-3),
    "b_gamma_pre": Prior("beta", a=1, b=1),
    "specificity": Prior("beta", a=7.23, b=2.41, lower=0.998),
    "u": Prior("beta", a=20, b=40),
    "d_change": Prior("beta", a=5, b=6, lower=2000, upper=2017),
    "d_steep": _gamma(39.57, 0.0270),
    "msf_sensitivity": 0.95,
    # Rock 2022, Table 6.
    "k2": _uniform(0, 1),
    "k3": _uniform(0, 1),
    "k_A": _gamma(1.26, 19.3),
    "f_A": _uniform(0, 1),
    # Our choice: anything that one round can reach.
    "coverage": _uniform(0, 0.8),
    # Nothing improves, and there are no targets, until a layer below says so.
    "eta_amp": 0.0,
    "gamma_amp": 0.0,
    "msf_until": 0.0,
    "perfect_spec_from": NEVER,
    "vc_start": NEVER,
    "vc_stop": NEVER,
    "vc_per_year": 2.0,
    "vc_reduction": 0.8,
    "vc_reduction_days": DAYS,
}
_IMPROVEMENT: Values = {"eta_amp": _gamma(2.013, 1.049), "gamma_amp": _gamma(1.001, 5)}


def _passive(eta: tuple[float, float], gamma: tuple[float, float]) -> Values:
    return {"eta_post": _gamma(*eta), "gamma_post": _gamma(*gamma)}


# Crump 2021, Table S1.2. Bandundu's eta_post and gamma_post are the shared ones.
_PROVINCES: Mapping[str, Values] = {
    "Bandundu": {**_IMPROVEMENT, "perfect_spec_from": 2018.0},
    "Bas Congo": {
        **_passive((12.0, 2.89e-5), (1.48, 2.47e-3)),
        "eta_amp": _gamma(5.23, 1.70),
        "gamma_amp": _gamma(1.46, 1.26),
        "d_steep": _gamma(3.21, 1.45),
        "d_change": 2015.5,
    },
    "Equateur": _passive((4.92, 4.51e-5), (1.95, 2.15e-3)),
    "Kasai Occidental": _passive((10.9, 3.03e-5), (1.71, 2.29e-3)),
    "Kasai Oriental": _passive((2.90, 5.87e-5), (1.49, 2.46e-3)),
    "Katanga": _passive((1.29, 8.79e-5), (1.53, 2.43e-3)),
    "Kinshasa": _passive((1.26, 8.91e-5), (1.68, 2.31e-3)),
    "Maniema": _passive((4.25, 4.85e-5), (2.60, 1.86e-3)),
    "Orientale": _passive((1.16, 9.27e-5), (2.54, 1.88e-3)),
}

_ZONES: Mapping[tuple[str, str], Values] = {
    ("Mosango", "Bandundu"): {"perfect_spec_from": 2015.0},
    ("Yasa Bonga", "Bandundu"): {
        "perfect_spec_from": 2015.0,
        "vc_start": 2015.5,
        "p_target_die": 0.075,
    },
    ("Ango", "Orientale"): {"msf_until": 2012.0},
    ("Ganga", "Orientale"): {"msf_until": 2012.0},
}

# Rock 2022, Tables 2 to 6.
_MANDOUL: Values = {
    **{name: value for name, value in _SHARED.items() if name != "vc_reduction"},
    **_IMPROVEMENT,
    "mu_H": 5.1693e-5,
    "sensitivity": 0.952,
    "disp_act": 1e-3,
    "disp_pass": 1.5e-4,
    "d_steep": 10.0,
    "d_change": 2014.5,
    "s1_given_fp": _uniform(0, 1),
    "vc_start": 2014.0,
    "vc_per_year": 1.0,
    "p_target_die": Prior("beta", a=5.6563, b=7.5072),
    "vc_reduction_days": DAYS / 3,
}

# Rock 2015, Table S1. Its flat priors on R0 and k_A have no upper end, which leaves k_A's
# posterior improper, so the ends here are our choice. Under R0 = 1 there would be no cases.
_ROCK_2015: Values = {
    **_SHARED,
    "eta_post": 0.0,
    "gamma_post": 0.006,
    "b_gamma_pre": 1.0,
    "specificity": 1.0,
    "R0": _uniform(1, 3),
    "r": _uniform(1, 100),
    "k1": _uniform(0, 1),
    "k_A": _uniform(0, 100),
    "f_A": _uniform(0, 0.91),
    "u": Prior("beta", a=2, b=2),
}


def _drc_strategies(first_year: int) -> dict[str, Strategy]:
    return {
        "mean_as": Strategy(description=N_("Mean screening")),
        "max_as": Strategy(description=N_("Maximum screening"), screening="max"),
        "mean_as_vc": Strategy(description=N_("Mean screening and targets"), vector_control=True),
        "max_as_vc": Strategy(
            description=N_("Maximum screening and targets"), screening="max", vector_control=True
        ),
    }


def _mandoul_strategies(first_year: int) -> dict[str, Strategy]:
    """Return the strategies of Rock 2022, Table 2 and supplementary Table 9.

    Cases are confirmed, targets removed or screening stopped from 2021, or from ``first_year`` if
    that is later.
    """
    change = max(2021, first_year)
    confirmed: dict[str, Any] = {"specificity": 1.0, "specificity_from": change}
    removed = {**confirmed, "vc_stop": change}
    return {
        "mean_as_vc_imperfect": Strategy(
            description=N_("Mean screening, targets, false positives")
        ),
        "mean_as_vc": Strategy(description=N_("Mean screening and targets"), **confirmed),
        "mean_as": Strategy(description=N_("Mean screening, targets removed"), **removed),
        "max_as": Strategy(
            description=N_("Maximum screening, targets removed"), screening="max", **removed
        ),
        "stop_2021": Strategy(
            description=N_("No screening, targets removed"),
            start=change,
            screening="none",
            **removed,
        ),
        "max_as_vc_imperfect": Strategy(
            description=N_("Maximum screening, targets, false positives"), screening="max"
        ),
        "max_as_vc": Strategy(
            description=N_("Maximum screening and targets"), screening="max", **confirmed
        ),
    }


def planning_strategies() -> dict[str, Strategy]:
    """Return our own strategies for costing, in which activities stop when cases do.

    Every case is confirmed, since false positives would otherwise keep screening going.
    """
    rule: dict[str, Any] = {"cessation_years": 3, "specificity": 1.0}
    targets = {**rule, "vector_control": True}
    return {
        "mean_as_stop": Strategy(description=N_("Mean screening until cases stop"), **rule),
        "max_as_stop": Strategy(
            description=N_("Maximum screening until cases stop"), screening="max", **rule
        ),
        "mean_as_vc_stop": Strategy(
            description=N_("Mean screening and targets until cases stop"), **targets
        ),
        "max_as_vc_stop": Strategy(
            description=N_("Maximum screening and targets until cases stop"),
            screening="max",
            **targets,
        ),
        "passive_only": Strategy(
            description=N_("Passive detection alone"),
            screening="none",
            vector_control=False,
            **rule,
        ),
    }


def _endgame_strategies(first_year: int) -> dict[str, Strategy]:
    return _drc_strategies(first_year) | planning_strategies()


# The published prior for specificity means about 5 false cases in 10,000 people screened. That
# is more than all the cases that were reported in 2019.
_ENDGAME: Values = {**_SHARED, "perfect_spec_from": 2018.0}
PASSIVE_LEFT = Prior("beta", a=1, b=0.5)

PRESETS = {
    "drc": Preset(_SHARED, _drc_strategies, _PROVINCES, _ZONES),
    "endgame": Preset(
        _ENDGAME, _endgame_strategies, _PROVINCES, _ZONES, drift=True, passive_falls=True
    ),
    "mandoul": Preset(_MANDOUL, _mandoul_strategies),
    "rock2015": Preset(_ROCK_2015, _drc_strategies),
}
