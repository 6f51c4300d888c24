"""Correlation through the traceability chain. The standard is 1 kΩ with u = 0.1 Ω."""

import math

import numpy as np
import pytest
from support.documents import run_document
from support.records import TODAY, days_ago

from calbench import certificates
from calbench.errors import BadInputError
from calbench.records.results import load_result
from calbench.records.runs import load_setup
from calbench.uncertainty import covariance, loads
from calbench.workflows.assets import register as assets
from calbench.workflows.assets.importing import import_dcc
from calbench.workflows.audit.revising import exclude_observation
from calbench.workflows.audit.verifying import verify
from calbench.workflows.runs.preparing import prepare

EXACT = (1.0, 1.0, 1.0)


@pytest.fixture
def budget(calbench, tmp_path):
    def evaluate(expression, **inputs):
        lines = [f"{name} = {{ {entry} }}" for name, entry in inputs.items()]
        text = "\n".join([f'outputs.y = "{expression}"', "[inputs]", *lines])
        (tmp_path / "model.toml").write_text(text, encoding="utf-8")
        return calbench("budget", tmp_path / "model.toml", "--json")

    return evaluate


def result(office, run):
    return run_document(office.store, run)["results"][0]


def adopted(office, settings=None, details=None, **options):
    run = office.evaluate(settings, **options)
    office.issue(run, details)
    office.api.assets.adopt(run)
    return run


def test_ten_resistors_against_one_standard_sum_to_one_ohm(office, budget):
    """JCGM 100, 5.2.2, note 1: 1 Ω, and not 0.32 Ω."""
    runs = [office.evaluate({"item.id": f"RX-{n}"}, EXACT) for n in range(10)]
    inputs = {f"R{n}": f'run = "{run.id}", result = "R_X"' for n, run in enumerate(runs)}
    document = budget(" + ".join(inputs), **inputs).json
    [total] = document["results"]
    assert (total["value"], total["u"]) == pytest.approx((10_000, 1.0), rel=1e-12)
    assert not document["simulated"]


def test_a_standard_is_one_source_whether_typed_an_asset_or_in_a_model(office, budget):
    certificate = {"value": "1 kohm", "U": "0.2 ohm", "k": 2, "certificate": "N-1"}
    assets.add_asset(office.store, "SR-1K", certificate | {"calibrated": days_ago(1)})
    office.evaluate(ratios=EXACT)
    office.evaluate({"standard.asset": "sr-1k"}, EXACT)
    found = budget("a + b - 2 * c", a='run = "R-0001"', b='run = "R-0002"', c='asset = "SR-1K"')
    assert found.json["results"][0]["u"] < 1e-12


def test_an_item_calibrated_here_carries_its_sources_into_a_later_run(office, budget):
    first = adopted(office, ratios=(0.9999, 1.0, 1.0001))
    own = 1000 * 1e-4 * math.sqrt(1 / 3 + 1 / 12)  # type A, and the step of a U_N that never moves
    second = office.evaluate({"standard.asset": "RX-1", "item.id": "RX-2"}, EXACT)
    assert result(office, second)["u"] == pytest.approx(math.hypot(0.1, own))
    assert result(office, second)["budget"][0]["source"] == f"R_N certificate ({first.id})"
    direct = office.evaluate({"item.id": "RX-3"}, EXACT)
    difference = budget("a - b", a=f'run = "{second.id}"', b=f'run = "{direct.id}"').json
    assert difference["results"][0]["u"] == pytest.approx(own)
    [standard] = office.issue(second).administration.standards
    assert standard.certificate.endswith("-0001")
    assert "through SR-1K (certificate N-1)" in standard.traceability


def test_what_is_handed_on_is_no_better_than_the_cmc(office):
    office.configure('[[cmc]]\nunit = "ohm"\nabsolute = "0.6 ohm"\n')
    adopted(office, ratios=EXACT)
    later = office.evaluate({"standard.asset": "RX-1"}, EXACT)
    assert result(office, later)["U"] == pytest.approx(0.6)


