"""A message survives a results folder and is told in French, and the user's text is kept."""

import ast
import pickle
import re
from contextlib import suppress
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ghatlib as gh
from ghatlib.app.readers.cases import read_table
from ghatlib.app.readers.sheets.findings import Findings, Spot
from ghatlib.app.store.messages import dumps, from_json, loads
from ghatlib.app.store.older_messages import EARLIER, recognised
from ghatlib.app.views.view import View
from ghatlib.errors import InputError
from ghatlib.inference.checks import check_counts
from ghatlib.messages.language import _, is_translated, speaking, translated
from ghatlib.messages.message import (
    PLAIN,
    TEXTS,
    joined,
    listing,
    mentions,
    message,
    parsed,
    quoted,
)
from ghatlib.messages.numbers import more_deaths
from ghatlib.settings.parameters import PARAMETERS
from ghatlib.settings.presets import STRATEGY_SETS

TESTS = Path(__file__).parent
AWKWARD = ["L'Île", "a, b and c", "St. Paul; north: 1,234.5%", "{year} \\1 $", "=1+1", "007", "é\n"]


@pytest.fixture(autouse=True)
def french():
    with speaking("fr"):
        yield


def plain(text):
    return re.sub("[\u00a0\u202f]", " ", translated(text))


def untold(texts):
    assert texts
    return [text for text in texts if not is_translated(text)]


def fields(template):
    return {name for _words, name, _form in parsed(template) if name}


def test_every_message_is_made_with_its_own_fields_and_none_is_unused():
    made = set()
    for path in Path(gh.__file__).parent.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "message":
                ids = {getattr(each, "value", None) for each in ast.walk(call.args[0])}
                ids = {each for each in ids if isinstance(each, str)} - {"id"}
                for each in ids - {"joined", "clause", "figures"}:
                    assert {k.arg for k in call.keywords} == fields(TEXTS[each]), each
                made |= ids
    only_stored = {"no_screening_needed_uncosted", "stopping_rule_is_stochastic", "year_not_over"}
    only_stored |= {"too_many_cases"}
    assert all(fields(text) <= fields(TEXTS[each]) for each, text in PLAIN.items())
    assert set(TEXTS) - made == only_stored
    assert all(fields(old) == fields(TEXTS[each]) for old, each in EARLIER.items())


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(AWKWARD), min_size=1, max_size=11), st.integers(1998, 2100))
def test_every_message_is_stored_and_recognised_and_keeps_what_filled_it(typed, year):
    names = [message("quoted", typed=each) for each in typed]
    years = listing(str(year + k) for k in range(len(typed)))
    values = {
        **dict.fromkeys(("year", "first", "last"), year),
        **dict.fromkeys(("count", "total", "code", "old", "new"), np.int64(1234)),
        **dict.fromkeys(("share", "best"), 0.5),
        **dict.fromkeys(("years", "models"), years),
        **dict.fromkeys(("name", "other_name"), names[0]),
        **dict.fromkeys(("phrase", "remedy", "reason", "phrases"), message("try_drift")),
        **dict.fromkeys(("weighting", "kind"), "loo"),
        "names": listing(names),
        "keys": listing(["a_1", "b"]),
        "cases": message("passive_cases"),
    }
    for each, template in TEXTS.items():
        own = {name: values.get(name, typed[0]) for name in fields(template)}
        made = message(each, **own)
        french = translated(made)
        assert all(translated(value) in french for value in own.values() if isinstance(value, str))
        assert all(words in french for words, *_rest in parsed(_(template)))
        (stored,) = loads(dumps([made]))
        for copy in (stored, pickle.loads(pickle.dumps(made))):
            assert (copy, copy.id, translated(copy)) == (made, each, french)
        if each not in ("quoted", "and", "more", "placed", "in_sheet"):
            older = recognised(str(made))
            assert older == made and translated(older) == french, each


def test_the_users_text_is_never_taken_for_a_message():
    (own,) = loads(dumps(["no cases detected"]))
    assert translated(own) == "no cases detected" and not is_translated(own)
    assert not mentions(quoted("was not read"), "unread")
    assert mentions(joined(["a", message("unread.empty_heading")]), "unread")


@pytest.mark.parametrize("rest", [{"id": "later"}, {"id": "in_year", "values": {}}, {"id": []}])
def test_a_message_that_is_not_known_stays_in_english(rest):
    assert translated(from_json({"text": "In 2030", "values": {}} | rest)) == "In 2030"


