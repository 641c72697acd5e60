"""Every parameter that settings can give: its symbol, its meaning and the values it can take."""

import math
from dataclasses import dataclass

from ghatlib.limits import FIRST_YEAR
from ghatlib.settings.calendar import NEVER
from ghatlib.stored import stored


@dataclass(frozen=True)
class Parameter:
    """``bounds`` says which ends of the range are allowed, as in "(]"."""

    symbol: str
    meaning: str
    lower: float
    upper: float
    bounds: str = "[]"
    fittable: bool = True

    def allows(self, value: float) -> bool:
        above = value >= self.lower if self.bounds[0] == "[" else value > self.lower
        below = value <= self.upper if self.bounds[1] == "]" else value < self.upper
        return above and below and math.isfinite(value)

    @property
    def range_in_words(self) -> str:
        low = f"{'at least' if self.bounds[0] == '[' else 'above'} {self.lower:g}"
        high = f"{'at most' if self.bounds[1] == ']' else 'below'} {self.upper:g}"
        return low if self.upper == math.inf else f"{low} and {high}"


def _rate(symbol: str, meaning: str, bounds: str = "(]") -> Parameter:
    return Parameter(symbol, stored("{phrase}, per day", phrase=meaning), 0, 2, bounds)


def _share(symbol: str, meaning: str, bounds: str = "[]") -> Parameter:
    return Parameter(symbol, meaning, 0, 1, bounds)


def _amount(symbol: str, meaning: str, bounds: str = "()") -> Parameter:
    return Parameter(symbol, meaning, 0, math.inf, bounds)


def _year(meaning: str, lower: float = FIRST_YEAR) -> Parameter:
    return Parameter("", meaning, lower, NEVER, fittable=False)


SKIN_ONLY = ("theta_skin", "omega_skin", "x_skin")  # which matter only with p_blood
DRIFT_WEIGHTS = tuple(f"drift_{mode}" for mode in range(1, 9))

