"""Writing invented tables as text and as workbooks, and comparing what is read."""

import io
from pathlib import Path

import openpyxl

from ghatlib.app.readers.sheets.own_csv import csv_text

EXPORTS = Path(__file__).parent / "tables/simulated_exports"
NEXT_YEAR = EXPORTS.with_name("simulated_next_year")


def lines(rows, delimiter=",", ending="\n"):
    return "".join(delimiter.join(map(str, row)) + ending for row in rows)


def clean(zones):
    return csv_text(zones.to_frame())


def workbook(sheets, merge=()):
    """Each sheet is rows, or text with commas. `merge` is for the last."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        if isinstance(rows, str):
            rows = [
                [int(c) if c.isdigit() else c for c in row.split(",")] for row in rows.split("\n")
            ]
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    for cells in merge:
        sheet.merge_cells(cells)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def said(messages, *phrases):
    return any(all(phrase in message for phrase in phrases) for message in messages)


PLAIN = """zone,province,year,population,active,passive
Lomeka,Kwilu,2014,120000,17,20
Lomeka,Kwilu,2015,120000,11,14
Vandi,Kwango,2014,80000,4,6
Vandi,Kwango,2015,80000,2,3"""
