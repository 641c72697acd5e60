"""Name the rows that the compiled model reads, holds and writes."""

from functools import cache

import numpy as np

from ghatlib.limits import MAX_COMPARTMENTS, MAX_OWN_PARAMETERS
from ghatlib.settings.calendar import NEVER
from ghatlib.settings.parameters import BY_YEAR, NO_SKIN

FASTEST_RATE = 20.0  # per day; a faster parameter set gives NaN, not an endless run

MODEL_INPUTS = (
    *("R0", "r", "k1", "k2", "k3", "k_A", "f_A", "f_H"),
    *("mu_H", "sigma_H", "phi_H", "omega_H", "mu_A", "sigma_A"),
    *("B_V", "xi_V", "K", "p_pupate", "mu_V", "sigma_V", "alpha", "p_V", "epsilon"),
    *("eta_post", "gamma_post", "b_gamma_pre", "u", "eta_amp", "gamma_amp", "d_steep", "d_change"),
    *("passive_left", "passive_fall_year"),
    *("capacity", "sensitivity", "compliance", "specificity", "s1_given_fp", "perfect_spec_from"),
    *("msf_until", "msf_sensitivity", "b_specificity"),
    *("vc_start", "vc_stop", "vc_per_year", "p_target_die"),
    *("disp_act", "disp_pass", "reporting_cv"),
)

# What a parameter is held at where it has no effect.
INERT = {
    **{"r": 1.0, "k1": 1.0, "k2": 0.0, "k3": 0.0, "k_A": 1.0, "f_A": 0.0},
    **{"d_steep": 1.0, "d_change": 2000.0, "b_specificity": 1.0, "p_target_die": 0.0},
    **{"compliance": 1.0, "reporting_cv": 0.0, "passive_left": 1.0, "passive_fall_year": NEVER},
    **NO_SKIN,
}

# A strategy is these inputs and a number screened each year. The defaults change nothing.
FUTURE_INPUTS = {
    "future_start": NEVER,  # the next seven apply from this year
    "future_high_risk_reach": 0.0,  # turnout of high-risk non-attenders, relative to attenders
    "future_low_risk_reach": 0.0,  # and of low-risk ones
    "future_high_risk_first": 0.0,  # 1 if high-risk non-attenders are screened before anyone else
    "future_eta_factor": 1.0,
    "future_gamma_factor": 1.0,
    "future_passive_share": 1.0,  # a factor on passive effort
    "future_halt_below": 0.0,  # biting stops for good after a year with fewer new infections
    "future_specificity": 1.0,
    "future_specificity_from": NEVER,
    "future_rapid_from": NEVER,  # from here everyone positive on a rapid test is treated
    "future_rapid_sensitivity": 1.0,
    "future_rapid_specificity": 1.0,
    "future_lab_sensitivity": 1.0,
    "future_vc_start": NEVER,  # from here these targets take over from any earlier ones
    "future_vc_stop": NEVER,
    "future_vc_per_year": 2.0,
    "future_p_target_die": 0.0,
    "future_reinvasion": 0.0,
    "future_reinvasion_at": NEVER,
    "future_imports": 0.0,  # infected people who arrive in a year, in the stochastic model alone
}

# The solvers set these year by year: passive effort, interruptions and parameters that change.
YEARLY_INPUTS = {
    "passive_effort": 1.0,  # before any fitted fall; 0 in a full interruption
    "fall_read_at": 0.0,  # the year at which that fall is read; 0 where it does not apply
    "passive_partial": 0.0,  # 1 in a partial interruption
    "completeness": 1.0,  # the share of passive cases whose reports came in
    "vc_resumed": 0.0,  # when targets last went up again after an interruption; NEVER during one
    **{f"{name}_now": -1.0 for name in BY_YEAR},  # negative where the parameter itself holds
}

SOLVER_INPUTS = {
    **YEARLY_INPUTS,
    "drift": 1.0,  # the factor on m_eff, which the solver sets year by year
    "stop_at": NEVER,  # end the run at this decimal year, to see inside a year
    "refinement": 1.0,  # take this many times more steps
}

_FOR_NATURAL_HISTORY = tuple(f"own {k}" for k in range(MAX_OWN_PARAMETERS))
INPUTS = (*MODEL_INPUTS, *FUTURE_INPUTS, *SOLVER_INPUTS, *_FOR_NATURAL_HISTORY)


@cache
def input_rows(own: tuple[str, ...]) -> dict[str, int]:
    """Return the row of each input, given the parameters that a natural history adds."""
    return {name: row for row, name in enumerate((*INPUTS[:-MAX_OWN_PARAMETERS], *own))}


