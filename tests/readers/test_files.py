"""Formats, encodings, separators and limits."""

import datetime
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import bayesres as br
from bayesres.readers import limits
from bayesres.readers.formats import detect as sources
from bayesres.readers.formats import workbooks

WORKBOOKS = Path(__file__).parent / "workbooks"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def as_bytes(book):
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def rows_of(wide):
    body = [[origin, *row.dropna()] for origin, row in wide.iterrows()]
    return [["Accident year", *wide.columns], *body]


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_make_no_difference(read, as_text, wide, clean, encoding, line_end):
    text = "Sinistres réglés\n" + as_text(wide)
    assert read(text.replace("\n", line_end).encode(encoding)) == clean


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Société Générale", "cp1252"), ("Страхование имущества", "cp1251"), ("自動車保険", "cp932")],
)
def test_names_in_legacy_code_pages_are_recovered(saved, as_text, long, name, encoding):
    path = saved(as_text(long.assign(line=name)).encode(encoding))
    assert list(br.read_portfolio(path, by="line")) == [name]


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
def test_any_usual_separator_is_found(read, as_text, long, clean, separator):
    text = as_text(long.assign(comment="late; see A, B"), sep=separator)
    assert read("Motor, property; and other\n" + text) == clean
    assert read(f"sep={separator}\n{text}") == clean


def test_spaces_round_quoted_cells_are_disregarded(read, long, clean):
    rows = [f' {origin}, {age}, "{paid:,}" \n' for origin, age, paid in long.to_numpy()]
    assert read("origin, development, paid\n" + "".join(rows)) == clean


def test_an_open_quotation_mark_cannot_hide_rows(read, as_text, long):
    text = as_text(long.assign(comment="")).replace("5395,", '5395,"to check')
    with pytest.raises(br.DataError, match="row 55: a quotation mark is not closed"):
        read(text)


def test_an_unquoted_thousands_comma_is_refused(read, as_text, long):
    with pytest.raises(br.DataError, match="row 31 has more cells than there are headings"):
        read(as_text(long).replace("15766", "15,766"))


@pytest.mark.parametrize(
    "middle", ["", "\n", "Subtotal,,1,1\n", '1990-01-05,1990-02-05,0,"a\nb"\n']
)
def test_a_large_file_keeps_every_row_and_its_number(read, middle):
    half = "1989-03-15,1989-12-31,1,\n1990-03-15,1990-12-31,2,\n" * 3000
    text = f"Payments\nloss date,payment date,paid,comment\n{half}{middle}{half}Total,,18000\n"
    assert read(text).claims().latest.tolist() == [6000, 12000]
    row = 6003 + bool(middle)
    with pytest.raises(br.DataError, match=f"row {row}: 'x'"):
        read(text.replace(half + "Total", half.replace(",1,", ",x,", 1) + "Total"))


def test_xls_is_read(read, wide, clean):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Claims")
    for i, row in enumerate(rows_of(wide)):
        for j, value in enumerate(row):
            sheet.write(i + 2, j + 1, value)
    assert read(as_bytes(book)) == clean


def test_ods_and_parquet_are_read(tmp_path, wide, long, clean):
    wide.to_excel(tmp_path / "claims.ods", engine="odf")
    long.to_parquet(tmp_path / "claims.parquet")
    assert br.read_triangle(tmp_path / "claims.ods") == clean
    assert br.read_triangle(tmp_path / "claims.parquet") == clean


def test_frames_are_read_however_they_are_indexed(wide, long, clean):
    years = pd.period_range("1981", periods=10, freq="Y")
    frames = [
        wide,
        wide.reset_index(),
        wide.rename_axis(None),
        wide.set_axis(years),
        wide.set_axis(years.to_timestamp()),
        wide.astype("Int64"),
        wide.astype(object),
        long.sample(frac=1, random_state=1),
        long.set_index(["origin", "development"]),
        long.astype({"origin": "category", "development": str}),
        long.convert_dtypes(dtype_backend="pyarrow"),
        long.pivot(index="origin", columns="development"),
        pd.read_csv(io.StringIO(wide.rename_axis(None).to_csv())),
        clean.to_frame(),
    ]
    assert [br.read_triangle(frame) == clean for frame in frames] == [True] * len(frames)


def test_reading_leaves_a_frame_as_it_was(long):
    before = long.copy()
    br.read_triangle(long)
    pd.testing.assert_frame_equal(long, before)


def test_a_bare_frame_has_numbered_origins(raa):
    triangle = br.read_triangle(pd.DataFrame(raa))
    np.testing.assert_array_equal(triangle.measures["paid"], raa)


