"""This module adds the English of the application's messages to that in ``messages/texts.py``."""

from ghatlib.messages.texts import PLAIN, TEXTS

TEXTS |= {
    # Parts of other messages
    "placed": "{place}: {text}",
    "in_sheet": "{file}, {sheet}",
    "sheet": "sheet {name}",
    "row": "row {count}",
    "rows": "rows {years}",
    "column": "column {name}",
    "columns": "columns {names}",
    # The case table: zones and counts
    "no_province_priors": (
        "With no province for {names}, the 'drc' preset assumes its shared priors, and that "
        "passive detection never improved. That can change the results greatly. In the DRC, add a "
        "column 'province'."
    ),
    "code_for_missing": (
        "{code:.0f} is far from the other numbers, and may be a code for missing. If it is, write "
        "NA."
    ),
    "gap_in_years": "more than {count} years after the zone's previous row. Check the year.",
    "screened_over_population": "more than the population, so taken as several rounds.",
    "too_many_cases": (
        "more than a tenth of the population are cases. Check the cases and the population."
    ),
    "population_jumps": (
        "the population of {name} jumps from {old:,.0f} to {new:,.0f} in {year:.0f}. Check for a "
        "wrong digit, a census or a change of boundaries."
    ),
    "never_falls": (
        "the counts of {name} never fall in {count} years, so may be running totals. Give each "
        "year's own."
    ),
    "year_to_date": (
        "the counts of {name} rise through each year and then start again, so may be totals for "
        "the year so far. They were added up. Give each period's own, or only each year's last."
    ),
    "year_copied": (
        "{name} has the same counts in {year:.0f} as in an earlier year. It may be a copy."
    ),
    "far_from_the_rest": (
        "{count:,.0f} in {year:.0f} is far from the other years of {name}, which has about "
        "{usual:,.0f} as a rule. Check for a missing or extra digit."
    ),
    "few_screened": "{name} never screens over 100 people. These may be percentages, or thousands.",
    "cases_beyond_people": (
        "{name} has more cases than so few people are likely to give, last in {year:.0f}. Check "
        "the cases, the population and the number screened."
    ),
    "several_ids": (
        "{name} has the IDs {names}, but was read as one zone. If they are different places, give "
        "each its own name or province."
    ),
    "more_like_it": "there are {count:,} more warnings like the last, for {names}.",
    "set_checked": "If the table is right, write {key} in the settings under [checked].",
    "active_over_screened": "more active cases than people screened. Check the number screened.",
    "active_unscreened": "active cases but no number screened. Add it if you have it.",
    "active_unobserved": (
        "people were screened, but active cases were not observed. Write 0 if there were none."
    ),
    "passive_over_tested": "more passive cases than people tested. Check the number tested.",
    "over_complete": "more than all of the reports, so taken as 100%. Check the number expected.",
    "no_counts": "no year has a count of cases in {names}.",
    "no_province_among_others": "there is no province for {names}, though other zones have one.",
    "spelt_alike": (
        "{name} and {other_name} are spelt alike and share no year. If they are one zone, spell it "
        "one way."
    ),
    "no_stage_column": (
        "there is no column '{column}', so every staged case counts as the other stage."
    ),
    "blank_stage": "no number, so the rest of the total counts as of unknown stage.",
    "total_over_stages": "more than its three parts. The rest counts as of unknown stage.",
    "zone_carried_down": (
        "blank, so the zone above was used, though other zones are named on every row. Delete the "
        "row if it is a total."
    ),
    "skipped_totals": (
        "skipped as totals, being sums of other rows: {names}. To fit one, give it a table."
    ),
    "possible_totals": (
        "read as zones, but may be totals of other rows: {names}. Delete any that is."
    ),
    "province_lookalike": (
        "{name} looks like {province}, but the settings declare it as another region, so it will "
        "not get {former}'s priors. That can change the results greatly. If it is {province}, "
        "write that, and remove the declaration."
    ),
    "unread.zone_without_cases": "is not a zone with cases, so was not read.",
    "year_has": "{year:.0f} has {phrase}",
    "part_year": (
        "{phrase} in {names}, but counts as a whole year. Add the rest, or delete the year."
    ),
    "patchy_year": (
        "no number for '{column}', which other parts of the year have, so the year's sum may be "
        "too low. Write 0 if there were none."
    ),
    "withheld_warning": "The case table has a warning about this zone or its last five years.",
    "date_within_year": (
        "the date is before the end of its year, but counts as the whole year. If the counts stop "
        "there, add the rest, or delete the year."
    ),
    "year_to_come": "there are counts for a year that has not come. Correct the year.",
    "year_not_over": (
        "this year is not over, but its counts are taken as the whole year's. Add the rest when "
        "it ends, or delete them."
    ),
    "unfinished_year": (
        "{year:.0f} is unfinished in {names} ({phrase}), so it is shown and not fitted."
    ),
    "not_ended_on": "it had not ended on {day}",
    "marked_unfinished": "a mark that says so",
    "zeros_left_out": (
        "DHIS2 leaves zeros out of its exports, and counts are missing for {names}. A "
        "year with no count is taken as not observed. {remedy}"
    ),
    "set_zeros": (
        "If the gaps are zeros, set zeros_left_out = true in the settings; if not, set it to false."
    ),
    "zone_in_years": "{name} (gaps in {years})",
    "zone_succeeded": (
        "the counts of {names} end in {last}, and those of {name} start in {first}, so they may be "
        "one zone, counted twice. {remedy}"
    ),
    "zone_split": (
        "{name} starts in {first}, and may have been split from {names}. Neither would "
        "then have a whole history. {remedy}"
    ),
    "zone_shrank": (
        "{name} starts in {first}, as the population of {names} falls, so may have been split from "
        "it. Neither would then have a whole history. {remedy}"
    ),
    "unclear_period": "is not a part of a year that can be read.",
    "zone_absorbed": (
        "{name} ends in {last}, and may have been merged into {names}, whose population rises "
        "then. {remedy}"
    ),
    "set_join": (
        "If so, write {keys} in the settings under [join]. If not, write {key} there instead."
    ),
    "zone_ends_early": (
        "the counts of {names} end in {last}, though other zones go on to {year}, so little is "
        "known of the years since. {remedy}"
    ),
    "add_or_skip": (
        "Add the later years. If the zone no longer exists, name it under [join] in the settings, "
        "or give it a skip."
    ),
    "joined_name_absent": "the settings join a zone {name}, which is not here.",
    "joined_in_part": (
        "only some parts of {name} have a count, so that of the whole zone may be too low. Write 0 "
        "if there were none."
    ),
    "joined_twice": (
        "two parts of {name} have the same counts, which were added. Delete one if it is a copy."
    ),
    "same_in_each_stratum": (
        "column {name} is the same for each sex or age, so was taken as the whole zone's. If it is "
        "each one's own, give the total."
    ),
    "strata_differ": "is not the sum of its parts by sex or age, which were left out. Check both.",
    "some_days": "only {count} of its {total} days",
    "some_months": "only {count} of its {total} months",
    "some_weeks": "only {count} of its {total} weeks",
    # The case table: sheets and columns
    "the_table": "the table",
    "dropped_words": (
        "{name} was not understood in full: {words} could change what the numbers mean. Give "
        "plain counts of gambiense cases and of people. {remedy}"
    ),
    "dropped_labels": (
        "column {name} was not read, but it says {words}, which could change what the numbers "
        "mean. Keep only plain counts of gambiense cases and of people. {remedy}"
    ),
    "administrative_areas": (
        "column {name} names administrative areas, which may not be health zones. In the DRC they "
        "are territories, and each holds several zones. Give the zones' own figures. {remedy}"
    ),
    "set_column": "If the table is right, write {key} in the settings under [columns].",
    "mapped_column_absent": "the settings map a column {name}, which is not here.",
    "the_sheet": "the sheet {name}",
    "the_hidden_sheet": "the hidden sheet {name}",
    "unread.sheet": (
        "{phrase} looks like data, but was not read. If it belongs to the table, move it into the "
        "table."
    ),
    "sheet_lacks_column": "has no column for {names}, which therefore counts as not observed.",
    "sheet_of_totals": "has only totals of cases, unlike the other sheets. Check that it belongs.",
    "unread.early_years": (
        "the model starts in {year}, so earlier years are left out: what is given for {years} was "
        "not read."
    ),
    "unread.some_strata": (
        "the sexes or ages in {names} do not cover everybody once, so were not read. {remedy}"
    ),
    "map_the_strata": "To add them up, map each in the settings under [columns].",
    "unread.areas": "{names} may be counted in the zones' own rows, so was not read.",
    "unread.empty_heading": "is a heading with no rows under it, so was not read.",
    "unread.unnamed_indicator": "does not say what it counts, so was not read.",
    "unread.undated_column": "column {name} has no {column}, so was not read.",
    "taken_as_all_cases": (
        "the columns do not say what they count, so were taken as all cases. If they are something "
        "else, head them like 'Cas actifs 2014'."
    ),
    "stages_without_route": (
        "the stages in {names} cannot be used, as they do not say whether the cases are active or "
        "passive. Head them like 'active_1' or 'passive_1'."
    ),
    "short_rows": (
        "fewer cells than the header has. The last ones were taken as blank; check that the file "
        "is not cut short."
    ),
    "did_you_mean": "Did you mean '{column}'?",
    "map_the_column": (
        'If it holds counts, map it in the settings under [columns]; if not, to "ignore".'
    ),
    "unread.column": "column {name} was not understood, so was not read. {phrase}",
    "unread.headless_column": "column {count} has numbers but no header, so was not read. Head it.",
    # Why a zone is not fitted, and what its answer assumes
    "old_data": (
        "This is not advice for today. The data end in {year}, and the suggested action is what "
        "the model would have suggested then. It knows nothing of what has happened since."
    ),
    "without_drift": (
        "Transmission is held steady, as published, which leaves out any rise or fall that "
        "screening, detection and targets do not explain. On real counts that is too sure: see "
        "--drift."
    ),
    # Sampling and weighting
    "unconverged": "The fit has not converged.",
    "misfit": "The fit is a misfit: {reason}.",
    "model_flag": "Model {count}: {reason}.",
    "model_left_out": "Model {count} is left out: {reason}.",
    # Projections
    "no_screening_needed_uncosted": "Reaches {share} by {year} with no screening.",
    "stopping_rule_is_stochastic": (
        "Under {strategy}, the stochastic model is used, since its stopping rule needs it."
    ),
    # Costs and plans
    "planned_despite_warnings": (
        "The case table has warnings about {names}. The plan takes their figures as they are, so "
        "settle those first."
    ),
    # Runs that failed, and stored results
    "out_of_memory": "there was not enough memory. Run again with fewer draws or fewer jobs",
    "unfinished": "the run ended before this fit did. Run the command again",
    "worker_killed": (
        "its worker was killed, perhaps for want of memory. Run again with fewer draws or jobs"
    ),
    "worker_version": "a worker has ghatlib {theirs}. Install {ours} there",
    "unexpected": "unexpected {kind}: {reason}",
    "dask_workers_killed": (
        "its Dask workers were killed, perhaps for want of memory. Run again with fewer draws, or "
        "give each worker more memory"
    ),
    "cluster_error": "the cluster reports: {reason}",
    "file_unreadable": "{file}: cannot be read ({error}). Run `ghat {command}` again.",
    "run_again": "Run `ghat {command}` again: it redoes only what is needed.",
    "file_outdated": "{file}: made from other data or settings. {remedy}",
    "file_damaged": "{file}: this is truncated or damaged. {remedy}",
    "unbounded_drift": (
        "The fit is from an earlier release, in which drift could rise without bound. Fit it again."
    ),
    "outdated_fit": "The model has been corrected since this fit was made. Fit it again.",
    "outdated_projection": (
        "This projection is from an earlier release, and has since been corrected. Project it "
        "again."
    ),
}

