import datetime
import math

import pytest
from support.records import days_ago

from calbench.errors import BadInputError
from calbench.lab.values import implied_dof
from calbench.tables import TableError, read_table
from calbench.workflows.assets import register as assets
from calbench.workflows.assets.importing import import_certificate_table
from calbench.workflows.runs.preparing import prepare

ISSUED = {"certificate": "N-1", "calibrated": "2020-01-31"}


def calibrate(office, number, day, value):
    fields = {"certificate": number, "calibrated": day, "value": f"{value} ohm", "u": 0.01}
    assets.add_calibration(office.store, "SR", fields | {"issuer": "An NMI"})


def standard_of(office, asset, procedure="kilohm", **settings):
    method = prepare(office.lab, procedure, settings={"standard.asset": asset} | settings)
    return method.setup.procedure.standard


def from_table(office, text, **fields):
    table = read_table(text.encode(), name="certificate.csv")
    return import_certificate_table(office.store, "T", table, ISSUED | fields).calibration


def test_due_dates_come_from_the_certificate_or_the_interval(calbench, office):
    for name, due in {"A": days_ago(1), "B": days_ago(0), "C": days_ago(-31)}.items():
        assets.add_asset(office.store, name, ISSUED | {"due": due, "interval": 1})
    assets.add_asset(office.store, "D", ISSUED | {"interval": 1})
    assets.add_asset(office.store, "E", ISSUED)
    assert calbench("assets", "add", "F[/b]", "--set", "kind=instrument").status == 0
    listed = calbench("assets", "list", "--json").json
    assert [asset["status"] for asset in listed] == [
        *("overdue", "due soon", "ok", "overdue", "no due date", "not calibrated")
    ]
    assert listed[3]["due"] == "2020-02-29"
    assert "F[/b]" in calbench("assets").out


def test_a_run_takes_the_calibration_of_its_day_and_corrects_it(calbench, office):
    coefficients = {"alpha.value": "10 ppm/K", "alpha.u": 0, "drift.value": 1e-12, "drift.u": 0}
    assets.add_asset(office.store, "SR", coefficients)
    calibrate(office, "new", days_ago(5), 1001)
    calibrate(office, "old", days_ago(20), 1000)
    assert standard_of(office, "SR").certificate == "new"
    then = {"standard.asset": "SR", "job.date": days_ago(10), "conditions.temperature": 25}
    run = office.evaluate(then, (1.0, 1.0))
    assets.edit_asset(office.store, "SR", {"alpha": ""})
    assert office.api.assets.show("SR").whole_json()["alpha"] is None
    [result] = calbench("show", run.id, "--json").json["results"]
    assert result["value"] == pytest.approx(1000 * (1 + 20e-6 + 864_000e-12), abs=1e-9)
    assert calbench("verify", run.id).status == 0


def test_a_withdrawn_calibration_stays_in_the_history_and_is_not_used(calbench, office):
    assets.add_asset(office.store, "SR", {})
    calibrate(office, "old", days_ago(20), 1000)
    calibrate(office, "new", days_ago(5), 1010)
    run = office.evaluate({"standard.asset": "SR"})
    shown = calbench("assets", "withdraw", "SR", "new", "--reason", "mistyped", "--by", "Operator")
    assert "WITHDRAWN: mistyped (Operator" in shown.out
    assert standard_of(office, "SR").certificate == "old"
    calibrate(office, "new", days_ago(5), 1000)
    assert "accept.standard-changed" in " ".join(office.obstacles(run))
    assert office.obstacles(office.evaluate({"standard.asset": "SR"})) == []


def test_the_drift_line_and_its_forecast_have_their_closed_forms(calbench, office, tmp_path):
    assets.add_asset(office.store, "SR", {})
    for year, value in {2008: 1000.0, 2012: 1000.43, 2016: 1000.8}.items():
        assert office.api.assets.show("SR").whole_json()["drift_line"] is None
        calibrate(office, str(year), datetime.date(year, 1, 1), value)
    plot = tmp_path / "drift.svg"
    line = calbench("assets", "show", "SR", "--on=2020-01-01", "--plot", plot, "--json").json
    line = line["drift_line"]
    variance = 0.01**2 + 0.02**2 + 0.01**2  # the residuals, over 1 degree of freedom
    assert line["per_year"]["value"] == pytest.approx(0.1)
    assert line["per_year"]["u"] == pytest.approx(math.sqrt((variance + 0.01**2) / 32))
    leverage = 1 / 3 + 8**2 / 32
    [forecast] = line["forecast"]
    assert forecast["value"] == pytest.approx(1000.41 + 0.8, abs=1e-9)
    assert forecast["u"] ** 2 == pytest.approx(variance * (1 + leverage) + 0.01**2 * leverage)
    assert "forecast ± U" in plot.read_text(encoding="utf-8")
    assert calbench("assets", "show", "SR", "--plot", plot).status == 2
    assert "Forecast for 2020-01-01" in calbench("assets", "show", "SR", "--on=2020-01-01").out


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"intervall": 12}, "Did you mean interval"),
        ({"value": "1 ohm", "u": 0.1}, "certificate: this key is required"),
        (ISSUED | {"value": 100, "u": 0.1}, "give its unit"),
        (ISSUED | {"value": "1 ohm", "U": 0.1}, "U and k go together"),
        (ISSUED | {"due": "2019-01-01"}, "is before calibrated"),
        (ISSUED | {"calibrated": days_ago(-2)}, "has not yet come"),
        (ISSUED | {"calibrated": "2026"}, "calibrated"),
        ({"alpha.value": "1 V", "alpha.u": 0}, "alpha"),
    ],
)
def test_a_bad_asset_is_refused_whole(office, fields, words):
    with pytest.raises(BadInputError, match=words):
        assets.add_asset(office.store, "SR", fields)
    assert office.api.assets.list() == []


