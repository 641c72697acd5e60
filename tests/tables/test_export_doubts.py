"""What is doubtful, unread or wrong in an export is named. Every zone and count is invented."""

import io
import zipfile

import pytest

import ghatlib as gh
from ghatlib.errors import InputError
from spreadsheets import EXPORTS, PLAIN, clean, said, workbook


def test_a_month_not_observed_is_not_a_silent_zero(read):
    zones = read("zone,period,pop,active,passive\nA,2014S1,9000,1,NA\nA,2014S2,9000,2,3")
    assert said(zones.warnings, "row 2: no number for 'passive'")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("zone,period,pop,cases\nA,201401,99,1\nA,2014Q1,99,5", "row 3.*some of 2014 twice.*row 2"),
        ("zone,period,pop,cases\nA,201401,99,1\nA,Jan 2014,99,1", "some of 2014 twice"),
        ("zone,period,pop,cases\nA,2014-03-04,99,1\nA,2014-05-09,99,1", "has 2014 twice"),
        ("zone,period,pop,cases\nA,2009-10,99,1\nA,2010-11,99,1", "is not a year"),
        ("zone,period,pop,cases\nA,2014April,99,1", "is not a year"),
        ("zone,pop,2014,2015\nA,99,1,2\nB,99,3,-4", "row 3, column '2015': '-4' is negative"),
        ("zone,pop,2014,2014\nA,99,1,2", "columns 3 and 4 are both for '2014'"),
        ("zone,pop,2014,2015\nA,12,345,1,2", "row 2: has 5 cells"),
        ("Data,Period,zone,Value\nPop,2014,A,99\nCas,2014,A,x", "row 3, column 'Value': 'x'"),
        ("Data,Period,zone,Value\nPop,2014,A,99\nCas,2014,A,1\nCas,2014,A,2", "row 4.*twice"),
        ("Data,Period,zone,Value\nPop,2014,A,99\nMalaria,2014,A,1", "Not understood: 'Malaria'"),
        (
            "orgunitlevel3,orgunitlevel4,period,pop,cases\nA Zone de Santé,"
            "B Aire de Santé,2014,99,1",
            "row 2: is for a part of a zone",
        ),
        (
            {"2014": "zone,pop,cases\nA,99,1", "2015": "zone,pop,cases\nB,99,1\nA,99,-1"},
            "sheet '2015', row 3, column 'cases'",
        ),
        (
            {"Cas": "zone,year,cases\nA,2014,1", "Pop": "zone,year,pop\nB,2014,9\nA,2014,many"},
            "sheet 'Pop', row 3, column 'pop'",
        ),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_in_its_own_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(workbook(content) if isinstance(content, dict) else content)


def test_a_code_for_missing_is_told_from_a_count(read):
    text = (EXPORTS / "missing-code-999.csv").read_text()
    assert said(read(text).warnings, "row 3, column 'passive': 999", "code for missing")
    assert read(text.replace(",20\n", ",870\n")).warnings == ()


def test_numbers_that_were_not_read_are_named(read):
    text = "N°,zone,code ZS,year,pop,cases,Vus,Taux (%),Notes,\n1,A,81,2014,99,1,40,0.2,ok,7"
    first, second = read(text).warnings
    assert "'Vus'" in first and "column 10" in second
    assert len(read(text, columns={"Vus": "ignore"}).warnings) == 1


def test_a_new_reading_gives_way_to_an_old_one(read):
    text = "zone,year,pop,Examinés,Personnes dépistées,active,Cas confirmés\nA,2014,999,90,3,2,7"
    zones = read(text)
    assert (zones["A"].table.at[2014, "screened"], zones["A"].passive.isna().all()) == (90, True)
    assert said(zones.warnings, "'Personnes dépistées'") and said(zones.warnings, "'Cas confirmés'")


def test_sheets_that_were_not_read_are_named(read):
    sheets = {"THA": PLAIN, "Résumé": "zone,year,cases\nLomeka,2014,37", "Autre": "a,1\nb,2"}
    zones = read(workbook(sheets))
    assert clean(zones) == clean(read(PLAIN))
    assert said(zones.warnings, "'Résumé'", "not read") and said(zones.warnings, "'Autre'")
    chosen = read((EXPORTS / "sheet-per-year.xlsx").read_bytes(), sheet="2015")
    assert list(chosen["Vandi"].table.index) == [2015] and said(chosen.warnings, "sheet '2014'")


@pytest.mark.parametrize("name", ["kl Kwilu Province", "DPS Kwilu", "Kwillu"])
def test_declaring_a_province_of_the_drc_is_not_silent(tmp_path, name):
    text = (EXPORTS / "dhis2-province.csv").read_text().replace("kl Kwilu Province", name)
    (path := tmp_path / "cases.csv").write_text(text)
    zones = gh.read_zones(path, {"provinces": {name: {}}})
    assert zones["Lomeka"].province == name
    assert said(zones.warnings, "looks like Kwilu", "Bandundu's priors")


def test_what_no_province_means_is_said():
    path = EXPORTS / "no-province.csv"
    assert said(gh.read_zones(path).warnings, "no province for 'Lomeka'", "shared priors")
    assert said(gh.read_zones(path, {"preset": "drc"}).guesses, "no province for 'Lomeka'")
    assert gh.read_zones(path, {"preset": "mandoul"}).warnings == ()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'office:value-type="float" office:value="17"', b'table:formula="of:=1/0"', "formula"),
        (b'repeated="16384"', b'repeated="16384" office:value-type="float"', "past the limit"),
    ],
)
def test_an_open_document_is_guarded_like_a_workbook(read, old, new, message):
    with (
        zipfile.ZipFile(EXPORTS / "open-document.ods") as source,
        zipfile.ZipFile(changed := io.BytesIO(), "w") as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    with pytest.raises(InputError, match=message):
        read(changed.getvalue())