# Fitted parameters are reported in this order, and a limit that ties two together falls on the
# later one.
PARAMETERS = {
    "R0": _amount("R_0", stored("Basic reproduction number before 1998")),
    "r": _amount("r", stored("Bites on a high-risk person, relative to a low-risk one")),
    "k1": _share("k_1", stored("Share of people at low risk who attend screening")),
    "k2": _share("k_2", stored("Share of people at high risk who attend screening")),
    "k3": _share("k_3", stored("Share of people at low risk who never attend")),
    "k_A": _amount("k_A", stored("Reservoir animals for each person")),
    "f_A": _share("f_A", stored("Share of bites taken on reservoir animals")),
    "eta_post": _rate(
        r"\eta^{\mathrm{post}}", stored("Passive detection in stage 1 from 1998"), "[]"
    ),
    "gamma_post": _rate(
        r"\gamma^{\mathrm{post}}", stored("Treatment or death in stage 2 from 1998")
    ),
    "u": _share(
        "u", stored("Share of exits from stage 2 that are reported, before any improvement")
    ),
    "b_gamma_pre": _share(
        r"b_{\gamma}", stored("Exit from stage 2 before 1998, relative to after"), "(]"
    ),
    "specificity": _share(r"\mathrm{spec}", stored("Specificity of active screening"), "(]"),
    "b_specificity": _share(
        r"b_{\mathrm{spec}}", stored("Relative specificity of the MSF algorithm")
    ),
    "s1_given_fp": _share(
        r"p_{\mathrm{fp}1}", stored("Share of false positives reported as stage 1")
    ),
    "eta_amp": _amount(r"\eta_{\mathrm{amp}}", stored("Relative gain in stage 1 detection"), "[)"),
    "gamma_amp": _amount(
        r"\gamma_{\mathrm{amp}}", stored("Relative gain in exit from stage 2"), "[)"
    ),
    "d_steep": _amount(
        r"d_{\mathrm{steep}}", stored("Speed of the gain in detection, per year"), "[)"
    ),
    "d_change": Parameter(
        r"d_{\mathrm{change}}", stored("Midpoint year of that gain"), 1900, NEVER
    ),
    "p_target_die": _share(
        r"p_{\mathrm{die}}", stored("Chance that a new target kills a hunting fly")
    ),
    "vc_reduction": _share("", stored("Cut in flies, in place of p_target_die"), "[)"),
    "coverage": Parameter(
        "c", stored("Share screened each year where the number is unknown"), 0, 3
    ),
    "sensitivity": _share(r"\mathrm{sens}", stored("Sensitivity of active screening")),
    "compliance": _share(
        "", stored("Share of those found by screening who are treated and reported")
    ),
    "msf_sensitivity": _share("", stored("Sensitivity of the MSF algorithm")),
    "disp_act": _share(r"\rho_{\mathrm{act}}", stored("Overdispersion of active cases"), "[)"),
    "disp_pass": _share(r"\rho_{\mathrm{pass}}", stored("Overdispersion of passive cases"), "[)"),
    "reporting_cv": Parameter("", stored("Relative swing in reporting from year to year"), 0, 2),
    "drift_sd": Parameter("", stored("Size of the drift in log transmission"), 0, 3),
    **{
        name: Parameter("", stored("Weight of the drift's mode {count}", count=mode), -8, 8)
        for mode, name in enumerate(DRIFT_WEIGHTS, 1)
    },
    "drift_years": Parameter(
        "", stored("Years in which drift half forgets"), 1, 50, fittable=False
    ),
    "drift_bound": Parameter(
        "", stored("Most that drift can raise log transmission"), 0, 100, "(]", False
    ),
    "mu_H": _rate(r"\mu_H", stored("Natural death of people"), "[]"),
    "sigma_H": _rate(r"\sigma_H", stored("End of incubation in people")),
    "phi_H": _rate(r"\varphi_H", stored("Progression from stage 1 to stage 2")),
    "omega_H": _rate(r"\omega_H", stored("Return to risk after treatment")),
    "p_blood": _share(
        "p", stored("Share of infections that start in the blood, not the skin alone")
    ),
    "theta_skin": _rate(r"\theta", stored("Passage from the skin alone to stage 1"), "[]"),
    "omega_skin": _rate(r"\omega_s", stored("Self-cure of infection in the skin alone"), "[]"),
    "omega_blood": _rate(r"\omega_b", stored("Self-cure in stage 1"), "[]"),
    "x_skin": _share("x", stored("Infectiousness of the skin alone, relative to stage 1")),
    "f_H": _share("f_H", stored("Share of bites taken on people"), "(]"),
    "mu_A": _rate(r"\mu_A", stored("Death of reservoir animals")),
    "sigma_A": _rate(r"\sigma_A", stored("End of incubation in animals")),
    "B_V": _rate("B_V", stored("Pupae laid by an adult fly")),
    "xi_V": _rate(r"\xi_V", stored("End of the pupal stage")),
    "K": _amount("K", stored("Carrying capacity for pupae, per person")),
    "p_pupate": _share(r"p_{\mathrm{pupate}}", stored("Chance that a pupa becomes an adult"), "(]"),
    "mu_V": _rate(r"\mu_V", stored("Death of adult flies")),
    "sigma_V": _rate(r"\sigma_V", stored("End of incubation in flies")),
    "alpha": _rate(r"\alpha", stored("Bites by a fly")),
    "p_V": _share("p_V", stored("Chance that a first, infective meal infects a fly"), "(]"),
    "epsilon": _share(
        r"\varepsilon", stored("Susceptibility of a fed fly, relative to an unfed one")
    ),
    "growth": Parameter(
        "", stored("Yearly growth factor of the population"), 0.8, 1.2, fittable=False
    ),
    "capacity": Parameter(
        "", stored("Coverage at which a year gains a round"), 0.1, 1, fittable=False
    ),
    "perfect_spec_from": _year(stored("Year from which screening has no false positives")),
    "msf_until": _year(stored("Last year of the MSF algorithm (0 for none)"), lower=0),
    "vc_start": _year(stored("Decimal year of the first tiny targets")),
    "vc_stop": _year(stored("Decimal year in which targets are removed")),
    "vc_per_year": Parameter(
        "", stored("Deployments of targets each year"), 0.25, 12, fittable=False
    ),
    "vc_share": Parameter(
        "", stored("Share of transmission that targets cover"), 0, 1, fittable=False
    ),
    "vc_reduction_days": Parameter(
        "", stored("Days in which that cut is reached"), 1, 3650, "[]", False
    ),
}
