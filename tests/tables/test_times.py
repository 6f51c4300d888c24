"""Made-up logs, whose times are written in the ways of instruments and loggers."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calbench.tables import TableError, open_table
from calbench.tables.notes import Caution


def read(text, **options):
    return open_table(text.encode(), name="t.csv", **options)


def unix(time):
    return time.replace(tzinfo=UTC).timestamp()


# The header, how a time is written under it, and the order of its dates where it needs one.
FORMS = {
    "date and time": ("Date;Time", "{:%d.%m.%Y;%H:%M:%S}".format, None),
    "time and date": ("Time;Date", "{:%H:%M:%S;%Y-%m-%d}".format, None),
    "fractions": ("Date;Time;Fractional Seconds", "{:%m/%d/%Y;%H:%M:%S;.%f}".format, "mdy"),
    "half of the day": ("Date;Time;AM/PM", "{:%Y/%m/%d;%I:%M:%S;%p}".format, None),
    "date at midnight": ("Date;Time", "{:%Y-%m-%d 00:00:00;%H:%M:%S}".format, None),
    "colon": ("Time", "{:%m/%d/%Y %H:%M:%S:000}".format, "mdy"),
    "short year": ("Time", "{:%m/%d/%y %I:%M:%S %p}".format, "mdy"),
    "short year first": ("Time", "{:%y-%m-%d %H:%M:%S}".format, "ymd"),
    "short year, points": ("Zeit", "{:%d.%m.%y %H:%M:%S}".format, None),
    "order in the header": ("Date (dd/mm/yy);Time", "{:%d/%m/%y;%H:%M:%S}".format, None),
    "short year, named": ("Time", "{:%d-%b-%y %H:%M:%S}".format, None),
    "digits": ("Timestamp", "{:%Y%m%d%H%M%S}".format, None),
    "digits with T": ("when", "{:%Y%m%dT%H%M%S}".format, None),
    "digits with a line": ("when", "{:%Y%m%d_%H%M%S}".format, None),
    "digits apart": ("Date;Time", "{:%Y%m%d;%H%M%S}".format, None),
    "digits, year last": ("Date;Time", "{:%d%m%Y;%H:%M:%S}".format, "dmy"),
    "six digits": ("Date;Time", "{:%y%m%d;%H:%M:%S}".format, "ymd"),
    "points in the time": ("Date;Time", "{:%Y-%m-%d;%H.%M.%S}".format, None),
    "points in one cell": ("Time", "{:%Y-%m-%d %H.%M.%S}".format, None),
    "fields": ("Year;Month;Day;Hour;Minute;Second", "{:%Y;%m;%d;%H;%M;%S}".format, None),
    "Unix": ("time", lambda t: f"{unix(t):.1f}", None),
    "Unix milliseconds": ("timestamp", lambda t: f"{1000 * unix(t):.0f}", None),
    "since 1904": ("Time", lambda t: f"{unix(t) + 2_082_844_800:.3f}", None),
}


@pytest.mark.parametrize(("header", "written", "dates"), FORMS.values(), ids=FORMS)
@settings(max_examples=12)
@given(
    st.datetimes(datetime(2002, 1, 1), datetime(2035, 1, 1)),
    st.sampled_from([7, 3600, 40_000]),
    st.integers(0, 3),
)
def test_a_window_keeps_exactly_its_rows(header, written, dates, start, step, first):
    times = [start.replace(microsecond=0) + timedelta(seconds=step * n) for n in range(6)]
    rows = "".join(f"{written(time)};{n}.5\n" for n, time in enumerate(times))
    window = {"from_": times[first], "to": times[first + 1]}
    table = read(f"{header};U\n{rows}", dates=dates, **window)
    assert table.numbers("U").tolist() == [first + 0.5, first + 1.5]
    assert table.times(table.time_columns[0][0]).tolist() == times[first : first + 2]


@pytest.mark.parametrize(
    "text",
    [
        "Time,U\n03/14/2024 09:00:00:250,1\n",
        "Time,U\n2024-03-14 09:00:00:250,1\n",
        "Date,Time,ms,U\n2024-03-14,09:00:00,250,1\n",
        "U,Date,Time,Fractional Seconds\n1,03/14/2024,09:00:00,.25\n",
    ],
)
def test_fractions_of_a_second_count(text):
    assert read(text).times("Time").tolist() == [datetime(2024, 3, 14, 9, 0, 0, 250_000)]


def test_a_date_may_be_written_once_a_day():
    text = "Date,Time,U\n2024-03-14,22:00,1\n,23:00,2\n{},01:00,3\n,02:00,4\n"
    assert read(text.format("2024-03-15"), from_="2024-03-15").rows == (4, 5)
    with pytest.raises(TableError, match=r"row 4.*Fill in its date"):
        read(text.format(""), from_="2024-03-15")


@pytest.mark.parametrize("top", ['"#","Date Time, GMT+01:00",T', "Time zone,UTC+1\nn,Time,T"])
def test_a_window_is_on_the_clock_that_the_header_names(top):
    text = f"{top}\n1,03/14/24 09:00:00 AM,21\n2,03/14/24 10:00:00 AM,22\n3,03/14/24 11:00:00 AM,24"
    for start in ("10:00", "2024-03-14 09:00Z", "2024-03-14 04:00-05:00"):
        assert read(text, from_=start).numbers("T").tolist() == [22, 24]
    assert "UTC+01:00" in read(text, from_="10:00").notes[-1]


def test_a_window_without_an_offset_on_times_with_one_is_warned_of():
    text = "t,U\n2024-03-14T10:00+02:00,1\n2024-03-14T12:00+02:00,2\n"
    assert isinstance(read(text, from_="2024-03-14 09:00").notes[-1], Caution)
    stated = read(text, from_="2024-03-14 11:00+02:00")
    assert (stated.rows, isinstance(stated.notes[-1], Caution)) == ((3,), False)


@pytest.mark.parametrize(
    ("cells", "window", "message"),
    [
        (("10:00", "11:00"), {"to": "2024-03-14 10:30"}, "no dates"),
        (("2024-03-14", "2024-03-15"), {"to": "2024-03-14 10:30"}, "only its dates can be read"),
        (("2024-03-14 10:00", "2024-03-15 10:00"), {"to": "10:30"}, "several days"),
        (("2024-03-14 10:00", "2024-03-14 11:00"), {"to": "10:30+01:00"}, "time zone"),
        (("14/03/24 10:00", "15/03/24 10:00"), {"to": "2024-03-14"}, "the year or the month"),
        (("2024031410", "2024031411"), {"to": "2024-03-14"}, "no column of times"),
        (("0.5", "1.0"), {"to": "10:30"}, "no column of times"),
    ],
)
def test_a_window_that_could_mean_two_things_is_refused(cells, window, message):
    with pytest.raises(TableError, match=message):
        read("time,U\n{},1\n{},2\n".format(*cells), **window)


@pytest.mark.parametrize("top", ["Date Time U", "when U"])
def test_between_spaces_the_header_says_whether_date_and_time_are_one_column(top):
    table = read(f"{top}\n14.03.24 09:00:00 1,5\n14.03.24 09:00:01 1,6\n", from_="09:00:01")
    assert table.numbers("U").tolist() == [1.6]


@pytest.mark.parametrize(("name", "start"), [("Duration", 1), ("Kesto", 0)])
@pytest.mark.parametrize("day", ["", "2024-05-06,"])
def test_time_since_the_start_is_not_the_clock(name, start, day):
    rows = "".join(f"{day}0{start + n}:00:00,{14 + n}:00:00,{n}.5\n" for n in range(4))
    assert read(f"{'Date,' * bool(day)}{name},Time,U\n{rows}", to="15:00").rows == (2, 3)


def test_a_second_clock_is_warned_of():
    table = read("Start,End,U\n10:00,10:40,1.5\n11:00,11:40,1.7\n", to="10:30")
    assert "End tells a time too" in table.notes[-1]
    assert "from 10:00:00 to 10:30:00," in table.notes[-2]


@pytest.mark.parametrize(
    "clocks",
    ["11:30 12:30 01:30", "09:00 04:00", "02:00 01:00 12:00 11:00", "11:00,dop. 11:30,odp."],
)
def test_a_clock_of_twelve_hours_without_its_halves_is_refused(clocks):
    rows = "".join(f"1.5,2024-05-06,{clock}\n" for clock in clocks.split())
    with pytest.raises(TableError, match=r"12 hours|not a date or time"):
        read(f"U,Date,Time{',AM/PM' * (',' in clocks)}\n{rows}", from_="11:15")


@pytest.mark.parametrize("clocks", ["08:00 11:00 08:01 11:01", "11:00 11:01 07:00 06:00 05:00"])
def test_a_morning_in_another_order_is_read(clocks):
    rows = "".join(f"{clock},1.5\n" for clock in clocks.split())
    assert len(read(f"Time,U\n{rows}", from_="10:00")) == 2


def test_utc_is_refused_for_a_table_of_no_known_zone():
    with pytest.raises(TableError, match="time zone"):
        read("Time (CET),U\n2024-05-06 10:00,1\n2024-05-06 11:00,2\n", to="2024-05-06 10:00Z")


@pytest.mark.parametrize("days", [("23.07.14", "23.07.15"), ("23.07.31", "23.08.01")])
def test_dates_with_points_that_may_begin_with_the_year_are_refused(days):
    text = "Date,U\n{},1\n{},2\n".format(*days)
    with pytest.raises(TableError, match="the year or the month"):
        read(text).times("Date")
    assert read(text, dates="ymd").times("Date")[0].item().year == 2023


def test_a_time_with_points_needs_no_known_heading():
    text = "Pvm;Aika;U\n6.5.2024;9.30.00;1\n6.5.2024;10.15.00;2\n"
    assert read(text, from_="10:00").rows == (3,)
