"""What programmes export reads as the clean table. Every zone and count is invented."""

import datetime

import pytest

import ghatlib as gh
from ghatlib.errors import InputError
from spreadsheets import EXPORTS, PLAIN, clean, said, workbook

TABLES = [
    path
    for path in sorted(EXPORTS.iterdir())
    if path.suffix in (".csv", ".tsv", ".xlsx", ".xls", ".ods")
    and path.with_suffix(".expected.csv").exists()
    and not path.name.startswith("match")
]
LOMEKA, VANDI = "kl Lomeka Zone de Santé", "kg Vandi Zone de Santé"
ROWS = [row.split(",") for row in PLAIN.splitlines()[1:]]


@pytest.mark.parametrize("path", TABLES, ids=lambda path: path.stem)
def test_exported_files(path):
    assert clean(gh.read_zones(path)) == path.with_suffix(".expected.csv").read_text("utf-8")


def long(header, form, names=("Population", "Cas actifs", "Cas passifs")):
    return "\n".join(
        [header]
        + [
            form.format(z=z, p=p, y=y, what=what, n=n, unit=LOMEKA if z == "Lomeka" else VANDI)
            for z, p, y, *numbers in ROWS
            for what, n in zip(names, numbers, strict=True)
        ]
    )


SHAPES = {
    "dhis2 plain": long(
        "Data,Period,Organisation unit,Value,Numerator,Denominator,Factor,Multiplier,Divisor",
        "{what},{y},{unit},{n}.0,{n},1,1,1,1",
        ("Population totale", "THA - Cas actifs", "A 5.2 Nouveaux cas de THA dépistage passif"),
    ),
    "dhis2 french": long("Données;Unité d'organisation;Période;Valeur", "{what};{unit};{y};{n}"),
    "dhis2 combos": long(
        "dataname,Category option combo,periodid,periodname,orgunit,value",
        "{what},{y},{y},{unit},{n}",
        ("Population,default", "Cas de THA,Actif", "Cas de THA,Passif"),
    ),
    "dhis2 path": long(
        "Data,Period,Organisation unit,Value",
        "{what},{y},RDC / xx {p} Province / {z} Zone de Santé,{n}",
    ),
    "dhis2 levels": long(
        "orgunitlevel1,orgunitlevel2,orgunitlevel3,organisationunitname,periodname,dataname,Total",
        "RDC,{p},{z},{z},{y},{what},{n}",
    ),
    "long with subtotals": long("zone,province,year,Data,Value", "{z},{p},{y},{what},{n}")
    + "\n,Kwilu,2014,Population,120000\n,Kwilu,2014,Cas actifs,17\n,Kwilu,2014,Cas passifs,20",
    "levels in any order": long(
        "dataname,value,periodid,organisationunitname,orgunitlevel3,orgunitlevel2,orgunitlevel1",
        "{what},{n},{y},{unit},{unit},{p},RDC",
    ),
    "tidy": long("zone,province,year,name,value", "{z},{p},{y},{what},{n}"),
    "higher levels": "orgunitlevel1,orgunitlevel2,orgunitlevel3,organisationunitname,periodid,"
    "Population,Cas actifs,Cas passifs\nRDC,,,RDC,2014,90000000,900,800\n"
    "RDC,kl Kwilu Province,,kl Kwilu Province,2014,5000000,90,80\n"
    + "\n".join(
        f"RDC,xx {p} Province,{z} Zone de Santé,{z} Zone de Santé,{','.join(rest)}"
        for z, p, *rest in ROWS
    ),
    "indicators by year": "organisationunitid,organisationunitname,dataid,dataname,"
    "2014,2015,Total\n"
    f"a1,{LOMEKA},b1,Population,120000,120000,240000\na1,{LOMEKA},b2,Cas actifs,17,11,28\n"
    f"a1,{LOMEKA},b3,Cas passifs,20,14,34\na2,{VANDI},b1,Population,80000,80000,160000\n"
    f"a2,{VANDI},b2,Cas actifs,4,2,6\na2,{VANDI},b3,Cas passifs,6,3,9",
    "labels given once": "Province,Zone,Indicateur,2014,2015\nKwilu,Lomeka,"
    "Population,120000,120000\n"
    ",,Cas actifs,17,11\n,,Cas passifs,20,14\nKwango,Vandi,Population,80000,80000\n"
    ",,Cas actifs,4,2\n,,Cas passifs,6,3",
    "zones as columns": f"periodname,dataname,{LOMEKA},{VANDI}\n2014,Population,120000,80000\n"
    "2015,Population,120000,80000\n2014,Cas actifs,17,4\n2015,Cas actifs,11,2\n"
    "2014,Cas passifs,20,6\n2015,Cas passifs,14,3",
    "years in titles": "zone,province,pop,Cas actifs 2014,active_2015,"
    "2014 Cas passifs,passive2015\n"
    "Lomeka,Kwilu,120000,17,11,20,14\nVandi,Kwango,80000,4,2,6,3\nTotal,,200000,21,13,26,17\n"
    "Source: programme",
    "years over measures": "zone,province,pop,2014,,2015,\n,,,Actifs,Passifs,Actifs,Passifs\n"
    "Lomeka,Kwilu,120000,17,20,11,14\nVandi,Kwango,80000,4,6,2,3",
    "years above the header": ",,,2014,,2015,\nzone,province,pop,Actifs,Passifs,Actifs,Passifs\n"
    "Lomeka,Kwilu,120000,17,20,11,14\nVandi,Kwango,80000,4,6,2,3",
    "measures over years": "zone,province,pop,Actifs,,Passifs,\n,,,2014,2015,2014,2015\n"
    "Lomeka,Kwilu,120000,17,11,20,14\nVandi,Kwango,80000,4,2,6,3",
    "measures above the header": ",,,Actifs,,Passifs,\nzone,province,pop,2014,2015,2014,2015\n"
    "Lomeka,Kwilu,120000,17,11,20,14\nVandi,Kwango,80000,4,2,6,3",
    "compact pivot": "Row Labels,Max of Population,Sum of Active cases,Sum of Passive cases\n"
    "Kwilu,120000,28,34\nLomeka,120000,28,34\n2014,120000,17,20\n2015,120000,11,14\n"
    "Kwango,80000,6,9\nVandi,80000,6,9\n2014,80000,4,6\n2015,80000,2,3\nGrand Total,120000,34,43",
    "outline pivot": "Province,Zone,Année,Max de Population,Somme de Actifs,Somme de Passifs\n"
    "Kwilu,,,120000,28,34\n,Lomeka,,120000,28,34\n,,2014,120000,17,20\n,,2015,120000,11,14\n"
    "Kwango,,,80000,6,9\n,Vandi,,80000,6,9\n,,2014,80000,4,6\n,,2015,80000,2,3",
    "r with spaces": '"zone" "province" "year" "population" "active" "passive"\n'
    + "\n".join(f'"{n}" "{z}" "{p}" {" ".join(rest)}' for n, (z, p, *rest) in enumerate(ROWS, 1)),
    "r csv": '"",'
    + "\n".join(f'"{n}",' * bool(n) + row for n, row in enumerate(PLAIN.split("\n"))),
}
CASES = "zone,province,year,active,passive\n" + "\n".join(",".join(r[:3] + r[4:]) for r in ROWS)
WORKBOOKS = {
    "a sheet a zone": {
        "Lomeka": "province,year,pop,active,passive\nKwilu,2014,120000,17,20\nKwilu,"
        "2015,120000,11,14",
        "Vandi": "province,year,pop,active,passive\nKwango,2014,80000,4,6\nKwango,2015,80000,2,3",
        "Total": "year,pop,active,passive\n2014,200000,21,26\n2015,200000,13,17",
    },
    "a sheet a province": {
        "Kwilu": "zone,year,pop,active,passive\nLomeka,2014,120000,17,20\n,2015,120000,11,14",
        "Kwango": "zone,year,pop,active,passive\nVandi,2014,80000,4,6\n,2015,80000,2,3",
    },
    "a sheet a year, and populations": {
        "Lisez-moi": "Une feuille par an",
        "THA 2014": "zone,province,active,passive\nLomeka,Kwilu,17,20\nVandi,Kwango,"
        "4,6\nTotal,,21,26",
        "THA 2015": "zone,province,active,passive\nVandi,Kwango,2,3\nLomeka,Kwilu,11,14",
        "Zones": "zone,population\nLOMEKA,120000\nVandi,80000",
    },
    "populations by year": {
        "Population": "zone,2010,2014,2015\nLomeka,9,120000,120000\nVandi,9,80000,80000",
        "Cas": CASES,
    },
    "a sheet a measure": {
        "Actif": "zone,province,2014,2015\nLomeka,Kwilu,17,11\nVandi,Kwango,4,2",
        "Cas passifs": "zone,province,2014,2015\nLomeka,Kwilu,20,14\nVandi,Kwango,6,3",
        "Pop": "zone,province,2014,2015\nLomeka,Kwilu,120000,120000\nVandi,Kwango,80000,80000",
    },
}