def test_sheets_with_different_measures_make_one_triangle(read, wide, raa):
    premium = [["Year", "Earned premium"], *([year, 100 + year] for year in wide.index)]
    book = workbook(
        Paid=rows_of(wide), Incurred=rows_of(2 * wide), Premium=premium, Factors=rows_of(wide / 9)
    )
    triangle = read(as_bytes(book))
    np.testing.assert_array_equal(triangle.measures["paid"], raa)
    np.testing.assert_array_equal(triangle.measures["incurred"], 2 * raa)
    assert triangle.exposure.tolist() == list(range(2081, 2091))
    assert list(read(as_bytes(book), amounts="incurred").measures) == ["incurred"]


def test_sheets_of_segments_must_be_chosen_between(read, wide, clean):
    data = as_bytes(workbook(Motor=rows_of(2 * wide), Liability=rows_of(wide)))
    with pytest.raises(br.DataError, match=r"'Motor'.*'Liability'.*--sheet"):
        read(data)
    assert read(data, sheet="liability") == clean
    with pytest.raises(br.SettingError, match="Did you mean 'Motor'"):
        read(data, sheet="Motr")


def test_a_hidden_sheet_is_passed_over(read, wide, clean):
    book = workbook(Claims=rows_of(wide), Old=rows_of(2 * wide))
    book["Old"].sheet_state = "hidden"
    assert read(as_bytes(book)) == clean


def test_dates_and_three_decimals_in_a_workbook_are_taken_as_stored(read, long, raa):
    rows = [[o, datetime.date(o + d - 1, 12, 31), x / 1000] for o, d, x in long.to_numpy().tolist()]
    triangle = read(as_bytes(workbook(Data=[["AY", "As at", "Paid"], *rows])))
    np.testing.assert_array_equal(triangle.measures["paid"], raa / 1000)


def test_a_spreadsheet_error_is_not_taken_for_a_blank(read, wide):
    book = workbook(Paid=rows_of(wide))
    book["Paid"]["C6"] = "#DIV/0!"
    with pytest.raises(br.DataError, match="sheet 'Paid', row 6: '#DIV/0!'"):
        read(as_bytes(book))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_formula_that_libreoffice_saved_as_an_error_is_refused(kind):
    with pytest.raises(br.DataError, match="sheet 'Paid', row 4: '#DIV/0!'"):
        br.read_triangle(WORKBOOKS / f"division-by-zero.{kind}")


def test_an_error_in_place_of_an_age_gets_a_warning(read, wide, clean):
    book = workbook(Paid=rows_of(wide))
    book["Paid"]["K1"] = "#REF!"
    triangle = read(as_bytes(book))
    assert triangle == clean
    assert triangle.notes[0].startswith("Warning: The label '#REF!' in K1 was read as 10")


def ods_with(cell):
    """The workbook with the division by zero, with another cell in its place."""
    original = zipfile.ZipFile(WORKBOOKS / "division-by-zero.ods")
    with original, zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in original.namelist():
            archive.writestr(
                name, re.sub(rb'table:formula="of:=1/0".*?</text:p>', cell, original.read(name))
            )
    return buffer.getvalue()


@pytest.mark.parametrize(
    "stored",
    [
        b'office:value-type="error" office:string-value="#REF!"',
        b'office:value-type="float" office:value="0"',
    ],
)
def test_an_ods_error_that_is_stored_in_another_way_is_refused(read, stored):
    with pytest.raises(br.DataError, match="row 4: '#REF!'"):
        read(ods_with(b'table:formula="of:=[.A1]>1" %b><text:p>#REF!</text:p>' % stored))


def test_an_ods_formula_may_give_zero(read):
    cell = b'table:formula="of:=1-1" office:value-type="float" office:value="0"><text:p>0</text:p>'
    assert read(ods_with(cell)).measures["paid"][0].tolist() == [400, 0, 1200]


def test_not_available_is_a_blank_in_a_workbook(read, wide, clean):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Claims")
    for i, row in enumerate(rows_of(wide)):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
        for j in range(len(row), 11):
            sheet.row(i).set_cell_error(j, "#N/A!")
    assert read(as_bytes(book)) == clean


@pytest.mark.parametrize(("cell", "row"), [("C6", 6), ("B11", 11), ("K2", 2)])
def test_a_formula_that_was_never_calculated_is_not_taken_for_a_blank(read, wide, cell, row):
    book = workbook(Paid=rows_of(wide))
    book["Paid"][cell] = "=B2*2"
    with pytest.raises(br.DataError, match=rf"row {row}: the formula '=B2\*2' has no result"):
        read(as_bytes(book))


def test_an_xls_formula_with_no_result_is_not_taken_for_a_blank(read, wide):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Claims")
    for i, row in enumerate(rows_of(wide)):
        for j, value in enumerate(row):
            sheet.write(i, j, xlwt.Formula("B2*2") if (i, j) == (5, 2) else value)
    with pytest.raises(br.DataError, match=r"row 6: the formula .* has no result"):
        read(as_bytes(book))


