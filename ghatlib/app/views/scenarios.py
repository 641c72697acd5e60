"""This module presents the evidence for each scenario, and each zone's action under it."""

from collections.abc import Sequence
from typing import Any

from ghatlib.app.store.scenario_files import DECISIVE
from ghatlib.app.store.scenarios import BASE, scenarios_of
from ghatlib.app.views.columns import Column, Form, Table, percent
from ghatlib.app.views.terms import heading, in_words
from ghatlib.app.views.view import View
from ghatlib.messages.language import N_, _, number, translated
from ghatlib.messages.message import listing
from ghatlib.settings.natural_history import PUBLISHED
from ghatlib.settings.variants import VARIANTS

# Each of our scenarios' name in words, and what it supposes.
_OURS = {
    "carriers": (
        N_("Hidden carriers"),
        N_("It supposes that a quarter of infections stay unseen in the skin, for years."),
    ),
    "animals": (N_("Animal reservoir"), N_("It supposes that animals carry the infection too.")),
    "all_attend": (
        N_("Everyone attends"),
        N_("It supposes that people at high risk are screened too."),
    ),
    "always_confirmed": (
        N_("No false cases"),
        N_("It supposes that no reported case was ever false."),
    ),
    "weak_targets": (
        N_("Weaker targets"),
        N_("It supposes that new targets cut flies by only 60%."),
    ),
}
_UNTESTED = {
    ("carriers", "animals"): N_("Hidden human carriers and infected animals are assumed absent."),
    ("carriers",): N_("Hidden human carriers are assumed absent."),
    ("animals",): N_("Infected animals are assumed absent."),
}


def title(view: View, name: str) -> str:
    """Return a scenario's name in words. The user's own stay as typed."""
    if name == BASE:
        return _("Main results")
    return _(_OURS[name][0]) if _is_ours(view, name) else name


def _is_ours(view: View, name: str) -> bool:
    record, settings = view.results.sensitivity_record, view.results.settings
    ours = scenarios_of(settings.model_copy(update={"scenarios": {}}))
    return record is not None and record.scenarios[name] == ours.get(name)


def _named(view: View, names: Sequence[str]) -> str:
    return translated(listing([_("“{name}”", name=title(view, k)) for k in names], len(names)))


def untested(view: View, labels: Sequence[str]) -> str:
    """Return a line on whichever of carriers and animals are assumed absent and were not tried."""
    results, settings = view.results, view.results.settings
    record, added = results.sensitivity_record, settings.natural_history.compartments
    new = (each for name, each in added.items() if name not in PUBLISHED.compartments)
    zones = {k: results.records[k].to_zone() for k in labels}  # and not those of every zone
    given = [local.parameters for k in labels for local in settings.layers(zones[k])]
    variants = [VARIANTS[fit.model] for k in labels for fit in results.records[k].fitted]
    present = {
        "carriers": any(each.p_blood not in (None, 1) for each in given)
        or any(not each.stage and each.infectious != "0" for each in new),
        "animals": any(variant.animals for variant in variants),
    }
    left = tuple(k for k in present if not (present[k] or (record and k in record.scenarios)))
    how = _("To test that, run “ghat sensitivity” on the results.")
    return f"{_(_UNTESTED[left])} {how}" if left else ""


def warning(view: View) -> list[str]:
    """Return sentences on any scenario that the counts favour by more than 100 to 1."""
    if not (record := view.results.sensitivity_record) or not (favoured := record.favoured()):
        return []
    best, first = record.evidence()[favoured[0]], _named(view, favoured[:1])
    text = N_(
        "The counts favour the scenario {scenario} over the main results, by more than 100 to 1."
    )
    said = [_(text, scenario=first)]
    if _is_ours(view, favoured[0]):
        said.append(_(_OURS[favoured[0]][1]))
    if best.zones > 1:
        text = N_("It fits better in {count} of {total} zones.")
        said.append(_(text, count=number(best.favouring), total=number(best.zones)))
    if favoured[1:]:
        said.append(_("The counts also favour {scenarios}.", scenarios=_named(view, favoured[1:])))
    return [*said, _("So the chances in the main results may be wrong.")]


def evidence(view: View) -> Table:
    """Return a table of the evidence for each scenario, the best supported first."""
    record = view.results.sensitivity_record
    assert record
    found, zones = record.evidence(), [_changes(view, label) for label in record.outcomes]
    sums = [each.log_bayes_factor for each in found.values()]
    verdicts = [
        _("Favoured") if k > DECISIVE else _("Rejected") if k < -DECISIVE else _("Undecided")
        for k in sums
    ]
    own = _("A scenario from your settings.")
    supposed = [_(_OURS[name][1]) if _is_ours(view, name) else own for name in found]
    shares = [
        _("{count} of {total}", count=number(each.favouring), total=number(each.zones))
        if each.log_bayes_factor or not each.zones
        else _("The fits are the same")
        for each in found.values()
    ]
    moved = [sum(name in changed for changed in zones) for name in found]
    return {
        "scenario": Column(heading("scenario"), [title(view, name) for name in found]),
        "supposes": Column(_("Meaning"), supposed),
        "verdict": Column(_("Verdict of the counts"), verdicts),
        "evidence": Column(_("Summed log Bayes factor"), sums, Form.TENTHS),
        "favouring": Column(_("Zones that fit it better"), shares),
        "moved": Column(_("Zones where the advice fails"), moved, Form.WHOLE),
    }


