"""The stored tables' columns and values in words, for the workbook and for translated CSV files."""

from collections.abc import Mapping

from ghatlib.language import N_, _
from ghatlib.retelling import retold
from ghatlib.store.results import ALL_ZONES, NO_PROVINCE

COLUMNS = {
    "zone": N_("Health zone"),
    "area": N_("Province"),
    "province": N_("Province for the priors"),
    "strategy": N_("Strategy"),
    "year": N_("Year"),
    "simulated": N_("Simulated data"),
    "status": N_("Status"),
    "check": N_("Check of the fit"),
    # Fits
    "model": N_("Model"),
    "reason": N_("Reason"),
    "check_reason": N_("Reason for the misfit"),
    "max_rhat": N_("Largest R-hat"),
    "min_ess": N_("Least effective draws"),
    "weight": N_("Weight"),
    "weighting": N_("Weighting"),
    "seconds": N_("Seconds"),
    "file": N_("File"),
    "dic": N_("DIC"),
    "pd": N_("pD"),
    "relative_dic": N_("Relative likelihood by DIC"),
    "dic_error": N_("Error of DIC"),
    "loo": N_("LOO"),
    "loo_error": N_("Error of LOO"),
    "log_evidence": N_("Log evidence"),
    "log_evidence_error": N_("Error of the log evidence"),
    "unreliable_loo_terms": N_("Unreliable terms in LOO"),
    "parameter": N_("Parameter"),
    "mean": N_("Mean"),
    "sd": N_("Standard deviation"),
    # Projections
    "quantity": N_("Quantity"),
    "q025": N_("2.5% quantile"),
    "q25": N_("25% quantile"),
    "q50": N_("Median"),
    "q75": N_("75% quantile"),
    "q975": N_("97.5% quantile"),
    "target_year": N_("Target year"),
    "p_eot": N_("Chance that transmission has ended"),
    "p_ephp": N_("Chance of under 1 case in 10,000"),
    "p_ephp_who": N_("Chance of WHO's public health goal"),
    "p_ended": N_("Chance that transmission has already ended"),
    "eot_q50": N_("Year that transmission ends (median)"),
    "eot_q025": N_("Year that it ends (2.5% quantile)"),
    "eot_q975": N_("Year that it ends (97.5% quantile)"),
    "least_cut": N_("Least cut in flies that would do"),
    "vc_reduction": N_("Cut in flies by new targets"),
    "coverage": N_("Least share screened a year"),
    "verdict": N_("Verdict"),
    "extra_deaths": N_("Extra deaths with no screening"),
    "p_cessation": N_("Chance that interventions stop"),
    "year_q50": N_("Year that they stop (median)"),
    "year_q025": N_("Year that they stop (2.5% quantile)"),
    "year_q975": N_("Year that they stop (97.5% quantile)"),
    "p_reactive": N_("Chance that screening restarts"),
    "years": N_("Years with no case"),
    "realisations": N_("Stochastic runs"),
    "p_undecided": N_("Share of runs undecided"),
    "zones": N_("Zones summed"),
    "unconverged": N_("Zones not converged"),
    "misfit": N_("Zones that are misfits"),
    "unfitted": N_("Zones left out"),
    "p_all_eot": N_("Chance that transmission has ended in every zone"),
    "p_all_ephp": N_("Chance of under 1 case in 10,000 in every zone"),
    "p_all_ephp_who": N_("Chance of WHO's public health goal in every zone"),
    # Costs and plans
    "cost": N_("Cost"),
    "cost_q025": N_("Cost (2.5% quantile)"),
    "cost_q975": N_("Cost (97.5% quantile)"),
    "active": N_("Cost of active screening"),
    "passive": N_("Cost of passive detection"),
    "treatment": N_("Cost of treatment"),
    "targets": N_("Cost of vector control"),
    "dalys": N_("DALYs"),
    "deaths": N_("Deaths"),
    "doses": N_("Doses"),
    "extra_cost": N_("Extra cost"),
    "dalys_averted": N_("DALYs averted"),
    "deaths_averted": N_("Deaths averted"),
    "dominance": N_("Standing"),
    "icer": N_("Cost per extra DALY averted"),
    "net_benefit": N_("Net benefit"),
    "p_best": N_("Chance it is best"),
    "frontier": N_("Best on average"),
    "evpi": N_("Value of perfect information"),
    "premium": N_("Premium of elimination"),
    "willingness_to_pay": N_("Willingness to pay for a DALY"),
    "discount_rate": N_("Discount rate"),
    "discount": N_("Discount factor"),
    "discounted": N_("Discounted cost"),
    "currency": N_("Currency"),
    "first_year": N_("First year"),
    "last_year": N_("Last year"),
    "prices": N_("Prices"),
    "budget": N_("Budget"),
    "zones_ended": N_("Zones expected to have ended transmission"),
    "close_call": N_("Close call"),
    "few_draws": N_("A few draws hold most of the mean"),
    "runner_up": N_("Runner-up"),
    "compared_with": N_("Compared with"),
}

_TRUTHS = {"True": N_("TRUE"), "False": N_("FALSE")}  # as a spreadsheet has them
WORDS: Mapping[str, Mapping[str, str]] = {
    **dict.fromkeys(("simulated", "frontier", "close_call", "few_draws"), _TRUTHS),
    "area": {ALL_ZONES: N_("All zones"), NO_PROVINCE: N_("No province")},
    "status": {
        "ok": N_("Converged"),
        "unconverged": N_("Not converged"),
        "skipped": N_("Skipped"),
        "failed": N_("Failed"),
    },
    "check": {"good": N_("Good fit"), "misfit": N_("Misfit to the data")},
    "quantity": {
        "screened": N_("People screened"),
        "active": N_("Expected active cases"),
        "passive": N_("Expected passive cases"),
        "cases": N_("Expected cases"),
        "reported_active": N_("Reported active cases"),
        "reported_passive": N_("Reported passive cases"),
        "reported_cases": N_("Reported cases"),
        "deaths": N_("Deaths"),
        "new_infections": N_("New infections"),
        "flies": N_("Share of flies left"),
        "doses": N_("Doses"),
    },
    "dominance": {
        "efficient": N_("Efficient"),
        "dominated": N_("Dominated"),
        "dominated by extension": N_("Dominated by extension"),
    },
    "prices": {
        "published means, unless set": N_("Published means, unless set"),
        "your own": N_("Your own prices"),
    },
}
_SENTENCES = ("reason", "check_reason", "verdict")


def heading(column: str) -> str:
    return _(COLUMNS[column]) if column in COLUMNS else column


def in_words(column: str, value: str) -> str:
    """One of our own words or sentences in the current language, and anything else as it is."""
    if column in _SENTENCES:
        return retold(value)
    return _(WORDS[column][value]) if value in WORDS.get(column, ()) else value
