"""Made-up LabVIEW measurement files, in the layouts that NI's specification allows."""

from datetime import datetime

import pytest

from calbench.tables import TableError, open_table

READINGS = [("100.125", "2.5"), ("100.375", "2.75"), ("100.250", "2.25"), ("100.250", "2.5")]


def lvm(x="One", segments=1, mark=".", separator="\t", units=("mV", "mV"), samples=None):
    def tag(name, first, second):
        return [name, first, "", second, ""] if x == "Multi" else [name, first, second, ""]

    rows = [["LabVIEW Measurement", ""], ["Separator", "Tab" if separator == "\t" else "Comma"]]
    rows += [["Decimal_Separator", mark], ["X_Columns", x], ["Date", "2024/05/06"]]
    rows += [["***Start_Special***"], ["7", "8"], ["***End_Special***"], ["***End_of_Header***"]]
    size = len(READINGS) // segments
    for segment in range(segments):
        clock, count = f"10:0{segment}:00{mark}5000000000000000001", str(samples or size)
        rows += [[""], ["Channels", "2"], tag("Samples", count, count)]
        rows += [tag("Date", "2024/05/06", "2024/05/06"), tag("Time", clock, clock)]
        rows += [tag("Y_Unit_Label", units[segment], "Volts"), tag("X_Dimension", "Time", "Time")]
        rows += [tag("X0", "0", "0"), tag("Delta_X", "2", "2"), ["***End_of_Header***"]]
        rows += [["X_Value", "U_N", *["X_Value"] * (x == "Multi"), "U_X", "Comment"]]
        for place, pair in enumerate(READINGS[segment * size :][:size]):
            at, (first, second) = "" if x == "No" else str(2 * place), pair
            cells = [at, first, *[at] * (x == "Multi"), second]
            rows += [[cell.replace(".", mark) for cell in cells] + ['5" lead\\2C new'] * place]
            del rows[-1][len(cells) + 1 :]
    return "\r\n".join(map(separator.join, rows)).encode()


@pytest.mark.parametrize("x", ["No", "One", "Multi"])
@pytest.mark.parametrize("segments", [1, 2])
@pytest.mark.parametrize(("mark", "separator"), [(".", "\t"), (",", "\t"), (".", ",")])
def test_every_layout_gives_the_readings_and_their_times(x, segments, mark, separator):
    table = open_table(lvm(x, segments, mark, separator))
    assert table.numbers("U_N", "V").tolist() == [0.100125, 0.100375, 0.10025, 0.10025]
    assert table.numbers("U_X", "V").tolist() == [2.5, 2.75, 2.25, 2.5]
    last = (10, 1, 2) if segments == 2 else (10, 0, 6)
    assert table.times("Time stamp")[-1] == datetime(2024, 5, 6, *last, 500_000)
    assert table.texts("Comment")[1] == "5 lead, new"


def test_a_channel_may_change_its_unit_between_segments():
    table = open_table(lvm(segments=2, units=("mV", "Volts")))
    assert table.numbers("U_N").tolist() == [0.100125, 0.100375, 100.25, 100.25]
    with pytest.raises(TableError, match="not a known unit"):
        open_table(lvm(segments=2, units=("mV", ""))).numbers("U_N")


def test_times_are_not_made_up_for_many_writes_under_one_header():
    with pytest.raises(TableError, match="no column of times"):
        open_table(lvm("No", samples=1), to="10:00:03")


@pytest.mark.parametrize(
    ("x", "old", "new"),
    [
        ("Multi", b"\t2\t2.75", b"\t50\t2.75"),
        ("One", b"Delta_X\t2\t2", b"Delta_X\t2\t50"),
        ("One", b"1\t10:00:00", b"1\t10:30:00"),
    ],
)
def test_channels_that_were_read_at_different_times_share_no_time(x, old, new):
    with pytest.raises(TableError, match="no column of times"):
        open_table(lvm(x).replace(old, new), to="10:00:03")


@pytest.mark.parametrize("x", ["No", "One"])
@pytest.mark.parametrize("segment", [0, 1])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"X_Value\tU_N\tU_X\tComment\r\n", b""),
        (b"X_Value\tU_N", b"Xq\tU_N"),
        (b"U_N\tU_X", b"U_X"),
        (b"Y_Unit_Label", b"Y_Unit_Lbel"),
    ],
)
def test_a_damaged_header_stops_the_reading(x, segment, old, new):
    data = lvm(x, segments=2)
    before, _, after = data.rpartition(old) if segment else data.partition(old)
    with pytest.raises(TableError, match=r"row \d+"):
        open_table(before + new + after)
