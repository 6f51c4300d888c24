"""What a run takes from an asset: its certificate's currents, and its history. All is made up."""

import datetime

import pytest
from support.documents import run_document
from support.resistance import codes

from calbench.errors import BadInputError
from calbench.tables import read_table
from calbench.workflows.assets import register as assets
from calbench.workflows.assets.importing import import_certificate_table
from calbench.workflows.audit.verifying import verify

ISSUED = {"certificate": "N-1", "calibrated": "2024-01-01"}
HEATS = {"power_coefficient.value": "2000 ppm/W", "power_coefficient.u": 0}


def hot(milliamperes):
    """1 kΩ with 2000 ppm/W."""
    return 1000 * (1 + 2e-3 * 1000 * (milliamperes / 1000) ** 2)


def imported(office, *currents, shift=0.0, **fields):
    rows = "".join(f"{each},{hot(each) + shift!r},0.0004,2\n" for each in currents)
    table = read_table(f"current [mA],value [ohm],U [ohm],k\n{rows}".encode(), name="made-up.csv")
    import_certificate_table(office.store, "SR", table, ISSUED | fields)


def compared(office, day="2024-06-01", **settings):
    """An item that equals the standard, at the 1 mA of the table."""
    own = {"standard.asset": "SR", "job.date": day}
    document = run_document(office.store, office.evaluate(own | settings, (1.0, 1.0)))
    return document["results"][0], document


@pytest.mark.parametrize(
    ("currents", "share"),  # of the way in power, from the nearest row to the other one
    [
        ((0.3, 1), 0),
        ((3, 1, 0.3), 0),
        ((0.5, 2), 0.75 / 3.75),
        ((2, 3), -3 / 5),
        ((0.1, 0.5, 0.6, 4), 0.64 / 15.64),
    ],
)
def test_several_currents_give_the_value_at_that_of_the_run(office, currents, share):
    imported(office, *currents)
    result, document = compared(office, current="3 mA")  # the readings count, not the procedure
    assert result["value"] == pytest.approx(hot(1), rel=1e-9)
    assert result["u"] == pytest.approx(0.0002 * (1 + 2 * share**2) ** 0.5, rel=1e-4)
    assert "no-power-coefficient" not in codes(document)


@pytest.mark.parametrize("how", ["imported", "calibration", "asset"])
def test_a_certificate_with_one_current_is_corrected_or_warned_of(office, how):
    value = ISSUED | {"value": f"{hot(2)} ohm", "u": 0.0002}
    if how == "imported":
        imported(office, 2)
    elif how == "calibration":
        assets.add_asset(office.store, "SR", value | {"current": "2 mA"})
    else:
        assets.add_asset(office.store, "SR", value)
        assets.edit_asset(office.store, "SR", {"current": "2 mA"})
    assert "no-power-coefficient" in codes(compared(office)[1])
    assets.edit_asset(office.store, "SR", HEATS)
    result, document = compared(office)
    assert result["value"] == pytest.approx(hot(1), rel=1e-9)
    assert "no-power-coefficient" not in codes(document)


def test_a_second_current_for_one_certificate_is_refused(office):
    with pytest.raises(BadInputError, match="have their own current"):
        imported(office, 2, current="1 mA")
    imported(office, 2)
    with pytest.raises(BadInputError, match="states its own"):
        assets.edit_asset(office.store, "SR", {"current": "1 mA"})


def test_a_model_file_and_a_run_share_the_source_of_one_row(calbench, office, tmp_path):
    imported(office, 0.3, 1)
    compared(office)
    text = 'outputs.y = "a - b"\ninputs.a = { run = "R-0001" }\n'
    text += 'inputs.b = { asset = "SR", point = { current = "1 mA" } }'
    (tmp_path / "model.toml").write_text(text, encoding="utf-8")
    assert calbench("budget", tmp_path / "model.toml", "--json").json["results"][0]["u"] < 1e-8


