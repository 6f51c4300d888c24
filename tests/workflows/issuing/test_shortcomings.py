"""What a run's warnings do to its certificate. All readings are made up."""

import pytest
from support.records import TODAY, days_ago
from support.screen import HAND_BENCH, write

from calbench.certificates.wording import ambient_text
from calbench.errors import BadInputError
from calbench.tables import read_table
from calbench.workflows.assets import register as assets
from calbench.workflows.issuing.draft import draft
from calbench.workflows.runs.importing import import_table
from calbench.workflows.runs.preparing import prepare

BRIDGE = 'method = "wheatstone"\nitem = { id = "RX", description = "Resistor", nominal = 1000 }\n'


def test_a_bridge_whose_uncertainty_lacks_terms_needs_a_reason_for_each(office):
    write(office.lab, "procedures/bridge.toml", BRIDGE)
    table = read_table(b"setting,detector\n1000.0,-2e-6\n1000.1,3e-6\n", name="made-up.csv")
    run = import_table(office.store, prepare(office.lab, "bridge"), table)
    box = {"standard.id": "Box", "standard.certificate": "N-2", "standard.issuer": "An NMI"}
    codes = ("no-decade", "no-ratio-arms", "two-settings")
    found = office.obstacles(run, box)
    assert len(found) == 3
    assert all(f"accept.{code}" in line for code, line in zip(codes, found, strict=True))
    assert office.obstacles(run, box | {f"accept.{code}": "agreed" for code in codes}) == []


@pytest.mark.parametrize(("own", "refused"), [({}, True), ({"standard.value": "99.9 ohm"}, False)])
def test_the_made_up_standard_of_a_shipped_procedure_is_not_certified_unseen(office, own, refused):
    table = read_table(b"U_N,U_X\n0.1,0.1001\n0.1,0.1002\n", name="made-up.csv")
    run = import_table(office.store, prepare(office.lab, "direct-comparison", settings=own), table)
    assert any("accept.example-standard" in line for line in office.obstacles(run)) == refused


def test_one_observation_needs_a_reason(office):
    [obstacle] = office.obstacles(office.evaluate(ratios=[1.0001]))
    assert "accept.one-observation" in obstacle


def test_a_draft_gives_the_finding_without_the_technicians_advice(office):
    run = office.evaluate({"item.nominal": "10 kohm"})
    warnings = draft(office.lab, office.store, run).warnings
    assert "The uncertainty leaves out the instruments' loading and errors." in warnings
    assert any(text.endswith("far from the item's nominal 10 kΩ.") for text in warnings)
    assert not any(word in " ".join(warnings) for word in ("--", "?", "set polarity"))


@pytest.mark.parametrize(
    ("before", "at_issue", "shown"),
    [
        ({}, {}, "23 °C"),
        ({}, {"conditions.temperature_half_width": 0.2}, "(23.0 ± 0.2) °C"),
        ({"conditions.temperature_half_width": 0.5}, {}, "(23.0 ± 0.5) °C"),
        ({"standard.alpha": {"value": "2 ppm/K", "u": 0}}, {}, "(23.0 ± 0.5) °C"),  # in the budget
    ],
)
def test_no_half_width_is_made_up_for_the_temperature(office, before, at_issue, shown):
    run = office.evaluate({"conditions.temperature": 23} | before)
    [temperature] = office.issue(run, at_issue).administration.ambient
    assert ambient_text(temperature).startswith(shown)


def test_a_withdrawn_certificate_of_an_instrument_stops_the_issue(office):
    assets.add_asset(office.store, "DMM", {"certificate": "N 7", "calibrated": days_ago(9)})
    bench = HAND_BENCH.replace("[instruments.left]", '[instruments.left]\nasset = "DMM"')
    write(office.lab, "benches/own.toml", bench)
    table = read_table(b"U_N,U_X\n1.0,1.001\n1.0,1.002\n", name="made-up.csv")
    run = import_table(office.store, prepare(office.lab, "kilohm", bench="own"), table)
    with pytest.raises(BadInputError, match='no certificate "7"'):
        assets.withdraw(office.store, "DMM", "7", reason="wrong", by="Operator")
    assets.withdraw(office.store, "DMM", "N 7", reason="wrong", by="Operator")
    assert any("accept.standard-changed" in line for line in office.obstacles(run))


def test_the_item_is_not_listed_among_the_laboratorys_instruments(office):
    point = {"voltages": ["1 V"], "frequencies": ["1 kHz"], "cycles": 2}
    head = draft(office.lab, office.store, office.simulate("ac-dc-transfer", point)).administration
    assert "transfer" in (ids := [each.id for each in head.instruments])
    assert "converter" not in ids


def test_a_standard_that_fell_due_after_the_work_is_not_called_overdue(office):
    run = office.evaluate({"standard.due": days_ago(5)})
    late = draft(office.lab, office.store, run, {"job.date": TODAY})
    assert any("was due for calibration" in text for text in late.warnings)
    in_time = office.issue(run, {"job.date": days_ago(10)})
    assert not any("due" in text for text in in_time.warnings)
