"""A total is known by its name or by its arithmetic, and a zone is never taken for one."""

import numpy as np
import pandas as pd
import pytest

import ghatlib as gh
from spreadsheets import said

HEADER = "province,zone,year,population,screened,cases\n"
A = ["Kwilu,A,2014,121433,31207,17", "Kwilu,A,2015,125076,28511,11"]
B = ["Kwilu,B,2014,80412,9130,4", "Kwilu,B,2015,82824,7045,2"]
C = ["Kwango,C,2014,50119,4002,1", "Kwango,C,2015,51623,3877,0"]
AB = ["{},2014,201845,40337,21", "{},2015,207900,35556,13"]
ABC = ["{},2014,251964,44339,22", "{},2015,259523,39433,13"]


def named(rows, name):
    return [row.format(name) for row in rows]


def test_a_provinces_subtotal_is_not_a_zone():
    names = ["Totalia", "Somme", "Total Kwilu", "Sous-total", "Kwilu total"]
    table = pd.DataFrame({"zone": names, "year": 2010, "population": 1000, "cases": 3})
    zones = gh.read_zones(table)
    assert list(zones) == ["Somme", "Totalia"]
    assert any("skipped, as totals" in guess for guess in zones.guesses)


@pytest.mark.parametrize("by_year", [False, True])
@pytest.mark.parametrize(
    "rows",
    [
        [*A, *B, *named(AB, "Kwilu,Pool Nord"), *C],
        [*C, *named(AB, "Kwilu,Pool Nord"), *A, *B],
        [*A, *C, *B, *named(AB, "Kwilu,Kwilu")],
        [*A, *B, *named(AB, "Kwilu,"), *C, *named(ABC, ",")],
        [*C, *named(AB, "Kwilu,"), *A, *B],
        [*named(ABC, "RDC,Jumla"), *A, *B, *named(AB, "Kwilu,Jumla ndogo"), *C],
        [*A, *B, *named(AB, "Total Kwilu,"), *C, *(row.replace(",C,", ",Kwango,") for row in C)],
        [*A, *B, *C, "Kwilu,DPS Kwilu,2014,5000000,40337,21", "Kwilu,DPS Kwilu,2015,,35556,13"],
        [*A, *B, *C, "Kwilu,kl Kwilu Province,2014,5000000,90000,80"],
    ],
)
def test_totals_under_any_name_and_in_any_place(read, rows, by_year):
    rows = sorted(rows, key=lambda row: row.split(",")[2]) if by_year else rows
    found, plain = (read(HEADER + "\n".join(each)) for each in (rows, [*A, *B, *C]))
    pd.testing.assert_frame_equal(found.to_frame(), plain.to_frame())


def test_a_total_does_not_fill_a_year_that_the_zone_above_lacks(read):
    rows = [*A, B[1], "Kwilu,,2014,121433,31207,17", "Kwilu,,2015,207900,35556,13"]
    assert list(read(HEADER + "\n".join(rows))["B"].table.index) == [2015]


def test_one_provinces_total_vouches_for_a_small_ones(read):
    rows = ["Kwilu,A,9000,1", "Kwilu,B,8000,2", "Kwilu,Kwilu,17000,3", "Kwango,C,5000,1"]
    rows += ["Kwango,Kwango,5000,1", ",Toutes les zones,22000,4"]
    text = "year,province,zone,pop,cases\n" + "\n".join(f"2014,{row}" for row in rows)
    assert list(read(text)) == ["A", "B", "C"]


def test_a_nameless_row_that_is_no_total_is_refused(read):
    with pytest.raises(gh.InputError, match="row 4, column 'zone': the cell is blank"):
        read(HEADER + "\n".join([*C, "Kwilu,,2016,9000,10,1"]))


def test_a_total_with_a_slip_is_pointed_out(read):
    rows = [*A, *B, "Kwilu,Pool,2014,201845,40337,21", "Kwilu,Pool,2015,207900,35556,14"]
    zones = read(HEADER + "\n".join(rows))
    assert "Pool" in zones and said(zones.warnings, "may be totals", "'Pool'")


@pytest.mark.parametrize("name", ["Mosango", "Bandundu"])
def test_small_and_round_numbers_prove_nothing(read, name):
    rows = ["A,2014,50000,0", "B,2014,50000,1", f"{name},2014,100000,1"]
    assert name in read("\n".join(["zone,year,population,cases", *rows]))


def test_no_zone_of_a_country_near_elimination_is_lost():
    rng = np.random.default_rng(14)
    zones = pd.DataFrame({"zone": [f"Z{number}" for number in range(2000)]})
    zones["population"] = rng.integers(5, 30, len(zones)) * 10_000
    table = zones.merge(pd.DataFrame({"year": [2014, 2015]}), how="cross")
    table["screened"] = rng.integers(0, 4, len(table)) * 1000
    table[["active", "passive"]] = rng.poisson(0.4, (len(table), 2))
    assert len(gh.read_zones(table)) == len(zones)
