"""List every parameter that settings can give, with its symbol, its meaning and its range."""

import math
from dataclasses import dataclass

from ghatlib.limits import FIRST_YEAR
from ghatlib.messages.language import N_
from ghatlib.messages.message import message
from ghatlib.settings.calendar import NEVER


@dataclass(frozen=True)
class Parameter:
    """This describes a parameter. ``bounds`` says which ends of its range count, as in "(]"."""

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
    return Parameter(symbol, meaning, 0, 2, bounds)


def _share(symbol: str, meaning: str, bounds: str = "[]") -> Parameter:
    return Parameter(symbol, meaning, 0, 1, bounds)


def _amount(symbol: str, meaning: str, bounds: str = "()") -> Parameter:
    return Parameter(symbol, meaning, 0, math.inf, bounds)


def _year(meaning: str, lower: float = FIRST_YEAR) -> Parameter:
    return Parameter("", meaning, lower, NEVER, fittable=False)


SKIN_ONLY = ("theta_skin", "omega_skin", "x_skin")  # which matter only with p_blood
NO_SKIN = {"p_blood": 1.0, "omega_blood": 0.0, **dict.fromkeys(SKIN_ONLY, 0.0)}
BY_YEAR = ("compliance", "sensitivity", "specificity")  # which may be given as tables by year
FALL = ("passive_left", "passive_fall_year")  # of passive effort, where tests are not counted
DRIFT_WEIGHTS = tuple(f"drift_{mode}" for mode in range(1, 9))