@pytest.mark.parametrize("name", [*SHAPES, *WORKBOOKS])
def test_shapes(read, name):
    expected = read(PLAIN)
    zones = read(SHAPES[name] if name in SHAPES else workbook(WORKBOOKS[name]))
    assert clean(zones) == clean(expected)
    assert [w for w in zones.warnings if "no number screened" not in w] == []


GAMBIENSE = "Number of new reported cases of human African trypanosomiasis (T.b. gambiense)"
GHO = {
    "IndicatorCode,Indicator,ValueType,ParentLocation,Location type,SpatialDimValueCode,Location,"
    "Period type,Period,IsLatestYear,FactValueNumeric,FactValueNumericLow,Value,DateModified": (
        "{code},{what},numeric,Africa,Country,INV,Inventia,Year,{y},false,{n},,{shown},2024-06-12"
    ),
    "GHO (CODE),GHO (DISPLAY),YEAR (CODE),YEAR (DISPLAY),STARTYEAR,ENDYEAR,REGION (DISPLAY),"
    "COUNTRY (CODE),COUNTRY (DISPLAY),Display Value,Numeric": (
        "{code},{what},{y},{y},{y},{y},Africa,INV,Inventia,{shown},{n}"
    ),
    "GHO,PUBLISHSTATE,YEAR,REGION,COUNTRY,Display Value,Numeric": (
        "{code},PUBLISHED,{y},AFR,Inventia,{shown},{n}"
    ),
    "Id,IndicatorCode,SpatialDimType,SpatialDim,TimeDimType,TimeDim,Value,NumericValue,Date,"
    "TimeDimensionValue": "77{y},{code},COUNTRY,Inventia,YEAR,{y},{shown},{n},2024-06-12,{y}",
    "IND_CODE,DIM_TIME,DIM_TIME_TYPE,DIM_GEO_CODE_M49,IND_NAME,GEO_NAME_SHORT,COUNT_N": (
        "{code},{y},YEAR,999,{what},Inventia,{n}"
    ),
}
WHO_YEARS = [(2015, 1205, "1 205"), (2014, "", "No data"), (1997, 7, "7")]


