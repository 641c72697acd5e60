"""Write an empty case table for the user to fill in."""

import io
from pathlib import Path

from xlsxwriter import Workbook

from ghatlib.errors import InputError
from ghatlib.limits import FIRST_YEAR, LAST_YEAR
from ghatlib.zones.provinces import FORMER_OF

_COLUMNS = {
    "zone": ("The health zone's name", "Nom de la zone de santé"),
    "province": ("A present or former province", "Province actuelle ou ancienne"),
    "year": (f"{FIRST_YEAR} or later", f"{FIRST_YEAR} ou après"),
    "population": ("Needed for at least one year", "Requise pour au moins une année"),
    "screened": ("People seen in active screening", "Personnes examinées en dépistage actif"),
    "active_1": ("Found by screening, in stage one", "Cas actifs au premier stade"),
    "active_2": ("Found by screening, in stage two", "Cas actifs au deuxième stade"),
    "active_unknown": ("Found by screening, stage unknown", "Cas actifs de stade inconnu"),
    "passive_1": ("Found at facilities, in stage one", "Cas passifs au premier stade"),
    "passive_2": ("Found at facilities, in stage two", "Cas passifs au deuxième stade"),
    "passive_unknown": ("Found at facilities, stage unknown", "Cas passifs de stade inconnu"),
    "passive_tested": ("People tested at facilities", "Personnes testées en dépistage passif"),
    "completeness": ("Their reports that came in, as 80%", "Leurs rapports reçus, comme 80 %"),
}
_ADVICE = (
    ("Write one row for each zone and year.", "Écrivez une ligne par zone et par année."),
    ("Write 0 for none, and NA if not known.", "Écrivez 0 pour aucun, et NA si inconnu."),
    ("Leave out rows of totals.", "N'ajoutez pas de lignes de totaux."),
)


def write_template(path: Path) -> None:
    """Write a new workbook with the case table's headers, and a sheet that explains them."""
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: the template is a workbook. Give a name that ends in .xlsx.")
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        cases, notes = book.add_worksheet("Cases"), book.add_worksheet("Notes")
        cases.freeze_panes(1, 3)
        cases.write_row(0, 0, _COLUMNS, book.add_format({"bold": True}))
        cases.set_column(0, 0, 18, book.add_format({"num_format": "@"}))  # or 007 would become 7
        cases.set_column(1, len(_COLUMNS) - 1, 18)
        provinces = {"validate": "list", "source": f"=Notes!$E$1:$E${len(FORMER_OF)}"}
        cases.data_validation("B2:B20000", provinces | {"show_error": False})
        years = {"criteria": "between", "minimum": FIRST_YEAR, "maximum": LAST_YEAR}
        cases.data_validation("C2:C20000", {"validate": "integer", **years})

        rows = [(name, *meanings) for name, meanings in _COLUMNS.items()]
        for row, cells in enumerate([*rows, (), *(("", *advice) for advice in _ADVICE)]):
            notes.write_row(row, 0, cells)
        notes.write_column(0, 4, sorted(FORMER_OF))
        for columns, width in (("A:A", 18), ("B:C", 42), ("E:E", 18)):
            notes.set_column(columns, width)
    try:
        with path.open("xb") as file:
            file.write(content.getvalue())
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Give a new name, in a folder that "
            "exists."
        ) from error