def test_older_sentences_are_each_recognised_and_the_unknown_is_kept():
    text = recognised("The fit has not converged. Ask Kinshasa. Model 4 is left out: no tsetse.")
    french = "L’ajustement n’a pas convergé. Ask Kinshasa. Le modèle 4 est écarté : no tsetse."
    assert plain(text) == french and not is_translated(text)
    assert plain(recognised("thinning passed 200; the ESS ended under 1,000")) == (
        "l’espacement des tirages a dépassé 200 ; "
        "le nombre effectif de tirages est resté sous 1 000"
    )
    for own in ("no tsetse", "cases were lost; sorry", "Under review: later", "", "x: y. " * 7000):
        assert translated(recognised(own)) == own


def test_a_warnings_place_is_translated_and_its_names_are_kept():
    def trace(row, column):
        sheet = message("sheet", name=quoted(2014 + (row > 11)))
        source = message("in_sheet", file="rows and columns.xlsx", sheet=sheet)
        return Spot(source, row, "Zone: row 1")

    findings = Findings("rows and columns.xlsx", trace=trace)
    with speaking("en"):
        findings.warn(message("unread.zone_without_cases"), range(1, 13), "zone")
    (warning,) = findings.warnings
    assert translated(recognised(str(warning))) == translated(warning)
    assert plain(warning) == (
        "rows and columns.xlsx, feuille « 2014 », lignes 1, 2, 3, 4, 5, 6, 7, 8 et 3 autres, "
        "colonne « Zone: row 1 » ; feuille « 2015 », ligne 12, colonne « Zone: row 1 » : n’est pas "
        "une zone ayant des cas, et n’a donc pas été lu."
    )


def test_the_warnings_about_real_exports_are_translated():
    warnings = []
    for path in (TESTS / "tables" / "simulated_exports").iterdir():
        with speaking("en"), suppress(InputError):
            warnings += read_table(path).warnings
    assert not untold(warnings)


def test_every_warning_about_a_table_is_marked():
    readers = Path(gh.__file__).parent / "app" / "readers"
    paths = [path for path in readers.rglob("*.py") if path.parent.name != "places"]
    assert len(paths) > 10
    for path in paths:
        assert not re.search(r"\.warn\(\s*f?[\"']", path.read_text(encoding="utf-8")), path


@pytest.mark.parametrize("drift", [False, True])
def test_every_kind_of_misfit_is_translated(drift):
    steady = np.full(16, 100.0)
    drawn = np.random.default_rng(1).poisson(steady, (3, 2000, 16))
    changes = [np.r_[np.zeros(15), 35], np.r_[np.zeros(8), [15] * 8], np.linspace(17, -10, 16)]
    changes += [np.r_[[40] * 5, np.zeros(11)], np.r_[np.zeros(12), [100] * 4]]
    reasons = set()
    for route, change, sign in product(range(3), changes, (1, -1)):
        reported = np.tile(steady, (3, 1))
        reported[route] += sign * change
        history = SimpleNamespace(reported=reported, years=np.arange(2000, 2016))
        reasons.add(check_counts(history, drawn, drift).reason)
    for kind in (" in 2015", "since", "from", "rise", "fall", "stop dead", "above", "below"):
        assert any(kind in reason for reason in reasons), kind
    assert not untold([reason for reason in reasons if reason])


@pytest.mark.parametrize("folder", sorted(TESTS.glob("release/simulated_*")), ids=lambda p: p.name)
def test_what_a_released_folder_holds_is_translated(folder):
    with speaking("en"):
        results = gh.open_results(folder)
        view, texts = View(results), [*results.warnings]
        texts += [
            fit.reason for k in results.zones for fit in results.records[k].fits if fit.reason
        ]
        for label in results.projected:
            texts += [*results.verdicts(label), *view.faults(label), *view.assumptions(label)]
            texts += view.notes(label)
    assert set(untold(texts)) <= {each.skip for each in results.settings.zones.values()}


def test_what_is_said_of_a_zone_with_gaps_is_translated():
    table = pd.DataFrame({"zone": "A", "year": range(2010, 2015), "population": 9000, "passive": 1})
    table = table.assign(screened=[900, None, 2, 900, None], active=[5, 30, 3, 1, None])
    texts = []
    for parameters in ({"vc_start": 2012, "vc_share": 0.5}, {"vc_reduction": 0.8, "vc_share": 1}):
        with speaking("en"):
            model = gh.Model(read_table(table)["A"], {"parameters": parameters}, until=2013)
            texts += [*model.notes, *model.cautions, model.skip_reason]
    assert len(set(texts)) >= 8 and not untold(texts)


def test_the_settings_own_words_are_translated():
    texts = [each["description"] for one in STRATEGY_SETS.values() for each in one.values()]
    texts += [k.meaning for k in PARAMETERS.values()]
    texts += [more_deaths(deaths) for deaths in (0.5, 1, 1234)]
    assert [text for text in texts if _(text) == text] == []
