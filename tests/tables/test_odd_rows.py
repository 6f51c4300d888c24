"""Made-up tables with rows that are no readings, and with readings that look like such rows."""

import io
import statistics
import zipfile
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook
from openpyxl.styles import Font

from calbench.tables import TableError, open_table
from calbench.tables.notes import Caution

A = [10.0121, 10.0135, 10.0118, 10.0142, 10.0127, 10.0133, 10.0109]
B = [20.1131, 20.1139, 20.1127, 20.1156, 20.1133, 20.1145, 20.1160]
TIMED = [f"10:0{n}:05,{a:.4f},{b:.4f}" for n, (a, b) in enumerate(zip(A, B, strict=True))]
COUNTED = [f"{n},{row[9:]}" for n, row in enumerate(TIMED, 1)]
NAMED = [f"R{row}" for row in COUNTED]
BARE = [row[9:] for row in TIMED]


def read(*lines, **options):
    return open_table("\n".join(lines).encode(), name="t.csv", **options)


def figures(function, digits=6, part=slice(None)):
    return f"{function(A[part]):.{digits}f},{function(B[part]):.{digits}f}"


MEAN, SPREAD = figures(statistics.mean), figures(statistics.stdev)
SKIPPED = {
    "an unknown word": [*TIMED, f"Keskiarvo,{MEAN}"],
    "a sign": [*COUNTED, f"x̄,{figures(statistics.mean, 4)}", f"σ,{SPREAD}"],
    "no label": [*TIMED, f",{MEAN}"],
    "no label, same digits": [*TIMED, f",{figures(statistics.mean, 4)}"],
    "after a gap": [*TIMED, "", f",{MEAN}", f",{SPREAD}"],
    "among names": [*NAMED, f"Ortalama,{MEAN}"],
    "a sum": [*COUNTED, f"Yhteensä,{figures(sum, 4)}"],
    "extremes": [*TIMED, f"Ø,{MEAN}", f"pienin,{figures(min, 4)}", f"suurin,{figures(max, 4)}"],
    "a stale mean": [*TIMED, "Mean value:,10.01,20.11"],
    "at the top": [f"Keskiarvo,{MEAN}", *TIMED],
    "subtotals": [
        *(*TIMED[:4], f"Keskiarvo,{figures(statistics.mean, 6, slice(4))}"),
        *(*TIMED[4:], f"Keskiarvo,{figures(statistics.mean, 6, slice(4, None))}"),
    ],
    "nominal": ["Nominal,10,20", *TIMED],
    "nominal among names": ["Sollwert,10,20", *NAMED],
    "nominal by its note": ["0,10,20,nominal", *COUNTED],
    "deleted": [*TIMED[:3], "10:02:30,99,99,*deleted*", *TIMED[3:]],
    "deleted in its place": [*COUNTED, "8,10.5,DELETED"],
    "an event": [*TIMED[:3], "10:02:30,Logging paused,", *TIMED[3:]],
    "a stray cell": [*TIMED, "", "", "", "", ",,42"],
}


@pytest.mark.parametrize("rows", SKIPPED.values(), ids=SKIPPED)
def test_a_row_that_is_no_reading_is_skipped_with_a_note(rows):
    table = read("at,a,b", *rows)
    assert (table.numbers("a").tolist(), table.numbers("b").tolist()) == (A, B)
    named = {row for each in table.skipped for row in each.rows}
    assert named == set(range(2, len(rows) + 2)) - set(table.rows)


@pytest.mark.parametrize("footer", [[MEAN], ["", MEAN], [MEAN, SPREAD], ["---,---", MEAN]])
def test_arithmetic_alone_shows_a_summary(footer):
    assert read("a,b", *BARE, *footer).numbers("a").tolist() == A


