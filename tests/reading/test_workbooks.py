import datetime
import zipfile
from decimal import Decimal
from fractions import Fraction as F

import openpyxl
import pytest

from derive.errors import InputError
from reports.reading import read_data, read_table
from reports.reading.formats.workbook import shown


def workbook(path, rows, formats=(), merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, number_format in dict(formats).items():
        book.active[cell].number_format = number_format
    for cells in merged:
        book.active.merge_cells(cells)
    book.create_sheet("Notes").append(["Made for the tests"])
    book.save(path)
    return path


def read(path, across=None):
    return read_table(path, symbols=["r", "delta", "alpha"], column=None, across=across, place="claim t")


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        ("1.8", "0.0000", "1.8000"),
        ("1.23455", "0.0000", "1.2346"),
        ("0.125", "0.00", "0.13"),
        ("1234.5", "#,##0.00", "1234.50"),
        ("-1.5", "0.0;[Red](0.00)", "-1.50"),
        ("1.5", "0.0##", "1.5"),
        ("0.0012", "0.00E+00", "1.20e-3"),
        ("1.5", '0.00" h"', "1.50"),
        ("0.125", "0.0%", "12.5%"),
        ("0.0347", "General", "0.0347"),
    ],
)
def test_a_format_gives_the_printed_digits(value, number_format, text):
    assert shown(Decimal(value), number_format) == text


def test_merged_headers_and_labels(tmp_path):
    rows = [["Table 1"], [], ["r", "δ", "α"], [None, None, 1.5, 3], [4, 0.125, 1.8, 1.234], [None, 0.5, "2.50", None]]
    path = workbook(tmp_path / "t.xlsx", rows, {"B5": "0.00", "C5": "0.0000"}, ["C3:D3", "A3:A4", "A5:A6"])
    assert [(cell.at, cell.printed, cell.line) for cell in read(path, "alpha").cells] == [
        ({"r": 4, "delta": F(1, 8), "alpha": F(3, 2)}, "1.8000", 5),
        ({"r": 4, "delta": F(1, 8), "alpha": 3}, "1.234", 5),
        ({"r": 4, "delta": F(1, 2), "alpha": F(3, 2)}, "2.50", 6),
    ]


def test_data_keep_the_digits_that_a_format_hides(tmp_path):
    sample = read_data(workbook(tmp_path / "d.xlsx", [["hours"], [83.54], [221]], {"A2": "0"}))
    assert (sample.values, sample.places[0]) == ((F("83.54"), 221), "d.xlsx, row 2")


def test_a_formula_needs_its_saved_result(tmp_path):
    path = workbook(tmp_path / "t.xlsx", [["r", "v"], [4, "=0.1+0.2"]])
    with pytest.raises(InputError, match="row 2: .*no saved result"):
        read(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            part = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, part.replace(b"<v></v>", b"<v>0.30000000000000004</v>"))
    assert read(tmp_path / "saved.xlsx").cells[0].printed == "0.3"


def test_a_date_is_refused(tmp_path):
    path = workbook(tmp_path / "t.xlsx", [["r", "v"], [datetime.date(2024, 1, 6), 0.5], [4, 0.5]])
    with pytest.raises(InputError, match="row 2: '2024-01-06'.* is a date"):
        read(path)


def test_two_sheets_of_numbers_are_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([1])
    book.create_sheet("Other").append([2])
    book.save(tmp_path / "d.xlsx")
    with pytest.raises(InputError, match="'Sheet', 'Other' all hold numbers"):
        read_data(tmp_path / "d.xlsx")


@pytest.mark.parametrize(("content", "message"), [(b"\xd0\xcf\x11\xe0\xa1", r"old \.xls"), (b"PK\x03\x04", "damaged")])
def test_other_binary_files_are_refused(tmp_path, content, message):
    (tmp_path / "t.xls").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "t.xls")