def _changes(view: View, label: str) -> dict[str, str]:
    """Return a zone's action under each scenario that changes it.

    A scenario maps to an empty string if the action stays the same, but the suggested strategy no
    longer meets the goal.
    """
    (base, *others), goal = of_zone(view, label), view.options.target_probability
    return {
        row["scenario"]: row["action"] if row["action"] != base["action"] else ""
        for row in others
        if row["status"] != "failed"
        and (row["action"] != base["action"] or row["p_eot_strategy"] < goal)
    }


def left_out(view: View) -> str:
    """Return a sentence that counts any fits left out of the summed evidence, or else ""."""
    rows = view.results.table("sensitivity")
    text = N_("Fits that failed or did not converge are left out of the sums: {count}.")
    return _(text, count=number(count)) if (count := (rows["status"] != "ok").sum()) else ""


def by_zone(view: View) -> Table:
    """Return a table of each zone's action, chance and risk under each scenario."""
    rows = view.results.table("sensitivity").fillna({"action": "", "check": ""})
    columns = view.zone_columns(rows["zone"])
    simulated = [_("Simulated data")] * view.simulated
    marks = [", ".join(simulated + _marks(row)) for row in rows.itertuples()]
    return columns | {
        "warning": columns["warning"]._replace(values=marks),
        "scenario": Column(heading("scenario"), [title(view, k) for k in rows["scenario"]]),
        "action": Column(heading("action"), [in_words("action", k) for k in rows["action"]]),
        **{k: view.chance_column(heading(k), rows[k]) for k in ("p_eot", "p_return")},
        "evidence": Column(heading("log_bayes_factor"), [*rows["log_bayes_factor"]], Form.TENTHS),
        "strategy": view.strategy_column(rows["strategy"]),
        "p_eot_strategy": view.chance_column(heading("p_eot_strategy"), rows["p_eot_strategy"]),
    }


def _marks(row: Any) -> list[str]:
    status = [in_words("status", row.status)] * (row.status != "ok")
    return status + [_("Misfit")] * (row.check == "misfit")


def of_zone(view: View, label: str) -> list[dict[str, Any]]:
    """Return the zone's rows of ``sensitivity.csv``, each with its ``title`` and any ``marks``."""
    if view.results.sensitivity_record is None:
        return []
    rows = view.results.table("sensitivity", label).itertuples()
    return [k._asdict() | {"title": title(view, k.scenario), "marks": _marks(k)} for k in rows]


def whether_it_holds(view: View, label: str) -> list[str]:
    """Return sentences on whether a zone's advice holds under each scenario."""
    if not (rows := of_zone(view, label)) or not (record := view.results.sensitivity_record):
        return []
    (base, *others), goal, sums = rows, view.options.target_probability, record.evidence()
    failed = [row["scenario"] for row in others if row["status"] == "failed"]
    rejected: list[str] = []
    changes: dict[str, list[str]] = {}
    for name, other in _changes(view, label).items():
        is_rejected = sums[name].log_bayes_factor < -DECISIVE
        (rejected if is_rejected else changes.setdefault(other, [])).append(name)
    action = in_words("action", base["action"])
    text = N_("This advice holds under every scenario that was tried.")
    if changes:
        text = N_("This advice does not hold under every scenario.")
    elif rejected:
        text = N_("This advice holds under every scenario that the counts do not reject.")
    said = [_("The main results suggest “{action}”.", action=action), _(text)]
    for other, names in changes.items():
        text = N_("Under {scenarios}, the suggested strategy falls short of the goal of {goal}.")
        text = N_("Under {scenarios}, it would be “{action}”.") if other else text
        words = {"action": in_words("action", other), "goal": percent(goal)}
        said.append(_(text, scenarios=_named(view, names), **words))
    for text, names in (
        (N_("It would not hold under {scenarios}, which the counts reject."), rejected),
        (N_("The zone could not be fitted under {scenarios}."), failed),
    ):
        said += [_(text, scenarios=_named(view, names))] * bool(names)
    return said


def overruling(view: View, label: str) -> str:
    """Return a sentence on any favoured scenario that bars a zone from stopping, or else ""."""
    if not isinstance(name := getattr(view.stopping[label], "overruled_by", None), str):
        return ""
    return _(
        "Work could stop by the main results, but not under the scenario {scenario}, which the "
        "counts favour by more than 100 to 1.",
        scenario=_named(view, [name]),
    )