def assert_whos_figures(zones):
    assert zones["Inventia"].table["cases"].fillna(-1).to_dict() == {2014: -1, 2015: 1205}
    assert said(zones.warnings, "1998", "1997")


@pytest.mark.parametrize("header", GHO, ids=range(len(GHO)))
def test_whos_long_layouts(read, header):
    other = GAMBIENSE.replace("gambiense", "rhodesiense")
    rows = [
        GHO[header].format(code=code, what=what, y=y, n=n, shown=shown) + ",900000"
        for y, *given in WHO_YEARS
        for code, what, (n, shown) in (("NTD_5", other, (3, 3)), ("NTD_4", GAMBIENSE, given))
    ]
    zones = read("\n".join([f"{header},Population", *rows]))
    assert_whos_figures(zones)
    (unread,) = [warning for warning in zones.warnings if "not understood" in warning]
    assert "rhodesiense" in unread or "NTD_5" in unread
    with pytest.raises(InputError) as raised:
        read("\n".join([header, *(row.removesuffix(",900000") for row in rows)]))
    (problem,) = raised.value.problems
    assert "row 1: there is no column 'population'" in problem


@pytest.mark.parametrize(
    "text",
    [
        f',{GAMBIENSE},{GAMBIENSE},{GAMBIENSE},\n"Countries, territories and areas",'
        '" 2015"," 2014",'
        '" 1997",Population\nInventia,1 205,No data,7,900000',
        f"Country,Year,{GAMBIENSE},Population\n"
        + "\n".join(f"Inventia,{y},{shown},900000" for y, _, shown in WHO_YEARS),
    ],
)
def test_whos_tables(read, text):
    assert_whos_figures(read(text))