def history(office, ppm, u=0.2, temperatures=None, **own):
    """One calibration a year, the last on 1 January 2024."""
    assets.add_asset(office.store, "SR", own)
    for index, off in enumerate(ppm):
        day = datetime.date(2025 - len(ppm) + index, 1, 1)
        fields = {"certificate": str(day.year), "calibrated": day}
        fields |= {"value": f"{1000 + off / 1000} ohm", "u": f"{u} ppm"}
        fields |= {"temperature": temperatures[index]} if temperatures else {}
        assets.add_calibration(office.store, "SR", fields)


def drift(ppm):
    return {"drift.value": f"{ppm} ppm/year", "drift.u": "0.1 ppm/year"}


ALPHA = {"alpha.value": "3 ppm/K", "alpha.u": 0}


@pytest.mark.parametrize(
    ("ppm", "options", "day", "expected"),
    [
        ((0, 3, 6, 9), {}, "2024-12-01", "drift-in-history"),
        ((0, -3), {}, "2024-12-01", "drift-in-history"),
        ((0, 3, 6, 9), {}, "2024-01-05", None),  # it has had no time to drift
        ((0, 3, 6, 9), drift(3), "2024-12-01", None),
        ((0, 3, 6, 9), drift(-3), "2024-12-01", "drift-in-history"),
        ((0, 3, 6, 9), {"u": 20}, "2024-12-01", None),
        ((0, 0.9, -0.6, 0.7), {}, "2024-12-01", None),  # scatter
        ((0, 3, 6), {"temperatures": (21, 22, 23)} | ALPHA, "2024-12-01", None),
        ((0, 0, 0), {"temperatures": (21, 22, 23)} | ALPHA, "2024-12-01", "drift-in-history"),
        ((0, 9), {"temperatures": (20, 23)}, "2024-12-01", None),
        ((0,), {}, "2026-06-01", "no-drift"),
        ((0,) * 20, {}, "2026-06-01", None),  # its history shows that it keeps still
    ],
)
def test_the_history_is_held_against_the_drift_that_is_entered(office, ppm, options, day, expected):
    history(office, ppm, **options)
    found = codes(compared(office, day)[1]) & {"drift-in-history", "no-drift"}
    assert found == {expected} - {None}


def test_the_warning_gives_the_line_and_outlasts_a_change_of_the_records(calbench, office):
    history(office, (0, 3, 6, 9))
    run = office.evaluate({"standard.asset": "SR", "job.date": "2024-12-31"}, (1.0, 1.0))
    for number in ("2021", "2022", "2023"):
        assets.withdraw(office.store, "SR", number, reason="a test", by="Operator")
    assert verify(office.lab, office.store, run).ok
    again = calbench("reevaluate", run.id, "--json").json
    [text] = [each["message"] for each in again["warnings"] if each["code"] == "drift-in-history"]
    assert "3 ppm a year" in text
    assert "3 ppm too low" in text
    assert "drift-in-history" not in codes(compared(office, "2024-12-31")[1])


def test_a_typed_standard_does_not_escape_its_history(office):
    history(office, (0, 3, 6, 9))
    typed = {"standard.id": "SR", "standard.u": "1 ppm", "standard.calibrated": "2024-01-01"}
    run = office.evaluate(typed | {"job.date": "2024-12-01"}, (1.0, 1.0))
    assert "drift-in-history" in codes(run_document(office.store, run))


@pytest.mark.parametrize(("shift", "warned"), [(0.0, False), (0.003, True)])
def test_a_history_is_compared_at_one_current(office, shift, warned):
    imported(office, 1, 3, certificate="N-0", calibrated="2023-01-01")
    imported(office, 0.1, 1, shift=shift)
    assert ("drift-in-history" in codes(compared(office)[1])) is warned


@pytest.mark.parametrize(
    "wrong",
    [
        {"conditions.temperature": 296.15},
        {"item.reference_temperature": 296.15},
        {"standard.alpha": {"value": 0.05, "u": 0.01}},
        {"standard.drift": {"value": 1e-6, "u": 0}, "standard.calibrated": "2020-01-01"},
    ],
)
def test_a_bare_number_in_the_wrong_unit_is_refused(office, wrong):
    with pytest.raises(BadInputError, match=f"{next(iter(wrong))}: this is"):
        office.evaluate(wrong)
