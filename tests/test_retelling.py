"""What a results folder stores in English is told again in French, and the user's text is kept."""

import re
from contextlib import suppress
from itertools import chain, product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from babel.messages.extract import extract_from_dir
from hypothesis import given, settings
from hypothesis import strategies as st

import ghatlib as gh
from ghatlib import retelling
from ghatlib.errors import InputError
from ghatlib.inference.checks import check_counts
from ghatlib.language import catalogue, speaking
from ghatlib.report.explorer import leanings
from ghatlib.retelling import is_retold, retold
from ghatlib.settings.parameters import PARAMETERS
from ghatlib.settings.presets import PRESETS, planning_strategies
from ghatlib.tables.cases import read_table
from ghatlib.tables.sheets.findings import Findings, Spot, listing
from ghatlib.wording import more_deaths

TESTS = Path(__file__).parent
FIELD = re.compile(r"\{(\w+)(?::[^{}]*)?\}")
TEMPLATES = {m.id: m.string for m in catalogue("fr") if retelling.FLAG in m.flags}
AWKWARD = ["L'Île", "a, b and c", "St. Paul; north: 1,234.5%", "{year} \\1 $", "=1+1", "007", "é\n"]


@pytest.fixture(autouse=True)
def french():
    with speaking("fr"):
        yield


def plain(text):
    return re.sub("[\u00a0\u202f]", " ", retold(text))


def untold(texts):
    assert texts
    return [text for text in texts if not is_retold(text)]


def test_english_is_left_alone():
    with speaking("en"):
        assert retold("no cases detected") == "no cases detected" and is_retold("anything")


def test_the_catalogue_has_what_is_marked_and_no_more():
    found = extract_from_dir(Path(gh.__file__).parent, keywords={"stored": None})
    assert {each[2] for each in found} | set(retelling.UNMARKED) == set(TEMPLATES)
    for english, french in TEMPLATES.items():
        assert french and set(FIELD.findall(english)) == set(FIELD.findall(french)), english


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(AWKWARD), min_size=1, max_size=11), st.integers(1998, 2100))
def test_every_template_is_retold_and_keeps_what_filled_it(typed, year):
    years = [str(year + k) for k in range(len(typed))]
    with speaking("en"):
        values = {
            **dict.fromkeys(("year", "first", "last"), (years[0], years[:1])),
            **dict.fromkeys(("count", "total", "code", "old", "new"), ("1,234", ["1\u202f234"])),
            **dict.fromkeys(("share", "best"), (">99.5%", [">99,5\u00a0%"])),
            **dict.fromkeys(("years", "models"), (listing(years), years[:8])),
            **dict.fromkeys(("name", "other_name"), (f"'{typed[0]}'", typed[:1])),
            **dict.fromkeys(("phrase", "remedy", "reason"), ("try --drift", ["essayez --drift"])),
            "names": (listing(f"'{each}'" for each in typed), typed[:8]),
            "keys": ("a_1 and b", ["a_1 et b"]),
            "cases": ("passive cases", ["cas passifs"]),
            **dict.fromkeys(("weighting", "kind"), ("loo", ["loo"])),
            "phrases": ("<1% by dic, 5% by loo", ["selon dic, 5\u00a0% selon loo"]),
        }
    for template, french in TEMPLATES.items():
        own = {name: values.get(name, (typed[0], typed[:1])) for name in FIELD.findall(template)}
        english = FIELD.sub(lambda field, own=own: own[field[1]][0], template)
        kept = [part for _, parts in own.values() for part in parts] + FIELD.split(french)[::2]
        for text in (english, f"{typed[-1]}.csv: {english}")[: 2 - template.startswith("{")]:
            assert is_retold(text), text
            assert all(part.removesuffix(".") in retold(text) for part in kept), retold(text)


def test_joined_sentences_are_each_retold_and_the_unknown_is_kept():
    text = "The fit has not converged. Ask Kinshasa. Model 4 is left out: no tsetse."
    french = "L’ajustement n’a pas convergé. Ask Kinshasa. Le modèle 4 est écarté : no tsetse."
    assert plain(text) == french and not is_retold(text)
    assert plain("thinning passed 200; the ESS ended under 1,000") == (
        "l’espacement des tirages a dépassé 200 ; "
        "le nombre effectif de tirages est resté sous 1 000"
    )
    for own in ("no tsetse", "cases were lost; sorry", "Under review: later", "", "x: y. " * 7000):
        assert retold(own) == own


def test_a_warnings_place_is_retold_and_its_names_are_kept():
    def trace(row, column):
        return Spot(f"rows and columns.xlsx, sheet '{2014 + (row > 11)}'", row, "Zone: row 1")

    findings = Findings("rows and columns.xlsx", trace=trace)
    with speaking("en"):
        findings.warn("is not a zone with cases, so was not read.", range(1, 13), "zone")
    assert plain(findings.warnings[0]) == (
        "rows and columns.xlsx, feuille « 2014 », lignes 1, 2, 3, 4, 5, 6, 7, 8 et 3 autres, "
        "colonne « Zone: row 1 » ; feuille « 2015 », ligne 12, colonne « Zone: row 1 » : n’est pas "
        "une zone ayant des cas, et n’a donc pas été lu."
    )


def test_the_warnings_about_real_exports_are_retold():
    warnings = []
    for path in (TESTS / "tables" / "simulated_exports").iterdir():
        with speaking("en"), suppress(InputError):
            warnings += read_table(path).warnings
    assert not untold(warnings)


def test_every_warning_about_a_table_is_marked():
    for path in Path(gh.__file__).parent.glob("tables/**/*.py"):
        assert not re.search(r"\.warn\(\s*f?[\"']", path.read_text(encoding="utf-8")), path


@pytest.mark.parametrize("drift", [False, True])
def test_every_kind_of_misfit_is_retold(drift):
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
    assert not untold([f"The fit is a misfit: {reason}." for reason in reasons if reason])


@pytest.mark.parametrize("folder", sorted(TESTS.glob("release/simulated_*")), ids=lambda p: p.name)
def test_what_a_released_folder_holds_is_retold(folder):
    with speaking("en"):
        results = gh.open_results(folder)
        texts = [*results.warnings, *results.summary["reason"].dropna()]
        texts += list(results.table("least_effort")["verdict"])
        for label in results.projected:
            texts += [*results.notes(label), *chain(*leanings(results, label).values())]
    assert set(untold(texts)) <= {each.skip for each in results.settings.zones.values()}


def test_what_is_said_of_a_zone_with_gaps_is_retold():
    table = pd.DataFrame({"zone": "A", "year": range(2010, 2015), "population": 9000, "passive": 1})
    table = table.assign(screened=[900, None, 2, 900, None], active=[5, 30, 3, 1, None])
    texts = []
    for parameters in ({"vc_start": 2012, "vc_share": 0.5}, {"vc_reduction": 0.8, "vc_share": 1}):
        with speaking("en"):
            model = gh.Model(read_table(table)["A"], {"parameters": parameters}, until=2013)
            texts += [*model.notes, *model.cautions, model.skip_reason]
    assert len(set(texts)) >= 8 and not untold(texts)


def test_the_settings_own_words_are_retold():
    strategies = [*planning_strategies().values()]
    strategies += [each for preset in PRESETS.values() for each in preset.strategies(2020).values()]
    texts = [each.description for each in strategies]
    with speaking("en"):
        texts += [more_deaths(deaths) for deaths in (0.5, 1, 1234)]
    assert not untold(texts + [each.meaning for each in PARAMETERS.values()])
