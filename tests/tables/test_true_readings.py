"""Made-up tables whose rows look like summaries or flags, and what tells the two apart."""

import statistics

import pytest

from calbench.tables import TableError, open_table, read_table
from calbench.tables.notes import Caution

X = [5.00231, 5.00219, 5.00244, 5.00227, 5.00252, 5.00236, 5.00213]
MEAN, SPREAD = f"{statistics.mean(X):.5f}", f"{statistics.stdev(X):.5f}"
LONG_MEAN = f"{statistics.mean(X):.8f}"


def read(*lines, **options):
    return open_table("\n".join(lines).encode(), name="t.csv", **options)


def warnings(table):
    return " ".join(note for note in table.notes if isinstance(note, Caution))


def labelled(labels, form="{label},{x}"):
    pairs = enumerate(zip(labels.split("|"), X, strict=True))
    return [form.format(label=label, x=x, time=f"10:0{n}") for n, (label, x) in pairs]


@pytest.mark.parametrize(
    "rows",
    [
        [
            "5.00000,5.00003",
            "-5.00000,-5.00003",
            "2.00000,2.00001",
            "-2.00000,-2.00001",
            "0,0.00000",
        ],
        ["5.00003,1", "-5.00003,1", "2.00001,1", "-2.00001,1", "0.00000,1"],
        ["10,10.0001", "20,20.0003", "20,20.0002", "50,50.0006", "100,100.0012"],
        ["0,0.00", "5,5.00", "10,10.00", "15,15.00", "7.5,7.50"],
        [
            "9.990,9.990012",
            "10.010,10.010013",
            "9.980,9.980011",
            "10.020,10.020012",
            "10,10.000012",
        ],
        ["3,3.00002", "-3,-3.00002", "1,1.00001", "-1,-1.00001", "", "0,0.00000"],
    ],
)
def test_a_set_point_is_no_mean_and_no_sum(rows):
    assert len(read("a,b", *rows).numbers("b")) == 5


def test_readings_of_close_set_points_are_no_scatter_about_their_mean():
    rows = ["4.950011", "5.050012", "4.900010", "5.100011", "5.000011"]
    assert len(read("x", *rows).numbers("x")) == 5


def test_a_certificate_loses_no_row_by_arithmetic():
    table = read("value", *map(str, X), LONG_MEAN, unfold=True)
    assert len(table.numbers("value")) == 8


@pytest.mark.parametrize("form", ["{label},{x}", "{x},{label}"])
@pytest.mark.parametrize(
    "labels",
    [
        "STD|UUT|UUT|UUT|UUT|UUT|STD",
        "UUT|UUT|UUT|UUT|UUT|UUT|Std",
        "STD 1|UUT 1|STD 2|UUT 2|STD 3|UUT 3|STD 4",
        "|".join(f"Target {n}" for n in range(7)),
        "|".join(f"Average {n}" for n in range(7)),
        "nominal|cold|cold|cold|hot|hot|hot",
        "none|average|none|none|average|none|average",
        "off|median|off|off|off|off|median",
    ],
)
def test_a_word_among_categories_is_no_summary(labels, form):
    table = read(form.format(label="kind", x="x"), *labelled(labels, form))
    assert table.numbers("x").tolist() == X


@pytest.mark.parametrize(
    "footer",
    [
        [f"Mean,{MEAN}"],
        [f"Mean,{MEAN}", f"Std,{SPREAD}", "Count,7"],
        [f"Min,{min(X)}", f"Max,{max(X)}", f"Average,{MEAN}"],
        [f"Min,{min(X)}", f"Max,{max(X)}"],
        [f"SD,{SPREAD}"],
    ],
)
def test_a_word_that_the_numbers_bear_out_is_a_summary(footer):
    assert read("name,x", *labelled("R1|R2|R3|R4|R5|R6|R7"), *footer).numbers("x").tolist() == X


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("note", "||removed: short|||Ignore-list changed|not used"),
        ("note", "|Rejected, then refitted, the first lead|||||void"),
        ("shield", "on|on|on|on|removed|removed|removed"),
        ("leads", "included|included|excluded|included|excluded|included|included"),
        ("T", "23.1|23.2|not used|23.1|23.0|23.1|23.2"),
    ],
)
def test_a_remark_or_a_state_is_warned_of_and_takes_no_row_out(name, labels):
    table = read(f"t;x;{name}", *labelled(labels, "{time};{x};{label}"))
    assert table.numbers("x").tolist() == X
    assert f"Column {name} says" in warnings(table)


