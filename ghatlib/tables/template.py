"""An empty case table to fill in."""

from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.worksheet.datavalidation import DataValidation

from ghatlib.errors import InputError
from ghatlib.limits import FIRST_YEAR, LAST_YEAR
from ghatlib.tables.provinces import FORMER_OF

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
    book = Workbook()
    cases, notes = book.active, book.create_sheet("Notes")
    cases.title, cases.freeze_panes = "Cases", "D2"
    cases.append(list(_COLUMNS))
    for cell in cases[1]:
        cell.font = Font(bold=True)
        cases.column_dimensions[cell.column_letter].width = 18
    cases.column_dimensions["A"].number_format = "@"  # or 007 would become 7

    for name, meanings in _COLUMNS.items():
        notes.append([name, *meanings])
    for advice in ((), *_ADVICE):
        notes.append([None, *advice])
    for row, province in enumerate(sorted(FORMER_OF), start=1):
        notes.cell(row, 5, province)
    for letter, width in zip("ABCE", (18, 42, 42, 18), strict=True):
        notes.column_dimensions[letter].width = width

    provinces = DataValidation("list", f"Notes!$E$1:$E${len(FORMER_OF)}", allow_blank=True)
    years = DataValidation("whole", FIRST_YEAR, LAST_YEAR, showErrorMessage=True, allow_blank=True)
    for rule, cells in ((provinces, "B2:B20000"), (years, "C2:C20000")):
        rule.add(cells)
        cases.add_data_validation(rule)
    try:
        with path.open("xb") as file:
            book.save(file)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Give a new name, in a folder that "
            "exists."
        ) from error