def test_an_error_is_found_in_a_sheet_whose_cells_have_no_addresses(read, wide):
    book = workbook(Paid=rows_of(wide))
    book["Paid"]["C6"] = "#DIV/0!"
    original = zipfile.ZipFile(io.BytesIO(as_bytes(book)))
    with original, zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in original.namelist():
            archive.writestr(name, re.sub(rb' r="[A-Z]*\d+"', b"", original.read(name)))
    with pytest.raises(br.DataError, match="row 6: '#DIV/0!'"):
        read(buffer.getvalue())


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_unformatted_dates_count_from_1904_if_the_workbook_does(read, long, clean, kind):
    def serial(year):
        return (datetime.date(year, 12, 31) - datetime.date(1904, 1, 1)).days

    rows = [[o, serial(o + d - 1), x] for o, d, x in long.to_numpy().tolist()]
    rows = [["AY", "As at", "Paid"], *rows]
    if kind == "xlsx":
        book = workbook(Data=rows)
        book.epoch = datetime.datetime(1904, 1, 1)
    else:
        book = xlwt.Workbook()
        book.dates_1904, sheet = 1, book.add_sheet("Data")
        for i, j in np.ndindex(len(rows), 3):
            sheet.write(i, j, rows[i][j])
    assert read(as_bytes(book)) == clean


def test_totals_that_were_never_calculated_do_no_harm(read, wide, clean):
    book = workbook(Paid=[*rows_of(wide), ["Total", "=SUM(B2:B11)", "=SUM(C2:C11)"]])
    book["Paid"]["L1"] = "Total"
    for row in range(2, 12):
        book["Paid"][f"L{row}"] = f"=SUM(B{row}:K{row})"
    assert read(as_bytes(book)) == clean


def test_a_binary_workbook_is_refused_since_its_errors_cannot_be_seen(read):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.bin", "")
    with pytest.raises(br.DataError, match=r"xlsb.*Save it as xlsx"):
        read(buffer.getvalue())


def test_a_far_off_cell_is_refused_before_it_fills_the_memory(read, wide):
    book = workbook(Paid=rows_of(wide))
    book["Paid"]["XFD1048576"] = 1
    with pytest.raises(br.DataError, match="16,384 columns, and the limit is 2,000"):
        read(as_bytes(book))


def test_limits_on_size_are_refused_by_name(read, as_text, long, monkeypatch):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", " " * 20_000)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(br.DataError, match="20,000 bytes when unpacked"):
        read(buffer.getvalue())
    monkeypatch.setattr(limits, "MAX_ROWS", 50)
    with pytest.raises(br.DataError, match="56 rows or more, and the limit is 50"):
        read(as_text(long))
    monkeypatch.setattr(sources, "MAX_FILE_BYTES", 100)
    with pytest.raises(br.DataError, match="bytes, and the limit is 100"):
        read(as_text(long))


def test_too_many_periods_are_refused():
    months = pd.period_range("1901-01", periods=1300, freq="M")
    with pytest.raises(br.DataError, match="1,300 origins, and the limit is 1,200"):
        br.read_triangle(pd.DataFrame({"origin": months, "lag": 0, "paid": 1.0}))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"origin,development,paid\n", "only one row"),
        (b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x02\xff\xab\xcd\xef\x11\x12\x13\x14\x15\x16", "Unpack"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged Parquet"),
        (b"Motor,5012,8269\nHome,106,300\n", "no triangle was found"),
        (b"foo,bar,baz\n1981,1,5\n", "'foo', 'bar' and 'baz'.*--origin"),
    ],
)
def test_what_is_not_a_triangle_is_refused_with_the_cause(read, content, message):
    with pytest.raises(br.DataError, match=message):
        read(content)


def test_a_source_that_cannot_be_opened_is_refused(tmp_path):
    for source in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(br.DataError, match="Cannot read"):
            br.read_triangle(source)
    with pytest.raises(br.DataError, match="from_array"):
        br.read_triangle(np.ones((3, 3)))


@pytest.mark.parametrize(
    "options",
    [
        {"cumulative": "yes"},
        {"grain": "week"},
        {"grain": "month", "development_grain": "year"},
        {"year_end": 13},
        {"decimal": ";"},
        {"encoding": "klingon"},
        {"sheet": "Paid"},
        {"ignore": "colour"},
        {"amounts": "colour"},
        {"exposure": "colour"},
        {"valuation": "soon"},
        {"valuation": 1970},
        {"valuation": 1995},
    ],
    ids=str,
)
def test_a_senseless_option_is_refused(read, as_text, long, options):
    with pytest.raises(br.SettingError):
        read(as_text(long), **options)
