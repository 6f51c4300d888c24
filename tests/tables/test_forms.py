"""Made-up readings, saved in the many ways in which people save them."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calbench.tables import TableError, read_table


def read(text, **options):
    return read_table(text.encode(), name="t.csv", **options)


SAME_READINGS = {
    "clean": "U_N,U_X\n1.5,-2.25\n1.6,-2.5\n",
    "semicolons": "U_N;U_X\r\n1,5;-2,25\r\n1,6;-2,5",
    "tabs": "U_N\tU_X\t\r1.5\t-2.25\t\r1.6\t-2.5\t\r",
    "spaces": "  U_N [V] U_X [V]\n  1,5   -2,25\n  1,6    -2,5\n",
    "aligned": "U N     U X\n1.5 V   -2250 mV\n1.6 V   -2500 mV\n",
    "markdown": "| U_N | U_X |\n|---|---|\n| 1.5 | -2.25 |\n| 1.6 | -2.5 |\n",
    "quoted": '"U_N", "U_X"\n"1,5", "-2,25"\n"1,6", "-2,5"\n',
    "declared": "sep=;\nU_N;U_X\n1.5;-2.25\n1.6;-2.5\n",
    "case and spacing": " u n , U_x \n 1.5 , −2.25 \n 1.6 , –2.5\n",
    "title": "Run 3 of 100 ohm, bench 2\n2024-08-23\n\nU_N,U_X\n1.5,-2.25\n1.6,-2.5\n",
    "settings": "Range,10\nBy,me\nNPLC,1\nT,23\nRH,40\nA,1\nB,2\nU_N,U_X\n1.5,-2.25\n1.6,-2.5\n",
    "settings with commas": "Date: 2024-01-01\nT: 23,5\nU_N;U_X\n1,5;-2,25\n1,6;-2,5\n",
    "comments": "# a\nU_N,U_X\n# b, c\n1.5,-2.25\n#1.7,-2.6\n1.6,-2.5\n",
    "header as comment": "# made up\n# U_N U_X\n1.5 -2.25\n1.6 -2.5\n",
    "repeated header": "U_N,U_X\n1.5,-2.25\n\n,\nu_n,u_x\n1.6,-2.5\n",
    "units in brackets": "U_N [mV],U_X (kV)\n1500,-0.00225\n1600,-0.0025\n",
    "units after a slash": 'U_N / mV,"U_X, mV"\n1500,-2250\n1600,-2500\n',
    "units as suffix": "U_N_mV,U_X in µV\n1500,-2250000\n1600,-2500000\n",
    "units in cells": "U_N,U_X\n1500 mV,-2.25V\n1.6 V,-2.5V\n",
    "units in a row": "U_N,U_X,k\nmV,[V],-\n1500,-2.25,2\n1600,-2.5,2\n",
    "units beside": "U_N,unit,U_X,unit\n1500,mV,-2.25,V\n1.6,V,-2500,mV\n",
    "units beside, unnamed": "U_N,,U_X,\n1500,mV,-2.25,V\n1600,mV,-2.5,V\n",
    "units by name": "U_N,U_X,U_N unit\n1500,-2.25,mV\n1600,-2.5,mV\n",
    "one unit for both": "U_N,U_X,Unit\n1500,-2250,mV\n1600,-2500,mV\n",
    "raw replies": "U_N,U_X\n+1.50000E+00,-2.25000E+00\n+16.0000E-01,-2.50000E+00\n",
    "remarks": "U_N,U_X\n1.5,-2.25,door open\n1.6,-2.5\nEnd of data\n",
    "remark between spaces": "U_N U_X\n1.5 -2.25\n1.6 -2.5\nEnd of data\n",
    "totals": "at,U_N,U_X\nA,1.5,-2.25\nB,1.6,-2.5\nMean,1.55,-2.375\n",
    "subtotals": "n,U_N,U_X\n1,1.5,-2.25\nMean,1.5,-2.25\n2,1.6,-2.5\n",
}


@pytest.mark.parametrize("text", SAME_READINGS.values(), ids=SAME_READINGS)
def test_every_form_gives_the_clean_files_numbers(text):
    table = read(text)
    assert table.numbers("U_N", "V").tolist() == [1.5, 1.6]
    assert table.numbers("U_X").tolist() == [-2.25, -2.5]


@pytest.mark.parametrize(
    "text",
    [
        "U\n1,5\n1,6",
        "1.5\n1.6",
        "Run 3 of 100 ohm, bench 2\nDC Voltage\n1500 mV\n1600 mV",
        "Voltage, mV\n1500,0\n1600,0",
        "U [mV]\n1 500\n1 600",
    ],
)
def test_a_single_column_stays_one_column(text):
    table = read(text)
    assert len(table.columns) == 1
    assert table.numbers("1").tolist() == [1.5, 1.6]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp1250"])
def test_encodings(encoding):
    table = read_table("U [µV];T [°C]\n1,5;23\n".encode(encoding))
    assert (table.numbers("U", "V")[0], table.unit("T"), table.notes) == (1.5e-6, "degC", ())


def test_a_code_page_is_asked_for_only_where_it_matters():
    data = "U (мВ);R;хто\n1,5;2;Олена\n".encode("cp1251")
    assert read_table(data).numbers("R").tolist() == [2]
    with pytest.raises(TableError, match=r"row 2.*encoding="):
        read_table(data).texts("3")
    named = read_table(data, encoding="cp1251")
    assert (named.numbers("U")[0], named.texts("хто")) == (0.0015, ["Олена"])


def test_every_skipped_row_is_named_and_rows_keep_the_files_numbers():
    table = read("Title\na,b\n1,2\n\n# why\na,b\n3,4\nTotal,6\n")
    assert table.rows == (3, 7)
    assert sorted(note.split(":")[0][-1] for note in table.notes) == list("14568")


def test_settings_above_a_table_of_labels_are_not_its_rows():
    table = read("Operator,me\nRange,10\n\nstep,value\nAC,1\nDC+,2\n")
    assert (table.columns, table.texts("step")) == (("step", "value"), ["AC", "DC+"])


def test_polarities_and_the_two_uncertainties_stay_apart():
    table = read("U_N+,u n −,u,U\n1,2,3,4\n")
    assert [table.numbers(name)[0] for name in ("u_n +", "U_N-", "u", "U")] == [1, 2, 3, 4]
    assert not table.has("U_N")


def test_a_name_that_ends_like_a_unit_is_a_name():
    assert read("U_A,R_V,R_min,meter A\n1,2,3,4").columns == ("U_A", "R_V", "R_min", "meter A")


def test_a_unit_column_does_not_scale_the_coverage_factor():
    table = read("value,unit,U,k\n5,µV/V,2,2.06\n")
    assert [table.numbers(name, "1")[0] for name in ("value", "U", "k")] == [5e-6, 2e-6, 2.06]


def test_columns_are_renamed_by_header_or_position():
    assert read("1.5,2\n1.6,3").renamed({"U_X [mV]": 2}).numbers("U_X").tolist() == [0.002, 0.003]
    swapped = read("U_N [mV],U_X\n1,2").renamed({"U_N": "U_X", "U_X": "u_n"})
    assert (swapped.numbers("U_N")[0], swapped.numbers("U_X")[0]) == (2, 0.001)
    assert read("U_N,other\n1,2").renamed({"U_N": "other"}).numbers("U_N")[0] == 2


@pytest.mark.parametrize("marker", ["9.9e37", "+9.91000000E+37", "-1e38", "OL", "−O.L", "OVLD V"])
@pytest.mark.parametrize("others", [("1500", "1600"), ("1.5 V", "1.6 V"), ("1.5 V", "1600")])
def test_an_overload_marker_gives_nan(marker, others):
    values = read(f"U [mV],n\n{marker},1\n{others[0]},2\n{others[1]},3").numbers("U")
    np.testing.assert_array_equal(values, [math.nan, 1.5, 1.6])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,U\n1,3.3012\n2,3.30l2", 't.csv, row 3, column U: "3.30l2" is not a number.'),
        ("a,U\n1,NaN\n2,1\n3,2", 'row 2, column U: "NaN"'),
        ("a,U\n1,1e999", "beyond the range"),
        ("U,a\n#N/A,1\n2,2\n3,3", 'row 2, column U: "#N/A"'),
        ("U,a,b\nbad,1,1\n2,2,2\n3,3,3", 'row 2, column U: "bad"'),
        ("U\nl.5\n1.6\n1.7", 'row 2, column U: "l.5"'),
        ("a,U\n1,2\n3", "row 3, column U: the cell is empty"),
        ("a,U\n1,\na,U\n1,2\n3,4", "row 2, column U: the cell is empty"),
        ("a,U\n1,2\nU,a\n3,4", 'row 3, column U: "a"'),
        ("a,U\n1,5,2,5", "row 2 has 4 cell"),
        ("a U b\n1 2 3\n1 3\n4 5 6", "row 3 has 2 cell"),
        ('a,U\n1,"2\n3,4', "row 2 has a quotation mark"),
        ("a;U\n1;1,234\n2;2,345", '"1,234" could be 1.234 or 1234'),
        ("a;U\n1,5;1.234", '"1.234" could be'),
        ("1,5\n2,5", "decimal comma, or two columns"),
        ("U\n1.5 mV\n1.6", 'row 3, column U: "1.6" has no unit'),
        ("U [V]\n1.5 mA", "is in A, but the column is in V"),
        ("U [mA]\n1.5", "is in A, but must be in V"),
        ("U [MV]\n1.5", '"MV" is not a known unit'),
        ("U [mV],a\nV,V\n1.5,2", '"mV or V"'),
        ("U,U\n1,2", "columns 1 and 2 are each called"),
        ("a,b\n1,2", 'no column "U". Its columns are "a", "b"'),
        ("a,U\n", "no rows of data"),
        (" \n", "empty"),
        ("%PDF-1.7", "cannot be read"),
    ],
)
def test_a_fault_is_named_with_its_place(text, message):
    with pytest.raises(TableError) as raised:
        read(text).numbers("U", "V")
    assert message in str(raised.value)


def test_the_file_or_the_user_settles_an_ambiguous_mark():
    assert read("a;U\n0,5;1,234").numbers("U")[0] == 1.234
    assert read("U;a\n1,234;1", decimal=",").numbers("U")[0] == 1.234
    assert read("U;a\n1,234;1", decimal=".").numbers("U")[0] == 1234
    assert read("U;a\n1.234;1\n1.234,5;2").numbers("U").tolist() == [1234, 1234.5]
    assert read("1,5\n2,5", decimal=",").numbers("1").tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    "cell",
    [
        "2025-01-13 14:52:00",
        "2025-01-13T15:52+01:00",
        "2025/1/13 14:52",
        "13/01/2025-14:52:00",
        "1/13/2025 2:52 PM",
        "13.01.2025 14:52:00,0",
        "13 Jan 2025 14:52",
        "January 13, 2025 14:52 UTC",
    ],
)
def test_times(cell):
    assert read(f"t;U\n{cell};1").times("t")[0] == np.datetime64("2025-01-13T14:52")


def test_the_column_or_the_user_settles_the_order_of_day_and_month():
    with pytest.raises(TableError, match=r"row 2, column t: .* dates=.dmy"):
        read("t,U\n01/02/2024,1").times("t")
    assert read("t,U\n01/02/2024,1", dates="mdy").times("t")[0] == np.datetime64("2024-01-02")
    assert read("t,U\n01/02/2024,1\n13/02/2024,2").times("t")[0] == np.datetime64("2024-02-01")


@pytest.mark.parametrize(
    "cells",
    [("2024-02-28", "2024-02-30"), ("23:59", "00:01"), ("2024-01-01 10:00Z", "2024-01-01 11:00")],
)
def test_doubtful_times_are_refused(cells):
    with pytest.raises(TableError, match="row 3, column t"):
        read("t,U\n{},1\n{},2".format(*cells)).times("t")


@settings(max_examples=200)
@given(
    st.integers(1, 3).flatmap(
        lambda width: st.lists(
            st.lists(st.integers(-(10**9), 10**9), min_size=width, max_size=width),
            min_size=1,
            max_size=5,
        )
    ),
    st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,", "|."]),
    st.sampled_from(["", "Bench 2, 100 ohm\n\n", "# note\n", "Range: 10\nNPLC: 0,5\n"]),
    st.sampled_from(["\n", "\r\n", "\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from([("", 0), (" [µV]", -6), (" (kohm)", 3)]),
)
def test_any_dialect_gives_back_the_numbers_exactly(rows, dialect, title, end, encoding, unit):
    separator, mark = dialect
    names = ["a", "b", "c"][: len(rows[0])]
    lines = [[name + unit[0] for name in names]]
    lines += [[f"{n / 1e4:.4f}".replace(".", mark) for n in row] for row in rows]
    table = read_table((title + end.join(map(separator.join, lines))).encode(encoding))
    for name, column in zip(names, zip(*rows, strict=True), strict=True):
        assert table.numbers(name).tolist() == [float(f"{n}e{unit[1] - 4}") for n in column]


PIECES = [*',;\t "#-\n\n\n', "1", "2.5", "a", "mV", "[V]", "OL", "unit", "Mean", "1/2/2024", "---"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES)).map(lambda p: "".join(p).encode()) | st.binary())
def test_any_bytes_give_a_rectangular_table_or_a_table_error(data):
    with contextlib.suppress(TableError):
        table = read_table(data)
        for column in table.columns:
            for view in (table.numbers, table.texts, table.times):
                with contextlib.suppress(TableError):
                    assert len(view(column)) == len(table) > 0


@pytest.mark.parametrize(
    "text",
    [
        "d [1e-6],b\n1.5,1\n2.5,2\n",
        "d (×10⁻⁶),b\n1.5,1\n2.5,2\n",
        "d [x10^-6],b\n1.5,1\n2.5,2\n",
        "d [x1000],b\n1.5,1\n2.5,2\n",
        "Unit: mV\nd,b\n1.5,1\n2.5,2\n",
        "Units;mV\n\nd;b\n1,5;1\n2,5;2\n",
        "# All values in µV\nd,b\n1.5,1\n2.5,2\n",
    ],
)
def test_a_scale_that_is_stated_is_never_ignored(text):
    with pytest.raises(TableError, match="column d"):
        read(text).numbers("d")
    assert read(text).renamed({"d [mV]": "d"}).numbers("d").tolist() == [0.0015, 0.0025]


def test_a_unit_above_the_table_does_not_stop_columns_that_have_their_own():
    assert read("Unit: mV\nd [mV]\n1.5\n2.5\n").numbers("d").tolist() == [0.0015, 0.0025]
    assert read("Unit: V\nRange: 100 mV\nx\n1.5\n2.5\n").numbers("x").tolist() == [1.5, 2.5]


def test_a_unit_that_is_not_converted_is_named_in_a_note():
    table = read("m [mg],date [d.m.y]\n1.5,1.2.2024\n2.5,2.2.2024\n")
    assert table.numbers("m").tolist() == [1.5, 2.5]
    assert ['"mg"' in note for note in table.notes] == [True]
