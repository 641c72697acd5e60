import pandas as pd

import ghatlib as gh


def test_a_provinces_subtotal_is_not_a_zone():
    names = ["Totalia", "Somme", "Total Kwilu", "Sous-total", "Kwilu total"]
    table = pd.DataFrame({"zone": names, "year": 2010, "population": 1000, "cases": 3})
    zones = gh.read_zones(table)
    assert list(zones) == ["Somme", "Totalia"]
    assert any("skipped, as totals" in guess for guess in zones.guesses)
