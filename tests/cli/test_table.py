"""`calbench table`, and the one way of choosing rows in each command. All data are made up."""

from datetime import UTC, datetime, timedelta

import pytest

from calbench.api_arguments import as_log
from calbench.tables import read_table

LOG = (
    "Bench 2\nDate,Time,U_N [mV],U_X [mV],note\n2024-03-14,23:58,100.0,100.10,\n"
    "2024-03-14,23:59,100.1,100.21,\n2024-03-15,00:00,,,door opened\n2024-03-15,00:01,100.2,,\n"
    "2024-03-15,00:02,100.3,100.39,\n2024-03-15,00:03,100.1,300.00,DELETED\n"
    "2024-03-15,00:04,100.0,100.11,\n"
)
PLAIN = ("--set", "polarity=none", "--json")


@pytest.fixture
def write(tmp_path):
    def write(text, name="log.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def said(document):
    return " ".join(warning["message"] for warning in document["warnings"])


def test_it_shows_the_columns_the_first_rows_and_what_is_skipped(calbench, write, lab):
    found = calbench("table", write(LOG), "--rows", "2", "--json").json
    assert [(c["name"], c["kind"], c["unit"], c["gaps"], c["first"]) for c in found["columns"]] == [
        ("Date", "time", "", 0, "2024-03-14 23:58:00"),
        ("Time", "time", "", 0, "2024-03-14 23:58:00"),
        ("U_N", "number", "V", 1, 0.1),
        ("U_X", "number", "V", 2, 0.1001),
        ("note", "text", "", 0, None),
    ]
    assert [row["row"] for row in found["first_rows"]] == [3, 4]
    assert [each["rows"] for each in found["skipped"]] == [[1], [8]]
    assert '1 row (8): marked "DELETED"' in calbench("table", write(LOG)).out
    assert not lab.store.exists()


def test_it_shows_what_would_stop_a_command(calbench, write):
    path = write("n,U\n1,1.5\n2,1.b\n3,1.7\nagain,1.2\n")
    shown = calbench("table", path).out
    assert 'Row 3, column U: "1.b" is not a number.' in shown
    assert "--exclude 5 or --include 5" in shown
    assert "--include 5" in calbench("analyze", "summary", path, "--exclude", "3").err


def test_evaluate_leaves_out_a_row_that_lacks_a_reading(calbench, write):
    document = calbench("evaluate", "direct-comparison", write(LOG), *PLAIN).json
    assert "1 row (5): no reading" in said(document)
    assert "1 row (6): no value in U_X" in said(document)
    rows = {reading["observation"] for reading in calbench("readings", "R-0001", "--json").json}
    assert rows == {"row 3", "row 4", "row 7", "row 9"}


def test_each_command_chooses_the_same_rows(calbench, write):
    flags = ("--from", "2024-03-14 23:59", "--where", "U_N<=100.25 mV", "--exclude", "5-6")
    keys = 'from = "2024-03-14 23:59"\nwhere = "U_N<=100.25 mV"\nexclude = ["5-6"]'
    model = write(f'[outputs]\ny = "U_X"\n[observations]\nfile = "log.csv"\n{keys}', "m.toml")
    mean = pytest.approx((0.10021 + 0.10011) / 2)
    study = calbench("analyze", "summary", write(LOG), "U_X", *flags, "--json").json
    assert study["results"][0]["mean"]["value"] == mean
    assert calbench("budget", model, "--json").json["results"][0]["value"] == mean
    calbench("evaluate", "direct-comparison", write(LOG), *flags, *PLAIN)
    readings = calbench("readings", "R-0001", "--json").json
    assert [each["value"] for each in readings if each["name"] == "U_X"] == [0.10021, 0.10011]


def test_a_scanners_log_is_evaluated_by_channel_and_polarity(calbench, write):
    steps = [("N", 1), ("X", 1), ("X", -1), ("N", -1)] * 3
    rows = [f"{ch},{s},{s * (0.1 if ch == 'N' else 0.1002) + 2e-5:.7f}" for ch, s in steps]
    flags = ("--channel", "ch", "--polarity", "sign", "--column", "U_N=N", "--column", "U_X=X")
    log = write("\n".join(["ch,sign,V", *rows]))
    document = calbench("evaluate", "direct-comparison", log, *flags, "--json").json
    assert document["results"][0]["value"] == pytest.approx(100.0003 * 1.002, rel=1e-12)
    unpaired = calbench("analyze", "summary", log, "V", "--json").json
    assert [warning["code"] for warning in unpaired["warnings"]].count("mixed-rows") == 2


def test_budget_names_a_wild_row_even_where_only_a_ratio_shows_it(calbench, write):
    rows = [
        f"{1 + n / 10},{2 * (1 + n / 10) + (-1) ** n * 1e-5 + (n == 4) / 100}" for n in range(9)
    ]
    write("\n".join(["a,b", *rows]))
    model = write('[outputs]\ny = "b / a"\n[observations]\nfile = "log.csv"', "m.toml")
    assert "y: possible outlier in row 6" in said(calbench("budget", model, "--json").json)


@pytest.mark.parametrize("top", ["Day 1,Day 2,Day 3", "2024-03-14,2024-03-15,2024-03-18", "1,2,3"])
def test_days_may_each_have_a_column(calbench, write, top):
    from scipy.stats import f_oneway

    path = write(f"{top}\n1.01,1.03,1.05\n1.02,1.04,1.08\n1.04,1.06,1.06\n1.01,,1.09\n")
    flags = ["--wide"] * (top == "1,2,3")
    (found,) = calbench("analyze", "days", path, *flags, "--json").json["results"]
    expected = f_oneway([1.01, 1.02, 1.04, 1.01], [1.03, 1.04, 1.06], [1.05, 1.08, 1.06, 1.09])
    assert (found["f"], found["p"]) == pytest.approx(tuple(expected))


def test_days_under_unknown_names_need_wide_which_leaves_a_counter_out(calbench, write):
    path = write("Mittaus,Ma,Ti\n1,2.1,2.4\n2,2.2,2.6\n3,2.0,2.5\n")
    assert "--wide" in calbench("analyze", "days", path).err
    notes = calbench("analyze", "days", path, "--wide", "--json").json["notes"]
    assert "Took each column as a day: Ma, Ti." in notes


def test_a_doubtful_row_is_not_blamed_on_a_column(calbench, write):
    said = calbench("analyze", "summary", write("n,a,b\n1,1.5,2.5\n2,1.7,2.4\nagain,1.2,2\n")).err
    assert "--exclude 4" in said
    assert "that column" not in said


def test_means_of_days_show_the_digits_in_which_they_differ(calbench, write):
    path = write("day,value [nV]\nA,610\nA,630\nB,660\nB,680\nC,4000\nC,4020\n")
    shown = calbench("analyze", "days", path).out
    assert all(f"{mean}" in shown for mean in (620, 670, 4010))


def test_no_autocorrelation_of_zero_is_called_significant(calbench, write):
    path = write("V\n5\n" + "1.001\n1.000\n1.002\n1.000\n" * 7)
    (line,) = (x for x in calbench("analyze", "summary", path).out.split("\n") if "Autoc" in x)
    assert line.endswith("+0.00 at lag 1; too small to matter")


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("time", lambda t: f"{t.timestamp():.0f}"),
        ('"Time, GMT+05:30"', lambda t: f"{t + timedelta(hours=5.5):%Y-%m-%d %H:%M:%S}"),
    ],
)
def test_an_ambient_log_keeps_its_zone_and_loses_its_events(write, head, row):
    noon = datetime(2024, 3, 14, 12, tzinfo=UTC)
    text = f"{head},temperature\n{row(noon)},23.1\n{row(noon + timedelta(minutes=1))},\n"
    table = as_log(read_table(write(text)))
    assert [datetime.fromisoformat(cell) for cell in table.texts("1")] == [noon]
