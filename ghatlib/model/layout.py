"""What the compiled model reads, holds and writes, row by row."""

from ghatlib.settings.calendar import NEVER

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
    *("p_blood", "theta_skin", "omega_skin", "omega_blood", "x_skin"),
)

# What a parameter is held at where it has no effect.
INERT = {
    **{"r": 1.0, "k1": 1.0, "k2": 0.0, "k3": 0.0, "k_A": 1.0, "f_A": 0.0},
    **{"d_steep": 1.0, "d_change": 2000.0, "b_specificity": 1.0, "p_target_die": 0.0},
    **{"compliance": 1.0, "reporting_cv": 0.0, "passive_left": 1.0, "passive_fall_year": NEVER},
    **{"p_blood": 1.0, "theta_skin": 0.0, "omega_skin": 0.0, "omega_blood": 0.0, "x_skin": 0.0},
}

# A strategy is these inputs and a number screened each year. The defaults change nothing.
PLAN_INPUTS = {
    "plan_start": NEVER,  # the next seven apply from this year
    "plan_high_risk_reach": 0.0,  # turnout of high-risk non-attenders, relative to attenders
    "plan_low_risk_reach": 0.0,  # and of low-risk ones
    "plan_high_risk_first": 0.0,  # 1 if high-risk non-attenders are screened before anyone else
    "plan_eta_factor": 1.0,
    "plan_gamma_factor": 1.0,
    "plan_passive_share": 1.0,  # a factor on passive effort
    "plan_halt_below": 0.0,  # biting stops for good after a year with fewer new infections
    "plan_specificity": 1.0,
    "plan_specificity_from": NEVER,
    "plan_rapid_from": NEVER,  # from here everyone positive on a rapid test is treated
    "plan_rapid_sensitivity": 1.0,
    "plan_rapid_specificity": 1.0,
    "plan_lab_sensitivity": 1.0,
    "plan_vc_start": NEVER,  # from here these targets take over from any earlier ones
    "plan_vc_stop": NEVER,
    "plan_vc_per_year": 2.0,
    "plan_p_target_die": 0.0,
    "plan_reinvasion": 0.0,
    "plan_reinvasion_at": NEVER,
    "plan_imports": 0.0,  # infected people who arrive in a year, in the stochastic model alone
}

# Who looked, and any interruptions, which the solvers set year by year.
YEARLY_INPUTS = {
    "passive_effort": 1.0,  # before any fitted fall; 0 in a full interruption
    "fall_read_at": 0.0,  # the year at which that fall is read; 0 where it does not apply
    "passive_partial": 0.0,  # 1 in a partial interruption
    "completeness": 1.0,  # the share of passive cases whose reports came in
    "vc_resumed": 0.0,  # when targets last went up again after an interruption; NEVER during one
}

SOLVER_INPUTS = {
    **YEARLY_INPUTS,
    "drift": 1.0,  # the factor on m_eff, which the solver sets year by year
    "stop_at": NEVER,  # end the run at this decimal year, to see inside a year
    "refinement": 1.0,  # take this many times more steps
}

INPUTS = (*MODEL_INPUTS, *PLAN_INPUTS, *SOLVER_INPUTS)

# The state. Each of a variant's groups has four rows from HOSTS on: E, I1, I2 and R.
FLY_NAMES = ("P", "S_V", "G_V", "E1_V", "E2_V", "E3_V", "I_V")
HOST_NAMES = ("E", "I1", "I2", "R")
PUPAE, S_V, G_V, E1_V, E2_V, E3_V, I_V, E_A, I_A, M_EFF, HOSTS = range(11)
MAX_GROUPS = 4
SKIN = HOSTS + len(HOST_NAMES) * MAX_GROUPS  # a row a group, for infection in the skin alone
STATE_ROWS = SKIN + MAX_GROUPS

# What each year gives. The first eight are numbers of people.
OUTPUTS = (
    "active_1",
    "active_2",
    "passive_1",
    "passive_2",
    "deaths",
    "new_infections",
    "false_positives",  # part of the active cases
    "infected",  # E + Is + I1 + I2 on 1 January, before screening
    "flies",  # the year's mean, relative to the number before control
    "positivity",  # the chance that a person tests positive in the first round
    "turnout",  # what a round asks of those who attend; the round itself stops at 1
    "stage_1_years",  # person-years
    "stage_2_years",
    "doses",  # under screen and treat
)
(
    ACTIVE_1,
    ACTIVE_2,
    PASSIVE_1,
    PASSIVE_2,
    DEATHS,
    NEW_INFECTIONS,
    FALSE_POSITIVES,
    INFECTED,
    FLIES,
    POSITIVITY,
    TURNOUT,
    STAGE_1_YEARS,
    STAGE_2_YEARS,
    DOSES,
) = range(len(OUTPUTS))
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
