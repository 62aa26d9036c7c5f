"""Workbooks that calamine would abort or panic on."""

import zipfile

import openpyxl
import pytest

import pmdp
from pmdp.readers.sheets.workbook import worksheets

NAMES = "urn:oasis:names:tc:opendocument:xmlns"
NUMBER = '<table:table-cell office:value-type="float" office:value="7" {}/>'


def row(cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'


def gap(columns):
    return f'<table:table-cell table:number-columns-repeated="{columns}"/>'


def ods(path, *sheets):
    spaces = " ".join(f'xmlns:{x}="{NAMES}:{x}:1.0"' for x in ("office", "table", "text"))
    body = "".join(
        f'<table:table table:name="s{i}">{x}</table:table>' for i, x in enumerate(sheets)
    )
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{body}"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def far(rows, columns):
    return (
        row(NUMBER.format("")) + row(gap(9), rows - 2) + row(gap(columns - 1) + NUMBER.format(""))
    )


def test_an_ods_sheet_that_is_formatted_to_its_end_is_read(tmp_path):
    sheet = row(NUMBER.format("") + gap(16383), 2) + row(gap(16384), 1048574)
    [(_, rows, _)] = worksheets(ods(tmp_path / "book.ods", sheet))
    assert rows == [[7], [7]]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ([far(50_000, 702)], "reaches to cell ZZ50000: too many cells in a sheet: 35,100,000"),
        ([far(20_000, 1000)] * 2, "too many cells in a sheet: 40,000,000"),
        ([row(NUMBER.format('table:number-columns-repeated="40"'), 10**6)], "cell AN1000000"),
        (
            [
                row(
                    '<table:table-cell office:value-type="string">'
                    '<text:p><text:s text:c="2000000000"/></text:p></table:table-cell>'
                )
            ],
            "too many bytes in an unpacked workbook",
        ),
    ],
)
def test_an_ods_workbook_is_measured_before_it_is_loaded(tmp_path, sheets, message):
    with pytest.raises(pmdp.InputError, match=message):
        list(worksheets(ods(tmp_path / "book.ods", *sheets)))


@pytest.mark.parametrize("form", ["[h]:mm:ss", "yyyy-mm-dd", "hh:mm"])
@pytest.mark.parametrize("value", [-1e300, -1e12, -5, 3e6, 4006381333931, 1e18, 1e300])
def test_any_number_formatted_as_a_time_is_read_or_refused_by_its_row(tmp_path, capfd, form, value):
    book = openpyxl.Workbook()
    book.active["B3"], book.active["B4"], book.active["C5"] = "note", 1, value
    book.active["C5"].number_format = form
    book.save(tmp_path / "book.xlsx")
    try:
        [(_, rows, _)] = worksheets(tmp_path / "book.xlsx")
    except pmdp.InputError as error:
        assert str(error).startswith("sheet 'Sheet': row 5: a cell is formatted as a date")
    else:
        assert rows[3][1] == 1
    assert capfd.readouterr().err == ""
