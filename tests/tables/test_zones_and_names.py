"""Names, provinces and the collection of zones."""

import csv
import io
import pickle
from dataclasses import replace

import pandas as pd
import pytest

from ghatlib.app.readers.sheets.own_csv import csv_text, read_own_csv
from ghatlib.app.readers.spellings import loose_key
from ghatlib.errors import InputError
from ghatlib.zones.names import name_key
from ghatlib.zones.provinces import PRESENT_PROVINCES, former_province
from ghatlib.zones.zone import Zones

AWKWARD = [
    "007",
    "7",
    "NA",
    "-",
    "=x",
    "'=x",
    "+1",
    "@a",
    "a;=b",
    'a "b", c',
    "../x",
    "True",
    "1e3",
]


def table(*rows):
    return "zone,province,year,population,cases\n" + "".join(f"{row},999,1\n" for row in rows)


def test_name_keys():
    assert len({name_key(name) for name in ("Yasa Bonga", "yasa-bonga", " YÁSA\xa0BONGA")}) == 1
    distinct = [
        "刚果",
        "乍得",
        "Чай",
        "Чаи",
        "कि",
        "की",
        "-",
        "--",
        "..",
        "?",
        "1-1",
        "11",
        "=x",
        "x",
    ]
    assert len({name_key(name) for name in distinct}) == len(distinct)


@pytest.mark.parametrize(
    ("one", "other"),
    [("Maluku II", "maluku 2"), ("N'Sele", "Sele"), ("Tshikapa", "Shikapa"), ("Ngbaka", "Gbaka")],
)
def test_loose_keys_follow_the_paper(one, other):
    assert loose_key(one) == loose_key(other) != loose_key("Maluku I")


def test_provinces():
    assert (len(PRESENT_PROVINCES), sum(map(len, PRESENT_PROVINCES.values()))) == (11, 26)
    typed = ["Kongo-Central", "KASAÏ", "Haut-Lomami", "Lomami", "Province Orientale", "Boké"]
    former = ["Bas Congo", "Kasai Occidental", "Katanga", "Kasai Oriental", "Orientale", None]
    assert [former_province(name) for name in typed] == former


def test_other_provinces(read):
    text = table("A,BOKE,2010")
    assert read(text, other_provinces=["Boké"])["A"].province == "Boké"
    assert read(text, other_provinces=None)["A"].province == "BOKE"


@pytest.mark.parametrize(
    ("first", "second", "labels"),
    [
        ("Bandundu,2014", "Kwilu,2016", ["Bili"]),
        ("Equateur,2014", "Mongala,2016", ["Bili"]),
        ("Equateur,2016", "Mongala,2016", ["Bili (Equateur)", "Bili (Mongala)"]),
        ("Kwango,2014", "Kwilu,2016", ["Bili (Kwango)", "Bili (Kwilu)"]),
        ("Nord-Ubangi,2016", "Bas-Uele,2016", ["Bili (Equateur)", "Bili (Orientale)"]),
    ],
)
def test_namesakes(read, first, second, labels):
    zones = read(table(f"Bili,{first}", f"Bili,{second}"))
    assert list(zones) == list(read(csv_text(zones.to_frame()))) == labels


@pytest.mark.parametrize("province", ["Bandundu", ""])
def test_a_row_that_fits_two_namesakes(read, province):
    with pytest.raises(InputError, match=r"row 4, column 'province'.*Kwango and Kwilu"):
        read(table("Bili,Kwilu,2016", "Bili,Kwango,2016", f"Bili,{province},2010"))


def test_lookup(read):
    zones = read(table("Yasa Bonga,Kwilu,2016", "Bili,Mongala,2016", "Bili,Ituri,2016"))
    assert zones["yasa-bonga"].name == "Yasa Bonga"
    assert zones["bili (ituri)"].province == "Orientale"
    assert "YASA BONGA" in zones
    assert "Bili" not in zones
    assert zones.get("Nowhere") is None
    assert list(zones.select(["yasabonga", "Yasa Bonga"])) == ["Yasa Bonga"]
    assert list(pickle.loads(pickle.dumps(zones))) == list(zones)
    with pytest.raises(InputError) as raised:
        zones.select(["Yasa Bongo", "Bili"])
    assert "Did you mean 'Yasa Bonga'" in raised.value.problems[0]
    assert "'Bili (Equateur)' and 'Bili (Orientale)'" in raised.value.problems[1]


def test_zones_made_by_hand(read):
    zone = read(table("A,Kwilu,2016"))["A"]
    assert list(Zones([replace(zone, province="Katanga"), zone])) == ["A (Bandundu)", "A (Katanga)"]
    with pytest.raises(InputError, match="Two zones"):
        Zones([zone, replace(zone, name="a")])


def test_awkward_names_come_back_as_typed_and_run_nothing(read, tmp_path):
    frame = pd.DataFrame({"zone": AWKWARD, "year": 2010, "population": 999, "cases": 1})
    assert sorted(read(csv_text(frame))) == sorted(AWKWARD)
    frame["change"] = -0.1
    text = csv_text(frame)
    for delimiter in ",;":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert {cell for cell in cells if cell[0] in "=+-@"} <= {"-0.1"}
    for rows in (frame, frame[:2]):
        (tmp_path / "own.csv").write_text(csv_text(rows))
        pd.testing.assert_frame_equal(read_own_csv(tmp_path / "own.csv"), rows)


@pytest.mark.parametrize("content", [b"", b'zone,x\n"cut sho', b"\xff\xfe"])
def test_a_damaged_csv_of_our_own(tmp_path, content):
    (tmp_path / "own.csv").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        read_own_csv(tmp_path / "own.csv")


def test_areas_are_the_provinces_as_the_user_wrote_them(read):
    zones = read(
        "zone,province,Ancienne province,year,population,passive\n"
        "A,Bandundu,,2014,9000,1\nA,KWILU,,2016,9000,2\n"
        "B,Kwilu,Bandundu,2016,9000,5\nC,kl Kwilu Province,,2016,9000,11\n"
        "D,Maï-Ndombe,,2016,9000,23\nE,,Bandundu,2016,9000,47\nF,,,2016,9000,95\n"
    )
    areas = ["Kwilu", "Kwilu", "Kwilu", "Maï-Ndombe", "Bandundu", None]
    assert [zone.area for zone in zones.values()] == areas
    assert [zone.province for zone in zones.values()] == ["Bandundu"] * 5 + [None]
    assert replace(zones["A"], province="Katanga").area == "Katanga"