DOUBTFUL = {
    "an unknown word": (["at,a,b", *TIMED, "again,10.0125,20.1130"], 9),
    "a nominal row in an unknown word": (["at,a,b", "Nimellis,10,20", *TIMED], 2),
    "a nominal row without a label": (["at,a,b", ",10,20", *TIMED], 2),
    "round numbers at the top": (["a,b", "10,20", *BARE], 2),
    "meters' names at the top": (["a,b", "3458A,3458A", *BARE], 2),
    "a word for a first reading": (["a,b", *BARE, "ratio,2.0088"], 9),
    "a number far below": (["b", *map(str, B), "", "", "", "", "20.1"], 13),
    "a sum without a label": (["a,b", *BARE, figures(sum, 4)], 9),
    "a flag with a reason": (["at,a,b,note", *TIMED, "10:07:05,9,9,deleted: door open"], 9),
    "a flag in place of one number": (["at,a,b", *TIMED, "10:07:05,rejected,20.1130"], 9),
    "a mean that is none, among names": (["at,a,b", *NAMED, "Mean,10.0199,20.1199"], 9),
    "the standard in place of a number": (["at,a,b", *COUNTED, "STD,10.0125,20.1130"], 9),
    "a mean with the time filled down": (["at,a,b", *TIMED, f"10:07:05,{MEAN}"], 9),
}