_NEEDS_A_NEW_FIT = "If they were confirmed, the fit should be made again."
# For a reader who runs no commands: the same messages, without flags, keys or samplers' words.
PLAIN |= {
    "unread.column": "column {name} was not understood, so was not read.",
    "set_zeros": "The gaps may really be years without a case.",
    "set_checked": "Check the table against its source.",
    "set_column": "Check the table against its source.",
    "set_join": "If so, they should be fitted as one.",
    "add_or_skip": "Check that the zone still exists.",
    "map_the_strata": "Their counts are missing from the results.",
    "too_few_observations": "too few observations: {count}, where {total} are needed",
    "past_published_years": (
        "The table goes past {year}, and the published set-up was made for earlier years, with "
        "more cases."
    ),
    "without_drift": (
        "Transmission is held steady, but for the effects of screening, detection and targets. On "
        "real counts that makes the model too sure."
    ),
    "too_few_runs": (
        "The model can hardly explain the last years' counts, so do not rely on its chances. Check "
        "that a zero there means that cases were looked for."
    ),
    "few_cases": (
        "With so few cases, chance decides when transmission ends, and the deterministic model "
        "leaves chance out. Do not plan on its figures."
    ),
    "cases_stop_dead": (
        "{cases} stop dead in {year}, faster than an epidemic can; check that they were looked for"
    ),
    "early_target": (
        "The target year comes before the strategies start, so none of them can change the chance "
        "of elimination by then. Choose a later target year, or an earlier start."
    ),
    "try_drift": "transmission may have changed over time",
    "check_counts": "check those counts, and whether screening or targets changed",
    "use_endgame": _NEEDS_A_NEW_FIT,
    "set_perfect_spec": _NEEDS_A_NEW_FIT,
    "misfit": "The model does not follow the counts: {reason}.",
    "negative_pd": "The usual way to weigh the model's variants fails here.",
    "weighed_by_loo": "Another is used.",
    "unsound_weights": "Do not rely on their weights.",
    "chances_by_weighting": "{phrase} That changes the chance under {strategy}.",
    "few_draws": "That mean is rough, since it comes mostly from a few large outbreaks.",
    "rough_zones": "In some zones the DALYs are rough, as they come mostly from a few outbreaks.",
    "few_draws_column": "There are {count:,} such zones.",
    "rough_plan": "The DALYs that the plan averts come mostly from a few large outbreaks.",
    "targets_per_person": (
        "Where the length of river is not given, targets are priced for each person in the zone, "
        "which can be far dearer."
    ),
    "different_years": "Zones are costed from different years, each discounted to its own.",
    "set_prices": "The programme's own would be better.",
    "some_default_prices": "They still serve for some items.",
    "no_willingness_to_pay": (
        "No best value is named, since the worth of a DALY has not been given in this currency."
    ),
}
