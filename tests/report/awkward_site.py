"""Simulated zones with awkward names, and help with reading their site."""

from urllib.parse import unquote
from xml.etree import ElementTree

import pandas as pd
import pytest
from bs4 import BeautifulSoup

from examples import CASES
from ghatlib.app.store.folder import file_stem

MARKUP = "=1+1 </script><script>window.ran=1</script> <img src=x onerror=window.ran=1>"
SYNTAX = "../../{{ 7*7 }} {eval}`x` **b** $a$ $b$ \"q\" 'é' \\n {zone}"
STRATEGY = "_</script><b>$x$</b> {{ 7*7 }} '\"../"
PROVINCE = "Lomami"  # which was part of Kasai Oriental
FITTED = {MARKUP: "m1", SYNTAX: "m4_high", "007": "m4_vector_control"}
SCREENED = 43_217  # in every year, so that it is the mean and the maximum too


def table():
    cases = pd.read_csv(CASES)
    zones = [cases[cases["zone"] == source].assign(zone=name) for name, source in FITTED.items()]
    zones[0] = zones[0].assign(province=PROVINCE)
    zones[1] = zones[1].assign(screened=SCREENED)
    quiet = {"zone": "Équateur-Sud", "province": "Equateur", "population": 900, "passive_1": 0}
    return pd.concat([*zones, pd.DataFrame({"year": [2015, 2016], **quiet})]).assign(simulated=True)


def outlines():
    import geopandas
    from shapely import box

    names = [MARKUP, SYNTAX, "Équateur-Sud", "Not in the table"]
    shapes = [box(20 + k, -4, 21 + k, -3) for k in range(len(names))]
    return geopandas.GeoDataFrame({"zone": names}, geometry=shapes, crs=4326)


def pictures_of(page):
    """The SVG of each chart."""
    addresses = (image["src"].partition("data:image/svg+xml,")[2] for image in page("img"))
    return [ElementTree.fromstring(unquote(each)) for each in addresses if each]


def page_of(results, label):
    return results.path / "site" / "zones" / f"{file_stem(results.zones[label])}.html"


def soup(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def rows_of(table):
    return [[cell.text.strip() for cell in row(["th", "td"])] for row in table.tbody("tr")]


def share(text):
    """What a chance may be, to have been printed so."""
    assert text not in ("0%", "100%")
    text = text.replace("\xa0", "")
    middle = {">99%": 99.5, "<1%": 0.5}.get(text) or int(text.removesuffix("%"))
    return pytest.approx(middle / 100, abs=0.00501)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}
