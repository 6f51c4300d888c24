"""Workbooks, limits of size, and other laboratories' files."""

import io
import zipfile
from datetime import datetime

import numpy as np
import pytest
from openpyxl import Workbook

from calbench.tables import TableError, grid, read_table


def saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


@pytest.fixture
def book():
    book = Workbook()
    book.active.append(["Made-up readings"])
    sheet = book.create_sheet("Data")
    for row in (
        ["Bench 2"],
        [],
        ["time", "U [mV]", "typed", "error [%]"],
        [datetime(2024, 1, 2, 10), 1.234, "1,5", 0.05],
        [datetime(2024, 1, 3), 1.235, "1,6", 6],
    ):
        sheet.append(row)
    sheet["D4"].number_format = "0.0%"
    return book


def test_a_workbook_gives_the_numbers_that_its_cells_show(book):
    table = read_table(saved(book))
    assert table.rows == (4, 5)
    assert table.numbers("U").tolist() == [0.001234, 0.001235]
    assert table.numbers("typed").tolist() == [1.5, 1.6]
    assert table.numbers("error").tolist() == [0.05, 0.06]
    assert table.times("time").tolist() == [datetime(2024, 1, 2, 10), datetime(2024, 1, 3)]
    assert any('Read sheet "Data"' in note for note in table.notes)


def test_a_sheet_is_chosen_by_name_or_number(book):
    assert len(read_table(saved(book), sheet="data")) == len(read_table(saved(book), sheet=2)) == 2
    with pytest.raises(TableError, match='The sheets are "Sheet", "Data"'):
        read_table(saved(book), sheet="Other")


def test_a_damaged_workbook_is_refused(book):
    with pytest.raises(TableError, match=r"b\.xlsx: this is not a readable"):
        read_table(saved(book)[:-200], name="b.xlsx")


def test_a_workbook_that_unpacks_beyond_all_reason_is_refused(book):
    stream = io.BytesIO(saved(book))
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(25_000_000))
    with pytest.raises(TableError, match="unpacks to"):
        read_table(stream.getvalue())


@pytest.mark.parametrize(
    ("piece", "count", "what"),
    [(b"1\n", 2_000_010, "rows"), (b"1;", 1001, "columns"), (b"1", 200_000, "characters")],
)
def test_a_table_beyond_the_limits_is_refused(piece, count, what):
    with pytest.raises(TableError, match=f"at most [0-9,]+ {what}"):
        read_table(piece * count)


def test_a_large_file_is_refused_and_a_missing_one_named(tmp_path, monkeypatch):
    with pytest.raises(TableError, match=r"t\.csv: there is no such file"):
        read_table(tmp_path / "t.csv")
    monkeypatch.setattr(grid, "MAX_BYTES", 3)
    (tmp_path / "t.csv").write_bytes(b"U\n1\n")
    with pytest.raises(TableError, match="at most 3 bytes"):
        read_table(tmp_path / "t.csv")


def test_a_million_rows_load():
    table = read_table(b"U\n" + b"1.5\n2.5\n" * 500_000)
    assert (table.rows[-1], table.numbers("U").sum()) == (1_000_001, 2e6)


def test_nist_raw_reversals_give_the_laboratorys_own_differences(shared_data):
    raw = read_table(shared_data / "nist_ccc_reversal_raw.txt")
    results = read_table(shared_data / "nist_ccc_reversal_results.txt", include=152)
    assert (len(raw), len(results)) == (3029, 100)
    start = int(np.argmax(raw.numbers("phase") == 4))
    halves = raw.numbers("data", "V")[start : start + 201 * 15].reshape(-1, 15)[:, -8:]
    a, b = halves[::2], halves[1::2]
    differences = b.mean(axis=1) - (a[:-1, 4:].mean(axis=1) + a[1:, :4].mean(axis=1)) / 2
    assert differences == pytest.approx(results.numbers("bvd", "V"), abs=4e-14, rel=0)
    with pytest.raises(TableError, match='row 152, column R: "DELETED"'):
        results.numbers("R")


def test_the_xdevs_logs(shared_data):
    bridge = read_table(shared_data / "xdevs_mi6010_ratio.dsv")
    assert (100.003368 / bridge.numbers("5")[1:]).mean() == pytest.approx(9.99980624, abs=5e-9)
    assert bridge.times("date")[0] == np.datetime64("2025-01-13T02:52:54")
    meters = read_table(shared_data / "xdevs_34420a_two_channel.dsv")
    for column in ("10", "15"):
        assert np.flatnonzero(np.isnan(meters.numbers(column))).tolist() == [0]