@pytest.mark.parametrize(
    ("name", "labels", "doubts"),
    [
        ("valid", "good|good|no|good|good|good|good", []),
        ("valid", "VRAI|VRAI|FAUX|VRAI|VRAI|VRAI|VRAI", []),
        ("skip", "||✔||||", []),
        ("use", "y|y|n|y|later|y|y", [6]),
        ("rejected", "||x||AB||", [6]),
        ("valid", "✓|✓|no|✓|x|✓|✓", [6]),
    ],
)
def test_a_column_of_flags_skips_what_is_plain_and_stops_at_the_rest(name, labels, doubts):
    table = read(f"t;x;{name}", *labelled(labels, "{time};{x};{label}"))
    assert (table.rows, list(table.doubts)) == ((2, 3, 5, 6, 7, 8), doubts)


def test_a_flag_that_is_not_plain_is_settled_by_its_row():
    lines = "x,exclude", "1.5,", "1.7,AB", "1.6,"
    with pytest.raises(TableError, match=r'row 3: .* column exclude says "AB"'):
        read(*lines).numbers("x")
    assert len(read(*lines, include=3).numbers("x")) == 3


def test_a_column_of_counts_is_no_column_of_flags():
    assert len(read("x,rejected", "1.5,0", "1.7,1", "1.6,4", "1.9,0").numbers("x")) == 4


ROWS = list(map(str, X))


@pytest.mark.parametrize(
    ("lines", "copies"),
    [
        (["x,note", *(f"{x}," for x in X), f"{MEAN},← average"], 1),
        (["x,note", *(f"{x}," for x in X), f"{MEAN},mean", f"{SPREAD},stdev"], 1),
        (["x", *ROWS, MEAN, f"{statistics.stdev(X):.7f}"], 1),
        (["x", LONG_MEAN, *ROWS], 1),
        (["x", *ROWS, LONG_MEAN, *ROWS, LONG_MEAN, *ROWS], 3),
    ],
)
def test_a_mean_is_found_wherever_it_stands(lines, copies):
    assert read(*lines).numbers("x").tolist() == X * copies


def test_a_remark_beside_a_coarse_reading_is_only_warned_of():
    table = read("x,note", "2.1,", "2.1,", "2.1,", "2.1,mean", "2.2,", "2.1,average")
    assert (len(table.numbers("x")), "rows 5, 7" in warnings(table)) == (6, True)


def test_the_spread_below_a_doubted_mean_is_doubted_too():
    assert list(read("x", *ROWS, "", MEAN, SPREAD).doubts) == [10, 11]


def test_a_reading_that_equals_the_mean_stays_above_the_summary():
    rows = [f"UUT,{x}" for x in (*X, MEAN)]
    spread = statistics.stdev([*X, float(MEAN)])
    assert len(read("item,x", *rows, f"Mean,{MEAN}", f"Std,{spread:.4f}").numbers("x")) == 8


def test_a_unit_under_an_unknown_word_is_warned_of():
    assert "Row 1 says µV" in warnings(read("Yksikkö;µV", "", "t;x", "10:00;1.5", "10:01;1.7"))
    assert not warnings(read("Yksikkö;µV", "", "t;x [µV]", "10:00;1.5", "10:01;1.7"))


@pytest.mark.parametrize(
    ("rows", "row"),
    [
        ("nominal,100.0031\n90,100.0022\n95,100.0027\n105,100.0036\n110,100.0041", 2),
        ("1,10.00011\n2,10.00023\n5,10.00034\n8,10.00046\nlimit,10.00052", 6),
        ("10,10.004\n20,20.013\n50,50.021\n70,70.018\nmax,111.020", 6),
    ],
)
def test_a_setting_with_a_name_stops_the_reading_and_is_not_dropped(rows, row):
    table = read_table(f"No,R\n{rows}\n".encode(), name="made-up.csv")
    assert len(table) == 5
    with pytest.raises(TableError, match=f"row {row}"):
        table.numbers("R")


def test_the_least_and_the_greatest_reading_below_a_table_are_skipped():
    text = b"No,R\n1,10.004\n2,10.013\n3,10.021\n4,10.018\nMin,10.004\nMax,10.021\nCount,4\n"
    assert len(read_table(text, name="made-up.csv").numbers("R")) == 4