@pytest.mark.parametrize(("lines", "row"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_a_doubtful_row_stops_the_reading_until_it_is_settled(lines, row):
    with pytest.raises(TableError, match=f"row {row}: this may not be a reading"):
        read(*lines).numbers("b")
    assert read(*lines, exclude=row).numbers("b").tolist() == B
    assert len(read(*lines, include=row).numbers("b")) == len(B) + 1


def test_a_mean_that_may_be_chance_is_used_and_named():
    table = read("a", *map(str, A), f"{statistics.mean(A):.4f}")
    assert len(table.numbers("a")) == 8
    assert [note[:5] for note in table.notes if isinstance(note, Caution)] == ["Row 9"]


@pytest.mark.parametrize(
    "text",
    [
        "x\n1.0\n1.2\n1.1",
        "x\n5.000\n5.000\n5.000\n5.000",
        "s,x,b,c,d\nDC-,1.2,1.2,1.5,1\nDC+,1.0,1,1.0,3\nDC-,1.0,2,2,4\nDC-,2,3,1.1,2\nAC,1.0,1,1.0,1",
        "x\n1\n2\n2\n5\n10",
        "x\n1.5\n1.7\n\n1.4\n1.3",
        "x\n1.5\n1.7\n1.9\n\n1.4",
        "by,x\nAnna,1.5\nOla,1.7\nMax,1.6",
        "step,x\nmin,1.5\nmax,1.7\nmin,1.4\nmax,1.8",
        "t,x,filter\n10:00,1.5,average\n10:01,1.7,average\n10:02,1.6,average",
        "t,x,note\n10:00,1.5,\n10:01,1.7,not deleted\n10:02,1.6,nominal",
        "t,x\n10:00,1.5\n,1.7\nl0:02,1.6\n10:03,1.4\n,1.8",
        "t,x,y\n10:00,1.5,ERR\n10:01,1.7,2\n10:02,1.6,3",
        "y,x,z\nERR,1.5,ERR\n1.1,1.7,2\n1.2,1.6,3\n1.0,1.4,3",
    ],
)
def test_a_true_reading_is_kept(text):
    table = read(text).trusting() if "ERR" in text else read(text)
    assert len(table.numbers("x")) == len(list(filter(None, text.split("\n")))) - 1


def test_a_column_of_flags_takes_rows_out():
    assert read("x,valid", "1.5,yes", "9,no", "1.6,yes").rows == (2, 4)
    assert read("x,exclude", "1.5,", "9,x", "1.6,", include=3).rows == (2, 3, 4)
    assert read("x,exclude", "1.5,", "9,x", "1.6,").rows == (2, 4)


def test_a_side_calculation_is_no_column():
    table = read("a,b,,,", f"{BARE[0]},,mean,10.01", *(f"{row},,," for row in BARE[1:]))
    assert (table.columns, len(table)) == (("a", "b"), 7)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(2, 12), st.sampled_from([0.4, 2, 30]), st.booleans())
def test_no_reading_of_a_noisy_log_is_dropped(seed, count, steps, timed):
    random = Random(seed)
    values = [round(1 + random.gauss(0, steps) / 1e4, 4) for _ in range(count)]
    rows = [f"10:{n:02}," * timed + f"{value:.4f}" for n, value in enumerate(values)]
    assert read("t," * timed + "x", *rows).trusting().numbers("x").tolist() == values


@settings(max_examples=100)
@given(st.integers(0, 10**6), st.integers(4, 12), st.text("abcдежσ平均", max_size=6), st.booleans())
def test_a_mean_under_any_label_is_never_used(seed, count, label, gap):
    random = Random(seed)
    values = [round(random.gauss(100, 0.01), 4) for _ in range(count)]
    rows = [f"10:{n:02};{value:.4f}" for n, value in enumerate(values)]
    table = read("t;x", *rows, *[""] * gap, f"{label};{statistics.mean(values):.6f}")
    assert len(table) - len(table.doubts) == count


@pytest.fixture
def sheet():
    sheet = Workbook().active
    for row in [("a", "b"), *zip(A, B, strict=True)]:
        sheet.append(row)
    return sheet


def saved(sheet, cached=None, **options):
    """openpyxl calculates nothing, so each formula is given the `cached` value by hand."""

    plain, stream = io.BytesIO(), io.BytesIO()
    sheet.parent.save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            text = old.read(name)
            for empty in (b"<v></v>", b"<v/>", b"<v />"):
                text = text.replace(empty, f"<v>{cached}</v>".encode())
            new.writestr(name, text)
    return open_table(stream.getvalue(), **options)


def test_hidden_and_struck_rows_are_skipped(sheet):
    sheet.row_dimensions[3].hidden = True
    sheet["A5"].font = sheet["B5"].font = sheet["B7"].font = Font(strike=True)
    table = saved(sheet)
    assert {each.reason: each.rows for each in table.skipped} == {
        "hidden in the workbook": (3,),
        "struck out": (5,),
    }
    assert (table.gaps("a"), table.gaps("b")) == ([], [7])
    assert saved(sheet, include="3, 5, 7").numbers("b").tolist() == B


@pytest.mark.parametrize(
    "formula", ["=AVERAGE({0}2:{0}5)", "=({0}2+{0}3+{0}4)/3", "=STDEV.S({0}$2:{0}$8)/SQRT(7)"]
)
def test_a_formula_over_other_rows_is_a_summary_whatever_it_gives(sheet, formula):
    sheet.append([formula.format("A"), formula.format("B")])
    sheet.append([None, "=B9/A9"])
    assert saved(sheet, 15.0).numbers("b").tolist() == B


def test_formulas_within_a_row_are_readings(sheet):
    sheet["C1"], sheet["D1"], sheet["F3"] = "deviation", "running", "=AVERAGE(A5:A8)"
    for row in range(2, 9):
        sheet[f"C{row}"], sheet[f"D{row}"] = f"=A{row}-AVERAGE(A$2:A$8)", f"=AVERAGE(A$2:A{row})"
    table = saved(sheet, 0.5)
    assert [len(table.numbers(name)) for name in table.columns] == [7] * 4


def test_the_mean_of_a_shorter_column_leaves_its_neighbour_alone(sheet):
    sheet["B8"] = "=AVERAGE(B2:B7)"
    table = saved(sheet, 20.1138)
    assert (table.numbers("a").tolist(), table.filled("b").numbers("b").tolist()) == (A, B[:6])


def test_a_reading_with_a_word_is_no_event():
    with pytest.raises(TableError, match="row 3, column a"):
        read("at,a", "10:00,1.5", "10:01,about 1.6", "10:02,1.4").numbers("a")


def test_among_many_rows_without_a_time_none_is_dropped_by_chance():
    random = Random(1)
    rows = [f"{n if n % 4 else ''},{random.gauss(23, 0.1):.4f}" for n in range(1, 2000)]
    assert len(read("n,T", *rows).numbers("T")) == len(rows)