def test_an_adopted_value_holds_at_the_temperature_of_its_calibration(office):
    alpha, beta = {"value": "10 ppm/K", "u": 0}, {"value": "-1 ppm/K^2", "u": 0}
    assets.add_asset(office.store, "RX-1", {"alpha": alpha, "beta": beta})
    adopted(office, details={"conditions.temperature": 25}, ratios=EXACT)
    later = office.evaluate({"standard.asset": "RX-1", "conditions.temperature": 23}, EXACT)
    assert result(office, later)["value"] == pytest.approx(1000 / (1 + 20e-6 - 4e-6), abs=1e-6)


def test_an_amendment_replaces_the_calibration_and_warns_the_work_built_on_it(office):
    first = adopted(office, ratios=(1.0, 1.0, 1.0, 1.004))
    before = office.evaluate({"standard.asset": "RX-1"}, EXACT)
    office.issue(first, {"job.customer": "Respelt"}, amend="the customer's name")
    assert office.obstacles(before) == []
    exclude_observation(office.store, first, "row 5", reason="door", by="Operator")
    office.issue(first, amend="row 5")
    assert "accept.standard-changed" in office.obstacles(before)[0]
    after = office.evaluate({"standard.asset": "RX-1"}, EXACT)
    assert [result(office, run)["value"] for run in (before, after)] == pytest.approx([1001, 1000])
    assert verify(office.lab, office.store, before).ok  # it keeps the standard that it froze


def test_only_an_issued_and_current_result_becomes_a_standard(office):
    run = office.evaluate()
    with pytest.raises(BadInputError, match="not issued"):
        office.api.assets.adopt(run)
    office.issue(run)
    exclude_observation(office.store, run, "row 2", reason="door", by="Operator")
    with pytest.raises(BadInputError, match=r"cannot be adopted yet.*Amend it"):
        office.api.assets.adopt(run)
    assert office.api.assets.list() == []


def test_dependents_are_transitive_and_go_by_id_for_typed_standards(calbench, office):
    def typed(standard, certificate, item):
        keys = ("standard.id", "standard.certificate", "item.id")
        return office.evaluate(dict(zip(keys, (standard, certificate, item), strict=True)))

    adopted(office)
    adopted(office, {"standard.asset": "RX-1", "item.id": "RX-2"})
    office.evaluate({"standard.asset": "RX-2", "item.id": "RX-3"})
    typed("RX-3", "", "RX-4")
    typed("renamed", f"C-{TODAY.year}-0002", "RX-5")
    typed("RX-3", "another laboratory's", "RX-6")
    office.issue(typed("", "N-1", "RX-7"), {"standard.id": "SR-1K"})
    found = calbench("assets", "dependents", "sr-1k", "--json").json
    assert [(each["item"], each["through"]) for each in found] == [
        *(("RX-1", None), ("RX-2", "R-0001"), ("RX-3", "R-0002")),
        *(("RX-4", "R-0003"), ("RX-5", "R-0002"), ("RX-7", None)),
    ]
    assert [each.item for each in office.api.assets.dependents("RX-3")] == ["RX-4", "RX-6"]
    assert "(1000.10 ± 0.20) Ω" in calbench("assets", "dependents", "SR-1K").out
    assert calbench("assets", "dependents", "SR-1L").status == 2


def test_a_rehearsal_has_assets_of_its_own_on_which_nothing_real_rests(office, budget):
    assets.add_asset(office.store, "RX-17", {})
    first = office.simulate()
    issued = office.issue(first)
    assert office.api.assets.adopt(first).id == "SIMULATED-RX-17"
    assert office.api.assets.show("RX-17").whole_json()["history"] == []
    second = office.simulate(settings={"standard.asset": "RX-17", "item.id": "RX-18"})
    [standard] = office.issue(second).administration.standards
    assert (standard.id, standard.certificate) == ("SIMULATED-RX-17", "SIMULATED SIM-C-0001")
    for settings in (
        {"standard.asset": "SIMULATED-RX-17"},
        {"standard.certificate": "SIM-C-0001"},
        {"standard.archive": load_result(office.store, first).archive},
    ):
        with pytest.raises(BadInputError, match="no real"):
            prepare(office.lab, "kilohm", settings=settings)
    dcc = certificates.render(issued, ["dcc"])["certificate.xml"]
    assert import_dcc(office.store, "SR-9", dcc, "c.xml").asset.id == "SIMULATED-SR-9"
    for entry in (f'run = "{first.id}"', 'asset = "SR-9"'):
        document = budget("x", x=entry).json
        assert document["simulated"]
        assert "SIMULATED" in document["warnings"][0]["message"]