def test_nothing_is_entered_twice_or_beside_an_asset(office):
    assets.add_asset(office.store, "SR", {})
    with pytest.raises(BadInputError, match="has no calibration"):
        standard_of(office, "SR")
    with pytest.raises(BadInputError, match="already an asset SR"):
        assets.add_asset(office.store, "sr", {})
    calibrate(office, "N-1", days_ago(5), 1000)
    with pytest.raises(BadInputError, match="already has certificate"):
        calibrate(office, "N-1", days_ago(4), 1000)
    with pytest.raises(BadInputError, match="Take out certificate"):
        standard_of(office, "SR", **{"standard.certificate": "N-2"})


def test_a_bounded_value_keeps_its_distribution(office):
    assets.add_asset(office.store, "BOX", ISSUED | {"value": "240 ohm", "half_width": "1 %"})
    stated = standard_of(office, "BOX").certified.stated("ohm")
    assert (stated.distribution, stated.half_width) == ("rectangular", pytest.approx(2.4))


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("value [kohm],U [ohm],k\n1.0002,0.10002,2\n", {}),
        ("Value;U;k\n1000,2 Ω;100 ppm;2\n", {}),
        ("value,unit,u\n1000.2,ohm,0.05001\n", {}),
        ("value,U\n1.0002,0.00010002\n", {"unit": "kohm", "k": "2"}),
    ],
)
def test_a_certificate_table_gives_one_standard_however_it_is_written(office, text, fields):
    from_table(office, text, **fields)
    stated = standard_of(office, "T").certified.stated("ohm")
    assert (stated.value, stated.u) == pytest.approx((1000.2, 0.05001))


def test_a_table_of_points_says_what_its_values_are(office):
    rows = "voltage [V],frequency [kHz],error [µV/V],U [µV/V],k\n1,1,-3,4,2\n1,20,5,6,2.1\n"
    from_table(office, rows)
    standard = standard_of(office, "T", "ac-source")
    assert standard.quantity == "error"
    last = standard.points[-1]
    assert (last.frequency, last.value, last.U, last.k) == pytest.approx((20e3, 5e-6, 6e-6, 2.1))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("value,U,k\n3,2,2\n", "has no unit"),
        ("value [µV/V],U,k\n3,2,2\n", "column U: it has no unit"),
        ("value [ohm],U [ohm]\n3,2\n", "standard or an expanded"),
        ("value [ohm],u [ohm],k\n3,2,2\n", "standard or an expanded"),
        ("value [ohm],U [V],k\n3,2,2\n", "it is in V"),
        ("value [ohm],U [ohm],k\n3,-2,2\n", "row 2, U"),
        ("value [ohm],U [ohm],k\n9.9e37,2,2\n", "row 2"),
        ("value [ohm],U [ohm],k\n3,2,2\n4,2,2\n", "twice"),
        ("Spannung,value [ohm],U [ohm],k\n1,3,2,2\n2,4,2,2\n", "are not used: Spannung."),
        ("certificate,value [ohm],U [ohm],k\nDRAFT R-0001,3,2,2\n", "is a draft"),
    ],
)
def test_an_ambiguous_certificate_table_is_refused(office, text, words):
    with pytest.raises((BadInputError, TableError), match=words):
        from_table(office, text)
    assert office.api.assets.list() == []


def test_a_large_k_gives_the_degrees_of_freedom_of_jcgm_100_table_g2():
    assert implied_dof(2.87, 0.9545) == pytest.approx(4, abs=0.01)
    assert implied_dof(2.23, 0.95) == pytest.approx(10, abs=0.1)
    assert implied_dof(2, 0.95) == math.inf


def test_all_468_points_of_the_inmetro_792a_serve_a_sweep(calbench, office, shared_data):
    done = calbench("assets", "import", "792A", shared_data / "inmetro_792a_acdc_dcc.xml", "--json")
    assert (done.json["serial"], done.json["calibrated"]) == ("6515002", "2024-08-07")
    points = standard_of(office, "792A", "ac-dc-transfer").points
    assert len(points) == 468
    [point] = [p for p in points if (p.range, p.voltage, p.frequency) == (2.2, 1, 1000)]
    assert point.value == pytest.approx(-1.3e-6)  # table 2 of the certificate's PDF
    sweep = {"voltages": "1 V", "frequencies": "1 kHz", "cycles": 2, "standard.asset": "792A"}
    assert office.simulate("ac-dc-transfer", sweep).status == "complete"


def test_the_inmetro_resistor_serves_with_its_dc_value(calbench, office, shared_data):
    file = shared_data / "inmetro_1k_resistor_dcc.xml"
    assets.add_asset(office.store, "OTHER", {"serial": "RST-16"})
    assert "RST-15" in calbench("assets", "import", "OTHER", file).err
    assert calbench("assets", "import", "RST", file, "--json").json["points"] == 21
    stated = standard_of(office, "RST").certified.stated("ohm")
    assert (stated.value, stated.u) == pytest.approx((999.99408, 0.000075), rel=1e-12)
    assert "1.592 kHz" in calbench("assets", "show", "RST", "--values").out


def test_a_plain_ratio_is_not_shown_as_one_of_voltages(calbench, office):
    from_table(office, "error [%],U [%],k\n1.2,0.4,2\n")
    shown = calbench("assets", "show", "T").out
    assert "0.0120 ± 0.0040" in shown
    assert "V/V" not in shown
