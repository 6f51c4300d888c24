"""Choosing and pairing the rows of made-up logs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calbench.tables import TableError, open_table

LOG = (
    "t,R [ohm],I [mA],state\n10:00,90,12,warm-up\n10:01,99,1,ok\n10:02,100,0,ok\n"
    "10:03,101,-1,OK\n10:04,120,,ok\n"
)


def read(text, **options):
    return open_table(text.encode(), name="t.csv", **options)


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ({"exclude": 2}, (3, 4, 5, 6)),
        ({"exclude": "2-3, 6"}, (4, 5)),
        ({"exclude": ["5-", 2]}, (3, 4)),
        ({"exclude": np.array([2, 3])}, (4, 5, 6)),
        ({"exclude": range(4, 7)}, (2, 3)),
        ({"where": "R=99..101"}, (3, 4, 5)),
        ({"where": "R != 99 .. 0.101 kohm"}, (2, 6)),
        ({"where": "R=100.."}, (4, 5, 6)),
        ({"where": "R=90,120"}, (2, 6)),
        ({"where": ["I<1 mA", "I>-5 mA"]}, (4, 5)),
        ({"where": "state=ok"}, (3, 4, 5, 6)),
        ({"where": "state!=ok"}, (2,)),
        ({"where": "t=10:01..10:02"}, (3, 4)),
        ({"where": "t>=10:03"}, (5, 6)),
        ({"from_": "10:01", "to": "10:03", "exclude": 4}, (3, 5)),
    ],
)
def test_rows_are_chosen(options, rows):
    table = read(LOG, **options)
    assert table.rows == rows
    assert sorted([*rows, *(row for each in table.skipped for row in each.rows)]) == [2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude": 9}, "row 9 is not a row of data"),
        ({"exclude": "5-3"}, "is not a row such as"),
        ({"exclude": "2-6"}, "no rows are left"),
        ({"where": "R"}, "not a condition"),
        ({"where": "I<1"}, 'as in "1 mA"'),
        ({"where": "R>1 V"}, "not in the unit"),
        ({"where": "state=done"}, 'The column has "warm-up", "ok"'),
        ({"settle": 2}, "need a column of polarity"),
        ({"polarity": "R"}, "two polarities are needed"),
    ],
)
def test_a_choice_that_cannot_be_met_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        read(LOG, **options)


def test_gaps_are_left_out_of_the_columns_used_and_pairs_stay_pairs():
    table = read("t,a,b\n10:00,1,10\n10:01,2,\n10:02,NaN,30\n10:03,4,40\n10:04,--,n/a\n")
    assert table.filled("a").numbers("a").tolist() == [1, 2, 4]
    both = table.filled("a", "b")
    assert (both.numbers("a").tolist(), both.numbers("b").tolist()) == ([1, 4], [10, 40])
    assert both.notes[-1] == "Left out 3 rows (3-4, 6): no value in a or b."


def test_channels_that_never_meet_make_no_pairs():
    with pytest.raises(TableError, match="no row has a value in a and in b"):
        read("t,a,b\n10:00,1,\n10:01,,20\n10:02,3,\n").filled("a", "b")


@pytest.mark.parametrize(
    ("plus", "minus"), [("+", "-"), ("1", "-1"), ("1", "2"), ("pos", "neg"), ("fwd", "rev")]
)
@pytest.mark.parametrize("order", ["+-+-+-+-", "-+-+-+-+", "+--++--+", "++--++--++--++--"])
def test_reversal_cancels_an_offset(plus, minus, order):
    rows = [f"{7 + int(f'{sign}2')};{plus if sign == '+' else minus}" for sign in order]
    table = read("\n".join(["V [µV];polarity", *rows]), polarity="polarity")
    assert table.numbers("V", "V") == pytest.approx([2e-6] * 4)
    assert (table.texts("V+")[0][0], table.numbers("V-")[0]) == ("9", pytest.approx(5e-6))


@settings(max_examples=60)
@given(st.integers(2, 3), st.integers(4, 8), st.integers(3, 23), st.sampled_from(["lost", "out"]))
def test_a_missing_row_never_gives_a_reading_the_wrong_partner(channels, cycles, missing, how):
    rows = [f"10{c},{10 * n + c}.5" for n in range(cycles) for c in range(channels)]
    missing = max(missing % len(rows), channels)
    options = {"exclude": missing + 2} if how == "out" else {}
    kept = rows if options else rows[:missing] + rows[missing + 1 :]
    table = read("\n".join(["ch,x", *kept]), channel="ch", **options)
    whole = [n for n in range(cycles) if n != missing // channels]
    for c in range(channels):
        assert table.numbers(f"10{c}").tolist() == [10 * n + c + 0.5 for n in whole]


def test_each_channel_keeps_its_own_unit():
    text = "Channel,Reading,Unit\n101,1.50,mV DC\n102,23.1,C\n101,1.70,mV DC\n102,23.2,C\n"
    table = read(text, channel="Channel", column={"U": 101})
    assert (table.numbers("U", "V").tolist(), table.unit("102")) == ([0.0015, 0.0017], "degC")


def test_bracketing_cancels_a_drifting_offset():
    signs = [1 - 2 * (n // 4 % 2) for n in range(4, 32)]
    text = "V,sign\n" + "".join(f"{3 * s + n / 8},{s}\n" for n, s in enumerate(signs))
    assert read(text, polarity="sign", bracket=True).numbers("V").tolist() == [3, 3, 3]


def test_nists_own_result_comes_from_its_raw_file(shared_data):
    options = {"polarity": "phase=1,2", "settle": 6, "bracket": True}
    raw = shared_data / "nist_ccc_reversal_raw.txt"
    theirs = open_table(shared_data / "nist_ccc_reversal_results.txt", include=152).numbers("bvd")
    ours = open_table(raw, **options)
    assert 2 * ours.numbers("data", "V") == pytest.approx(theirs, abs=4e-14, rel=0)
    kept = 2 * open_table(raw, exclude=ours.rows[95], **options).numbers("data")
    assert kept.mean() == pytest.approx(-1.086310e-8, rel=1e-6)
    assert kept.std(ddof=1) / 99**0.5 == pytest.approx(6.18417e-10, rel=1e-5)


def test_a_pair_across_a_pause_is_warned_of():
    times = [f"2024-05-0{6 + (n > 2)} 15:0{n}" for n in range(6)]
    rows = [f"{time},{'AB'[n % 2]},{n}.5" for n, time in enumerate(times)]
    assert "in the cycle of row 4" in read("\n".join(["t,ch,x", *rows]), channel="ch").notes[-1]
    between_cycles = read("\n".join(["t,ch,x", *rows[:2], *rows[4:]]), channel="ch")
    assert between_cycles.notes[-1].startswith("Paired")


def test_one_and_zero_do_not_say_which_is_positive():
    text = "V,p\n3.5,1\n-2.5,0\n"
    with pytest.raises(TableError, match="either 1 or 0"):
        read(text, polarity="p")
    assert read(text, polarity="p=1,0").numbers("V").tolist() == [3]