# The state. From HOSTS on, each group and then any animals have as many rows as people have
# compartments beside S. The published four come first.
FLY_NAMES = ("P", "S_V", "G_V", "E1_V", "E2_V", "E3_V", "I_V")
PUPAE, S_V, G_V, E1_V, E2_V, E3_V, I_V, M_EFF, HOSTS = range(9)
EXPOSED, STAGE_1, STAGE_2, RECOVERING = range(4)
MAX_HOSTS = 5

# The natural history of one kind of host. Its flows leave out those to S, and go by source.
MAX_FLOWS = MAX_COMPARTMENTS**2
COURSE = np.dtype(
    [
        *((name, np.int64) for name in ("count", "fill_rates", "fill_days")),
        ("steps", np.int64, 2),  # the solver's, with the number of flies constant and not
        *((name, np.int64, MAX_COMPARTMENTS) for name in ("stage", "screened", "rapid")),
        *((name, float, MAX_COMPARTMENTS) for name in ("infected", "staged")),
        ("carrying", float, MAX_COMPARTMENTS),  # infected, or able to relapse
        ("margin", float, MAX_COMPARTMENTS),  # on its rate of exit, when steps are chosen
        ("first_flow", np.int64, MAX_COMPARTMENTS + 1),
        *((name, np.int64, MAX_FLOWS) for name in ("target", "detects")),
    ]
)

# The rates of one kind of host. ``fill_rates`` and ``fill_days`` work the rest out from the first
# two. Those by compartment are all exits, exits to S, infectiousness, and days in an infection.
ETA, GAMMA, INFECTIOUS_DAYS = range(3)
LEAVING, RETURNING, INFECTIOUS, DAYS_IN, FLOWS = (3 + k * MAX_COMPARTMENTS for k in range(5))
RATE_ROWS = FLOWS + MAX_FLOWS
ALL_RATE_ROWS = 2 * RATE_ROWS  # the people's, and then the animals'

# The rows that the solver works on: the state, and then these. The sums are of stage 1, stage 2,
# infections and N_V, over each step's stages. Shares of the people and bite weights are by host.
SUMS = HOSTS + MAX_HOSTS * MAX_COMPARTMENTS
SHARES, WEIGHTS = SUMS + 4, SUMS + 4 + MAX_HOSTS
(
    UNSETTLED_FROM,  # the time from which the number of flies can change
    HALF_STEP,
    BITING,  # α m_eff, with this year's drift
    STRENGTH,  # of the targets
    WEAR,
    HALF_STEP_WEAR,  # the factor on it
    WORK_RATES,
) = range(WEIGHTS + MAX_HOSTS, WEIGHTS + MAX_HOSTS + 7)
WORK_ROWS = WORK_RATES + ALL_RATE_ROWS

# What each year gives. The first eight are numbers of people.
OUTPUTS = (
    "active_1",
    "active_2",
    "passive_1",
    "passive_2",
    "deaths",
    "new_infections",
    "false_positives",  # part of the active cases
    "infected",  # on 1 January, before screening
    "flies",  # the year's mean, relative to the number before control
    "positivity",  # the probability that a person tests positive in the first round
    "turnout",  # the share of attenders that a round needs; the round itself is capped at 1
    "stage_1_years",  # person-years
    "stage_2_years",
    "doses",  # under screen and treat
)
ACTIVE_1, ACTIVE_2, PASSIVE_1, PASSIVE_2, DEATHS, NEW_INFECTIONS, FALSE_POSITIVES = range(7)
INFECTED, FLIES, POSITIVITY, TURNOUT, STAGE_1_YEARS, STAGE_2_YEARS, DOSES = range(7, len(OUTPUTS))
OUTPUT_ROWS = len(OUTPUTS)
FOR_COSTING = OUTPUTS[STAGE_1_YEARS:]

# A year's observations, NaN where absent. Each route is its total, stage 1, stage 2 and the log
# of the binomial coefficients, which the data fix.
OBSERVED = (
    *("active", "active_1", "active_2", "active_constant"),
    *("passive", "passive_1", "passive_2", "passive_constant"),
    *("cases", "cases_constant"),
    "screening_fitted",  # 1 where the number screened differs between parameter sets
    "screening_imputed",  # 1 where it has the negative binomial prior of Crump's S1.4
)

# What a year scores. The last is prior, not likelihood, but needs the run: the limit on turnout
# and the density of an imputed number screened.
TERMS = ("active", "passive", "cases", "prior")
TERM_ROWS = len(TERMS)