def test_a_model_that_names_no_one_result_is_told_the_choices(office, budget):
    office.evaluate()
    refused = budget("x", x='run = "R-0001", result = "R_Y"')
    assert refused.status == 2
    assert "inputs.x: R-0001 has no such result" in refused.err
    assert "among: R_X" in refused.err


def test_one_of_several_results_is_adopted_by_name(office):
    run = office.simulate("star", {"observations": 4})
    office.issue(run)
    second = run_document(office.store, run)["results"][1]
    with pytest.raises(BadInputError, match="Name one as the result"):
        office.api.assets.adopt(run)
    asset = office.api.assets.adopt(run, id="ARM-B", result=second["name"])
    method = prepare(
        office.lab, "direct-comparison", sim=True, settings={"standard.asset": asset.id}
    )
    [value] = loads(method.setup.procedure.standard.archive).values()
    assert (value.value, value.u) == pytest.approx((second["value"], second["u"]))


def test_an_ac_meter_result_serves_ac_source(office, budget):
    sweep = {"voltages": "1 V", "frequencies": "40 Hz; 1 kHz", "cycles": 2}
    meter = office.simulate("ac-meter", sweep)
    issued = office.issue(meter)
    office.api.assets.adopt(meter)
    bench = {"simulation": "ac-source-meter", "points": []}
    source = office.simulate("ac-source", sweep | bench | {"standard.asset": "DMM-3458"})
    assert verify(office.lab, office.store, source).ok
    assert {p.range for p in load_setup(office.store, source).procedure.standard.points} == {1}
    assert [each.id for each in office.api.assets.dependents("TS-792")] == [
        meter.id,
        source.id,
    ]
    # The source's error is the meter's reading less the meter's error, so they move opposite ways.
    given, found = (loads(load_result(office.store, run).archive)["1"] for run in (meter, source))
    assert covariance([given, found])[0, 1] / given.u**2 == pytest.approx(-1, rel=1e-3)
    picked = budget("x", x=f'run = "{meter.id}", point = {{ frequency = "1 kHz" }}').json
    assert picked["results"][0]["value"] == given.value

    dcc = certificates.render(issued, ["dcc"])["certificate.xml"]
    calibration = import_dcc(office.store, "BY-POST", dcc, "c.xml").calibration
    assert calibration.quantity == "error"
    matrix = covariance(list(loads(calibration.archive).values()))
    r = matrix[0, 1] / np.sqrt(matrix[0, 0] * matrix[1, 1])
    assert r == pytest.approx(issued.correlation[0][1], abs=1e-6)


def test_a_referred_result_is_handed_on_where_it_holds_with_its_coefficients(office):
    """Used again as it was measured, it has the value that it had then, whatever its α and heat."""
    item = {"item.alpha": {"value": "10 ppm/K", "u": "5 ppm/K"}, "item.reference_temperature": 20}
    item |= {"item.power_coefficient": {"value": "0.02 /W", "u": "0.01 /W"}}
    room = {"conditions.temperature": 23, "conditions.temperature_half_width": 0}
    first = adopted(office, item | room | {"standard.u": 0.001}, ratios=EXACT)
    assert result(office, first)["value"] == pytest.approx(1000 / (1 + 30e-6 + 20e-6), abs=1e-6)
    later = office.evaluate(room | {"standard.asset": "RX-1", "item.id": "RX-2"}, EXACT)
    assert result(office, later)["value"] == pytest.approx(1000, abs=1e-5)
    assert result(office, later)["u"] == pytest.approx(0.001, rel=1e-3)


@pytest.mark.parametrize(
    "late", [{}, {"conditions.temperature": "", "conditions.insulation": 1e12}]
)
def test_what_would_change_a_referred_result_cannot_be_entered_at_issue(office, late):
    run = office.evaluate({"item.alpha": {"value": "10 ppm/K", "u": 0}})
    assert ("cannot be entered" if late else "would change") in office.obstacles(run, late)[0]