# Fitted parameters are reported in this order, and a limit that ties two together falls on the
# later one.
PARAMETERS = {
    "R0": _amount("R_0", N_("Basic reproduction number before 1998")),
    "r": _amount("r", N_("Bites on a high-risk person, relative to a low-risk one")),
    "k1": _share("k_1", N_("Share of people at low risk who attend screening")),
    "k2": _share("k_2", N_("Share of people at high risk who attend screening")),
    "k3": _share("k_3", N_("Share of people at low risk who never attend")),
    "k_A": _amount("k_A", N_("Reservoir animals for each person")),
    "f_A": _share("f_A", N_("Share of bites taken on reservoir animals")),
    "eta_post": _rate(
        r"\eta^{\mathrm{post}}", N_("Passive detection in stage 1 from 1998, per day"), "[]"
    ),
    "gamma_post": _rate(
        r"\gamma^{\mathrm{post}}", N_("Treatment or death in stage 2 from 1998, per day")
    ),
    "u": _share("u", N_("Share of exits from stage 2 that are reported, before any improvement")),
    "b_gamma_pre": _share(
        r"b_{\gamma}", N_("Exit from stage 2 before 1998, relative to after"), "(]"
    ),
    "specificity": _share(r"\mathrm{spec}", N_("Specificity of active screening"), "(]"),
    "b_specificity": _share(r"b_{\mathrm{spec}}", N_("Relative specificity of the MSF algorithm")),
    "s1_given_fp": _share(r"p_{\mathrm{fp}1}", N_("Share of false positives reported as stage 1")),
    "eta_amp": _amount(r"\eta_{\mathrm{amp}}", N_("Relative gain in stage 1 detection"), "[)"),
    "gamma_amp": _amount(r"\gamma_{\mathrm{amp}}", N_("Relative gain in exit from stage 2"), "[)"),
    "d_steep": _amount(r"d_{\mathrm{steep}}", N_("Speed of the gain in detection, per year"), "[)"),
    "d_change": Parameter(r"d_{\mathrm{change}}", N_("Midpoint year of that gain"), 1900, NEVER),
    "passive_left": _share(r"e_{\mathrm{left}}", N_("Passive effort that is left after its fall")),
    "passive_fall_year": Parameter(
        r"t_{\mathrm{fall}}", N_("Midpoint year of that fall"), 1900, NEVER
    ),
    "p_target_die": _share(r"p_{\mathrm{die}}", N_("Chance that a new target kills a hunting fly")),
    "vc_reduction": _share("", N_("Share of flies that targets remove"), "[)"),
    "coverage": Parameter("c", N_("Share screened each year where the number is unknown"), 0, 3),
    "sensitivity": _share(r"\mathrm{sens}", N_("Sensitivity of active screening")),
    "compliance": _share("", N_("Share of those found by screening who are treated and reported")),
    "msf_sensitivity": _share("", N_("Sensitivity of the MSF algorithm")),
    "disp_act": _share(r"\rho_{\mathrm{act}}", N_("Overdispersion of active cases"), "[)"),
    "disp_pass": _share(r"\rho_{\mathrm{pass}}", N_("Overdispersion of passive cases"), "[)"),
    "reporting_cv": Parameter("", N_("Relative swing in reporting from year to year"), 0, 2),
    "drift_sd": Parameter("", N_("Size of the drift in log transmission"), 0, 3),
    **{
        name: Parameter("", message("drift_weight", count=mode), -8, 8)
        for mode, name in enumerate(DRIFT_WEIGHTS, 1)
    },
    "drift_years": Parameter("", N_("Years in which drift half forgets"), 1, 50, fittable=False),
    "drift_bound": Parameter(
        "", N_("Most that drift can raise log transmission"), 0, 100, "(]", False
    ),
    "mu_H": _rate(r"\mu_H", N_("Natural death of people, per day"), "[]"),
    "sigma_H": _rate(r"\sigma_H", N_("End of incubation in people, per day")),
    "phi_H": _rate(r"\varphi_H", N_("Progression from stage 1 to stage 2, per day")),
    "omega_H": _rate(r"\omega_H", N_("Return to risk after treatment, per day")),
    "p_blood": _share("p", N_("Share of infections that start in the blood, not the skin alone")),
    "theta_skin": _rate(r"\theta", N_("Passage from the skin alone to stage 1, per day"), "[]"),
    "omega_skin": _rate(r"\omega_s", N_("Self-cure of infection in the skin alone, per day"), "[]"),
    "omega_blood": _rate(r"\omega_b", N_("Self-cure in stage 1, per day"), "[]"),
    "x_skin": _share("x", N_("Infectiousness of the skin alone, relative to stage 1")),
    "f_H": _share("f_H", N_("Share of bites taken on people"), "(]"),
    "mu_A": _rate(r"\mu_A", N_("Death of reservoir animals, per day")),
    "sigma_A": _rate(r"\sigma_A", N_("End of incubation in animals, per day")),
    "B_V": _rate("B_V", N_("Pupae laid by an adult fly, per day")),
    "xi_V": _rate(r"\xi_V", N_("End of the pupal stage, per day")),
    "K": _amount("K", N_("Carrying capacity for pupae, per person")),
    "p_pupate": _share(r"p_{\mathrm{pupate}}", N_("Chance that a pupa becomes an adult"), "(]"),
    "mu_V": _rate(r"\mu_V", N_("Death of adult flies, per day")),
    "sigma_V": _rate(r"\sigma_V", N_("End of incubation in flies, per day")),
    "alpha": _rate(r"\alpha", N_("Bites by a fly, per day")),
    "p_V": _share("p_V", N_("Chance that a first, infective meal infects a fly"), "(]"),
    "epsilon": _share(r"\varepsilon", N_("Susceptibility of a fed fly, relative to an unfed one")),
    "growth": Parameter("", N_("Yearly growth factor of the population"), 0.8, 1.2, fittable=False),
    "imports": Parameter("", N_("Infected people who arrive in a year"), 0, 100, fittable=False),
    "capacity": Parameter("", N_("Coverage at which a year gains a round"), 0.1, 1, fittable=False),
    "perfect_spec_from": _year(N_("Year from which screening has no false positives")),
    "msf_until": _year(N_("Last year of the MSF algorithm (0 for none)"), lower=0),
    "vc_start": _year(N_("Decimal year of the first tiny targets")),
    "vc_stop": _year(N_("Decimal year in which targets are removed")),
    "vc_per_year": Parameter("", N_("Deployments of targets each year"), 0.25, 12, fittable=False),
    "vc_share": Parameter("", N_("Share of transmission that targets cover"), 0, 1, fittable=False),
    "vc_reduction_days": Parameter(
        "", N_("Days in which that cut is reached"), 1, 3650, "[]", False
    ),
}


def described(name: str) -> Parameter:
    """Return a parameter's description, or that of any which a user's natural history adds."""
    return PARAMETERS.get(name) or _amount("", N_("Part of your own natural history"), "[)")
