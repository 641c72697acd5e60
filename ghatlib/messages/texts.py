"""Here is the English of each warning, caution and reason, by the identifier that results keep.

An identifier and the names of its fields never change. Its wording may. The application adds those
about files, workers and pages, from ``app/texts.py``.
"""

PLAIN: dict[str, str] = {}  # some of them again, for a reader who runs no commands
TEXTS = {
    # Parts of other messages
    "quoted": "'{typed}'",
    "and": "{items} and {item}",
    "more": "{count:,} more",
    "drift_weight": "Weight of the drift's mode {count}",
    # The case table: zones and counts
    "zone_warning": "The case table has a warning for {year}: {text}",
    "whole_zone_warning": "The case table has a warning about this zone: {text}",
    # Gaps in a zone's years
    "held_out": "the cases are held out of the fit",
    "screened_imputed": "the number screened is imputed, being missing or below the active cases",
    "screened_equals_cases": "the number screened is taken to equal the few active cases",
    "screened_usual": "the number screened is unknown, and taken as the zone's usual",
    "screened_blank": "the number screened is blank, and counts as none in mean screening",
    "coverage_fitted": "the number screened is unknown, so one constant coverage is fitted",
    "screening_interrupted": "screening was interrupted, so mean screening leaves that out",
    "passive_interrupted": "passive detection was interrupted, and nothing is read into its zeros",
    "passive_untested": (
        "health facilities tested nobody or sent no report, and nothing is read into their zeros"
    ),
    "in_years": "In {years} {phrase}.",
    # Why a zone is not fitted, and what its answer assumes
    "no_cases_until": "no cases detected up to {year}",
    "no_cases": "no cases detected",
    "too_few_observations": "too few observations: {count}, and min_observations is {total}",
    "nothing_to_fit": "every parameter is fixed, so there is nothing to fit",
    "no_province": "it has no province",
    "unpublished_province": "none are published for its province",
    "bandundu_priors": "They are those of Bandundu in the DRC.",
    "bandundu_priors_unimproved": (
        "They are those of Bandundu in the DRC, with no improvement in passive detection."
    ),
    "guessed_priors": (
        "The zone's priors are a guess, since {phrase}. {remedy} Others can give a very different "
        "answer."
    ),
    "past_published_years": (
        "The table goes past {year}, and the published set-up was made for earlier years, with "
        "more cases. For zones as they are today, use --preset endgame."
    ),
    "few_observations": (
        "There are few observations, so the answer rests on the priors and settings."
    ),
    "assumed": "assumed",
    "fitted_from_prior": "fitted, from an assumed prior",
    "lasting": "{phrase}, and is taken to last",
    "targets_assumed": "The cut in flies by targets from {year} is {phrase}.",
    "targets_undated": (
        "Without vc_start, {keys} under [parameters] has no effect. Describe future targets under "
        "[strategies.NAME]."
    ),
    "too_few_runs": (
        "Too few runs of the stochastic model could give the last years' counts, so do not rely on "
        "its chances. Check that a zero there means that cases were looked for."
    ),
    "few_cases": (
        "With so few cases, chance decides when transmission ends, and the deterministic model "
        "leaves chance out. Do not plan on its figures: use the stochastic model, as the commands "
        "do by default."
    ),
    "few_draws": "A few draws with large outbreaks hold most of that mean, so it is rough.",
    "weightings_disagree": "The ways to weigh the models disagree.",
    "partial_targets": (
        "Targets on part of the zone are run as a weaker cut in all of it. That is optimistic, "
        "since it leaves no untouched pocket."
    ),
    "skin_infection": (
        "Skin infection is our reconstruction of a published model, with values that you set. Use "
        "it only to see how much the answer could move."
    ),
    "own_natural_history": (
        "This is not the published model. The settings change its natural history: {keys}."
    ),
    # Checks of a fit
    "active_cases": "active cases",
    "passive_cases": "passive cases",
    "cases": "cases",
    "cases_stop_dead": (
        "{cases} stop dead in {year}, faster than an epidemic can; if they were not looked for, "
        'set passive = "{year}-{last}" under [interruptions]'
    ),
    "in_year": "in {year}",
    "try_drift": "try --drift",
    "check_counts": (
        "check those counts, and state any change in screening or targets in the settings"
    ),
    "misses": "{cases} {phrase}; {remedy}",
    "use_endgame": "If they were confirmed, use --preset endgame.",
    "set_perfect_spec": "If they were confirmed, set an earlier perfect_spec_from.",
    "false_positives": (
        "The fit reads most of the last five years' cases as false positives, which raises its "
        "chances. {remedy}"
    ),
    "since_year": "since {year}",
    "between_years": "from {first} to {last}",
    "rising_residuals": "rise steadily against the model's",
    "falling_residuals": "fall steadily against the model's",
    "well_above": "{phrase} are well above the model's",
    "well_below": "{phrase} are well below the model's",
    # Sampling and weighting
    "adaptive_cap": "the adaptive phase hit its cap of {count:,} steps",
    "thinning_cap": "thinning passed {count}",
    "ess_short": "the ESS ended under {count:,}",
    "ess_low": "the ESS is 500 or less: investigate",
    "between_chain_r": "the between-chain R is 1.2 or more: investigate",
    "proposal_cap": "hit the cap of {count:,} proposals",
    "no_start": (
        "{zone}: no values that the priors allow can give these counts. Look for a fixed value "
        "that rules out what was seen, such as stage 1 passive cases with eta_post = 0, or any "
        "case with R0 at or under 1."
    ),
    "negative_pd": "DIC is unsound here, since pD is negative for Model {models}.",
    "weighed_by_loo": "The models are weighed by LOO instead.",
    "unsound_weights": "Do not rely on its weights: leave the weighting at its default.",
    "vetoed_models": "Model {models} gets no weight: the evidence is over 100 to 1 against it.",
    # Projections
    "goal": "{share:.0%} by {year}",
    "no_search": (
        "The risk looks low, but too few people were tested in the last {years} years of data for "
        "their results to show it. To settle this, screen at least {count:,} people, which is "
        "{share:.0%} of the population. Or report the people tested at health facilities, if they "
        "test at least half as many as they once did."
    ),
    "unfinished_case": (
        "The risk looks low, but a case has been reported in a year that is unfinished, and so was "
        "not fitted. Fit again once that year is complete."
    ),
    "late_stop": (
        "The risk is low only for stopping in {year}. That is more than {years} years after the "
        "data end, so it is no advice to stop now."
    ),
    "uncounted_risk": (
        "The table does not count recent tests at health facilities, and if they have fallen the "
        "risk is higher. So to stop it must be under {limit:g}%, by more than the simulation's own "
        "error. Report those tests, or wait."
    ),
    "close_risk": (
        "The risk is within the limit, but so close to it that the simulation's own error could "
        "account for that."
    ),
    "early_target": (
        "The target year comes before the strategies start, so none of them can change the chance "
        "of elimination by then. Set a later target_year, or an earlier start_year."
    ),
    "out_of_reach": "No coverage reaches {phrase}: the best chance is {best}.",
    "no_screening_needed": (
        "Reaches {phrase} with no screening, at the cost of {remedy} by {year} than with mean "
        "screening."
    ),
    "screening_needed": "Reaches {phrase} by screening {count}% of people each year.",
    "under_one_death": "under one more death",
    "one_death": "about {total} more death",
    "deaths": "about {total:,} more deaths",
    "stopping_rules_are_stochastic": (
        "Strategies that stop when cases do are run with the stochastic model, which their rule "
        "needs."
    ),
    "imports": (
        "As a what-if, infected people arrive at a rate of {rate:g} a year. Then no zone stays "
        "free of infection for ever, and its chance of elimination is that of no local infection "
        "up to the end of the projection."
    ),
    "imports_left_out": (
        "The deterministic model leaves out the infected people who arrive, at {rate:g} a year."
    ),
    "under_strategy": "Under {strategy}: {phrase}",
    "overbooked": (
        "Under {strategy}, in {share:.0%} of draws some round asks for more people than attend. It "
        "screens all who do."
    ),
    "chances_by_weighting": (
        "{phrase} Under {strategy}, the chance that transmission ends by {year} is {phrases}."
    ),
    "chance_by_weighting": "{share} by {weighting}",
    # Costs and plans
    "unpriced_improvement": (
        "Under {strategy}, better passive detection or a wider reach has no price of its own, "
        "which flatters it."
    ),
    "tests_priced": (
        "Where the table counts the people tested at health facilities, passive detection is "
        "priced by those tests, and not by its patients."
    ),
    "costed_stochastically": (
        "To be compared fairly, every strategy is costed with the stochastic model, so the chances "
        "beside its costs may differ from those of its projection."
    ),
    "rough_zones": "In some zones a few draws hold most of the DALYs, so their means are rough.",
    "targets_per_person": (
        "Where target_km is not set, targets are priced for each person in the zone, which can be "
        "far dearer than lining its rivers."
    ),
    "different_years": (
        "Zones are costed from different years, each discounted to its own. Set start_year to give "
        "them one."
    ),
    "few_draws_column": "The column few_draws marks them: {count:,} in all.",
    "zones_not_costed": "Zones with no projection are not costed: {count:,} of them.",
    "uncapped_years": "The yearly budget starts in {year}, so no earlier year is capped.",
    "rough_plan": "A few draws hold most of the DALYs that the plan averts.",
    "gap_in_dalys": (
        "This is the best plan found. No other within the budget averts over {gap:,.2f} DALYs more."
    ),
    "gap_in_zones": (
        "This is the best plan found. No other within the budget ends transmission in over "
        "{gap:,.2f} zones more, on average."
    ),
    "default_prices": (
        "Default prices are published means in US dollars of about 2018, not your own."
    ),
    "set_prices": "Set yours under [costs].",
    "some_default_prices": "They still serve for {keys}.",
    "no_default_prices": "None is used here.",
    "unconverted_prices": "The currency is only a label: they have not been converted.",
    "no_willingness_to_pay": (
        "No best value is named, since the default willingness to pay is in dollars. Set "
        "willingness_to_pay under [costs], in your currency."
    ),
    "dose_price": "For want of a published price, a dose costs as much as treatment in stage 1.",
    "assumed_spread": (
        "The spread of {share:.0%} around each price is our assumption, since we found none "
        "published."
    ),
}
