"""What is known of a resistor's temperature is not lost on the way. All readings are made up."""

import math

import pandas as pd
import pytest
from support.records import TODAY

ALPHA = {"value": "10 ppm/K", "u": 0}
FINE = {"standard.u": "0.1 mohm"}
SAME = (1.0, 1.0)


def at(celsius, half_width=0.01):
    return {"conditions.temperature": celsius, "conditions.temperature_half_width": half_width}


def issued(office, settings, details=None):
    run = office.evaluate(FINE | settings, SAME)
    late = {"conditions.temperature": ""} if "conditions.temperature" in settings else {}
    return run, office.issue(run, late | (details or {}))


def test_an_older_asset_takes_the_items_alpha(office):
    office.api.assets.add("RX-1")
    office.api.assets.adopt(issued(office, at(24) | {"item.alpha": ALPHA})[0])
    later = office.evaluate({"standard.asset": "RX-1"} | at(24), SAME)
    assert office.api.show(later).results[0].value == pytest.approx(1000, abs=1e-6)


def test_the_temperature_of_a_calibration_is_in_u_where_only_the_asset_has_alpha(office):
    office.api.assets.add("RX-1", set={"alpha": ALPHA})
    value = office.api.assets.adopt(issued(office, at(23, 1))[0]).latest.main
    assert pytest.approx(math.hypot(1e-4, 1000 * 10e-6 / math.sqrt(3))) == value.U / value.k


def test_a_doubt_that_stops_no_issue_follows_the_item(office):
    office.api.assets.adopt(issued(office, at(28))[0])
    later = office.issue(office.evaluate({"standard.asset": "RX-1", "item.id": "RX-2"}))
    assert "may be wrong by some 25 ppm" in " ".join(later.administration.deviations)


@pytest.mark.parametrize(
    ("late", "said"),
    [
        ({"conditions.temperature": 28}, "some 25 ppm"),
        ({"standard.calibrated": "2012-01-01"}, "no drift"),
    ],
)
def test_a_detail_that_is_entered_at_issue_raises_its_warning(office, late, said):
    assert said in " ".join(issued(office, {}, late)[1].warnings)
    assert said not in " ".join(issued(office, {})[1].warnings)


def test_a_logger_that_swings_more_than_the_budget_allows_widens_it(office):
    run = office.evaluate(FINE | at(23, 0.05) | {"item.alpha": ALPHA}, SAME)
    log = pd.DataFrame({"time": [f"{TODAY} 0{h}:00" for h in (1, 2)], "temperature": [21.0, 25.0]})
    details = office.details(run, {"conditions.temperature": ""})
    issued = office.api.issue(run, by="A", set=details, ambient=log, format="csv")
    [line] = [
        each for each in office.api.show(run).results[0].budget if each.source == "temperature"
    ]
    assert line.u == pytest.approx(2.05 / 3**0.5)
    assert issued.content.results[0].u > abs(line.contribution)


@pytest.mark.parametrize("celsius", [20.0, None])
def test_an_imported_value_keeps_its_temperature_or_says_which_is_taken(office, celsius):
    table = pd.DataFrame({"value [ohm]": [100.0], "u [ohm]": [1e-4]})
    table = table.assign(temperature=celsius) if celsius else table
    asset = office.api.assets.import_(
        "S", table, set={"certificate": "N", "calibrated": "2020-01-01"}
    )
    assert asset.latest.calibration.temperature == celsius
    assert any("taken to hold at 23 °C" in note for note in asset.notes) is (celsius is None)


def test_one_rough_certificate_hides_no_drift(office):
    office.api.assets.add("S")
    for year, ppm, u in ((2016, -200, 150), (2022, 0, 0.1), (2023, 5, 0.1), (2024, 10, 0.1)):
        value = {"value": f"{1000 + ppm / 1000} ohm", "u": f"{u} ppm"}
        office.api.assets.calibration(
            "S", set=value | {"certificate": str(year), "calibrated": f"{year}-01-01"}
        )
    run = office.api.show(office.evaluate({"standard.asset": "S"}))
    assert any("a drift of 5 ppm a year" in notice.finding for notice in run.warnings)


def test_a_logger_shows_a_standard_with_no_alpha_far_from_its_temperature(office):
    run = office.evaluate(FINE | at(23), SAME)
    log = pd.DataFrame({"time": [f"{TODAY} 0{h}:00" for h in (1, 2)], "temperature": [28.0, 28.0]})
    details = office.details(run, {"conditions.temperature": ""})
    issued = office.api.issue(run, by="A", set=details, ambient=log, format="csv")
    assert "no-alpha" in {notice.code for notice in office.api.show(run).warnings}
    assert office.api.show(run).results[0].details["holds_at"]["temperature"] == 28
    assert any("The logger read 28.00 °C" in remark for remark in issued.remarks)