@pytest.mark.parametrize(
    "periods",
    [
        ["2014S1", "2014S2"],
        ["2014Q1", "2014-Q2", "T3 2014", "4e trimestre 2014"],
        ["January - March 2014", "Avr à Juin 2014", "Jul to Sep 2014", "Octobre - Décembre 2014"],
        [f"2014{month:02}" for month in range(1, 13)],
        [f"2014m{month}" for month in range(1, 13)],
        [f"01/{month:02}/2014" for month in range(1, 13)],
        [f"{month}/1/2014" for month in range(1, 13)],
        [f"2014W{week}" for week in range(1, 53)],
        [f"20140{pair}B" for pair in range(1, 7)],
        ["janv-14", "Février 2014", "03/2014", "Q2 2014", "2014 S2"],
        [datetime.date(2014, month, 30 + month % 9 // 3 % 2) for month in (3, 6, 9, 12)],
    ],
    ids=lambda periods: str(periods[-1]),
)
def test_parts_of_a_year_are_added_up(read, periods):
    rows = [["zone", "period", "population", "cases"], *(["A", p, 9000, 2] for p in periods)]
    zones = read(workbook({"THA": rows}))
    assert zones["A"].table.loc[2014, ["population", "cases"]].tolist() == [9000, 2 * len(periods)]
    assert zones.warnings == ()
    assert said(read(workbook({"THA": rows[:-1]})).warnings, "2014 has only")


@pytest.mark.parametrize(
    "text",
    [
        "zone,year,mois,pop,cases\nA,2014,1,9000,1\nA,2014,février,,2\nA,2014,3,,4",
        "zone,year,trimestre,pop,cases\nA,2014,1,9000,7",
        "zone,year,pop,Jan,Fév,Mars,Total\nA,2014,9000,1,2,4,7",
        "zone,pop,Cas Janvier 2014,Cas Février 2014,Cas Mars 2014\nA,9000,1,2,4",
        "zone,period,pop,cases\nA,201401,,1\nA,201402,,2\nA,201403,,4\nA,2014Q1,,7\nA,2014,9000,",
        "Data,Period,zone,Value\nPop,2014,A,9000\nCas,201401,A,1\nCas,201402,A,2\nCas,201403,A,4",
    ],
)
def test_a_quarter_of_a_year(read, text):
    zones = read(text)
    assert zones["A"].table.loc[2014, ["population", "cases"]].tolist() == [9000, 7]
    assert said(zones.warnings, "2014 has only 3 of its 12 months")


def test_a_pivot_table_with_years_across_and_provinces_given_once(read):
    zones = read(
        "Somme de Cas,,,Année,,\nProvince,Zone,Pop,2014,2015,Total général\nKwilu,A,900,1,2,3\n"
        ",B,800,3,4,7\nTotal Kwilu,,,4,6,10\nTshopo,C,700,5,,5\nTotal général,,,9,6,15"
    )
    assert [zone.province for zone in zones.values()] == ["Bandundu", "Bandundu", "Orientale"]
    assert zones["B"].table["cases"].to_dict() == {2014: 3, 2015: 4} and zones.warnings == ()


@pytest.mark.parametrize("mark", [".", ".a", "..", "…", "#NULL!", "No data", "Non disponible"])
def test_marks_for_missing(read, mark):
    text = f"zone,year,pop,active,passive\nA,2014,99,{mark},2"
    for content in (text, workbook({"THA": text})):
        assert read(content)["A"].active.isna().all()


def test_a_zone_answers_to_its_name_in_dhis2(read):
    rows = [f"{prefix} Bili Zone de Santé,2014,99,1" for prefix in ("nu", "bu")]
    zones = read("\n".join(["zone,year,pop,cases", *rows]))
    assert list(zones) == ["Bili (Equateur)", "Bili (Orientale)"]
    assert zones["bu Bili Zone de Santé"].province == "Orientale"
