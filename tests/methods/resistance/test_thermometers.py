"""Results from the temperature that was read in each observation. All figures are made up."""

import datetime
import math
from dataclasses import replace
from types import SimpleNamespace

import pytest
from methods.on_paper import first, procedure
from support.benches import Rehearsal, write_bench
from support.resistance import assert_honest, codes, evaluate  # noqa: F401
from support.round_figures import limits

from calbench import Laboratory
from calbench.errors import StoppedError
from calbench.records.integrity import altered_records
from calbench.workflows.runs import measuring

# ruff: noqa: F811

PERFECT = {"only": ["item", "noise"], "room": {"temperature": 25, "cycle": 0}}
PROBE = 'model = "fluke-1502a"\naddress = "ASRL9::INSTR"'
ROLE = '{ instrument = "room", probe = { within = "10 mK" } }'
DAY = 86400


def alpha(table, ppm, u=0):
    return {f"{table}.alpha.value": f"{ppm} ppm/K", f"{table}.alpha.u": f"{u} ppm/K"}


def with_probe(tmp_path, bench):
    added = f"[instruments.room]\n{PROBE}\n[roles]\nthermometer = {ROLE}"
    return {"simulation": write_bench(tmp_path, bench, ("[roles]", added))}


def broken(run, readings=30, **resuming):
    with pytest.raises(StoppedError):
        run.start(listener=run.stopping_after(readings))
    return run.resume(**resuming)


def error(run, place=0):
    result = run.document["results"][place]
    return result["value"] / result["truth"] - 1


@pytest.mark.parametrize(
    ("name", "bench", "readings"),
    [
        ("direct-comparison", "resistance", 30),
        ("substitution", "substitution", 30),
        ("star", "star", 30),
        ("potentiometer", "potentiometer", 70),
        ("wheatstone", "wheatstone", 28),
        ("wheatstone-three-balance", "wheatstone-three-balance", 75),
        ("wheatstone-two-currents", "wheatstone-two-currents", 100),
    ],
)
def test_a_run_that_goes_on_in_a_warmer_room_is_right_and_does_not_scatter(
    lab, tmp_path, name, bench, readings
):
    """The item moves by 30 ppm between the two days, and the standard by −9 ppm."""
    has_standard = name in ("direct-comparison", "substitution", "potentiometer")
    settings = with_probe(tmp_path, bench) | alpha("item", 10)
    settings |= alpha("standard", -3) if has_standard else {}
    physics = PERFECT | {"room": PERFECT["room"] | {"resumed_temperature": 28}}
    run = broken(Rehearsal(lab, name, settings, physics), readings)
    temperatures = run.readings.query("name == 'T' and status == 'ok'")["value"].round()
    assert set(temperatures) == {25, 28}
    for place, result in enumerate(run.document["results"]):
        assert abs(error(run, place)) < 0.7e-6
        assert result["u_a"] / result["value"] < 0.5e-6
    assert not codes(run.document) & {"drift", "autocorrelation", "settling", "step"}
    assert run.document["conditions"]["Result holds at"].startswith("23 °C (corrected from 2")


def test_one_thermometers_error_cancels_between_equal_coefficients(lab, tmp_path):
    def budget(standard):
        settings = (
            with_probe(tmp_path, "resistance") | alpha("item", 10) | alpha("standard", standard)
        )
        run = Rehearsal(lab, settings=settings | {"observations": 2}, physics=PERFECT).start()
        return limits(run.document["results"][0])

    unlike, like = budget(4), budget(10)
    assert unlike["thermometer probe"] == pytest.approx(100 * 6e-6 * 0.01, rel=1e-3)
    assert like.get("thermometer probe", 0) < 1e-4 * unlike["thermometer probe"]
    assert like["R_N temperature difference"] == pytest.approx(100 * 10e-6 * 0.1, rel=1e-3)
    assert like["R_X temperature difference"] == pytest.approx(100 * 10e-6 * 0.1, rel=1e-3)


WELLS = {"simulation": "resistance-platinum", "conditions.temperature_difference": "5 mK"}
BOTH = alpha("item", 10, 0.05) | alpha("standard", 4, 0.05) | {"standard.U": "0.1 ppm"}


def test_a_probe_in_each_resistor_covers_the_truth_in_a_cycling_room(lab):
    assert_honest(lab, "direct-comparison", **WELLS, **BOTH)


def test_a_platinum_probe_has_its_meters_error_in_kelvins(lab):
    """A 34401A reads a Pt100 at 23 °C within 14.9 mΩ, or 38 mK."""
    physics = {"room": {"temperature": 23, "cycle": 0}}
    run = Rehearsal(lab, settings=WELLS | alpha("item", 10) | {"observations": 2}, physics=physics)
    found = limits(run.start().document["results"][0])
    assert found["multimeter as thermometer"] == pytest.approx(100 * 10e-6 * 0.0384, rel=5e-3)


@pytest.mark.parametrize(("rate", "warned"), [("0 K/min", False), ("0.1 K/min", True)])
def test_a_resistor_that_trails_the_air_is_allowed_for_and_named(lab, tmp_path, rate, warned):
    physics = {"room": {"temperature": 23, "drift": rate}, "resistors": {"item": {"lag": "5 min"}}}
    run = Rehearsal(
        lab, settings=with_probe(tmp_path, "resistance") | BOTH, physics=physics
    ).start()
    result = run.document["results"][0]
    assert ("temperature-moves" in codes(run.document)) is warned
    assert abs(result["value"] - result["truth"]) < result["U"]
    assert (abs(error(run)) > 4e-6) is warned


def test_the_certificate_states_what_the_thermometer_read(lab):
    with Laboratory(lab.path) as own:
        run = own.run("direct-comparison", sim=True, set={"simulation": "resistance-thermometer"})
        issued = own.issue(run.id, by="A", set={"job.customer": "B", "job.customer_address": "C"})
    read = run.readings.query("name == 'T'")["value"]
    temperature, humidity = issued.content.administration.ambient
    assert temperature.value - temperature.half_width == pytest.approx(read.min())
    assert temperature.value + temperature.half_width == pytest.approx(read.max())
    assert (humidity.unit, 30 < humidity.value < 60) == ("%", True)
    assert run.observations["temperature"].between(read.min(), read.max()).all()


ITEM = 'value = 100\nu = 1e-6\n[item]\nalpha = { value = "10 ppm/K", u = 0 }\n'


def test_each_row_of_a_table_is_corrected_with_its_own_temperature(evaluate):
    beta = 'beta = { value = "-1 ppm/K^2", u = 0 }'
    rows = [(1, 1 + 10e-6 * (t - 23) - 1e-6 * (t - 23) ** 2, t) for t in (20, 22, 25, 27)]
    text = procedure("direct-comparison", 'polarity = "delta"', standard=ITEM + beta)
    result = first(evaluate(text, "U_N,U_X,temperature", rows))
    assert (result["value"], result["u_a"]) == pytest.approx((100, 0), abs=1e-8)
    assert limits(result)["thermometer error"] == pytest.approx(100 * 9e-6 * 0.5, rel=1e-3)


def test_a_tables_temperature_in_another_unit_is_refused(evaluate):
    text = procedure("direct-comparison", standard=ITEM)
    outcome = evaluate(text, "U_N,U_X,temperature", [(1, 1, 23), (1, 1, 73.4)])
    assert (outcome.status, "row 3, column temperature" in outcome.err) == (2, True)


@pytest.fixture
def days_later(monkeypatch):
    """A simulated run that is resumed has had a break of that many days."""

    def pause(days):
        real = measuring._Past
        monkeypatch.setattr(
            measuring,
            "_Past",
            lambda *given: real(given[0], given[1] + days * DAY, given[2]) if given else real(),
        )

    return pause


TYPED = alpha("item", 10) | {"conditions.temperature": 25, "observations": 8}
WARMER = PERFECT | {"room": {"temperature": 25, "resumed_temperature": 27.5}}


def test_after_a_long_break_the_days_temperature_is_asked_for(lab, days_later):
    days_later(1)
    answers = iter(["81.5", "27,5"])
    person = SimpleNamespace(ask=lambda prompt: next(answers) if prompt.kind == "query" else "")
    run = broken(Rehearsal(lab, settings=TYPED, physics=WARMER), 18, operator=person)
    assert next(answers, None) is None
    assert abs(error(run)) < 0.5e-6
    assert run.document["conditions"]["Temperature on each day"] == "25 °C, 27.5 °C"
    with run.store.transaction() as db:
        db.execute("UPDATE events SET text = replace(text, '27.5', '27') WHERE kind = 'conditions'")
    assert "temperatures" in " ".join(altered_records(run.store, run.run))


def test_an_unattended_run_says_that_it_kept_the_first_days_temperature(lab, days_later):
    days_later(1)
    run = Rehearsal(lab, settings=TYPED, physics=WARMER)
    with pytest.raises(StoppedError):
        run.start(listener=run.stopping_after(18))
    measuring.resume_run(
        run.store, run.run.id, replace(run._attendance(None, None), unattended=True)
    )
    assert "other-day" in codes(run.document)


def test_each_day_has_its_own_drift(lab, days_later):
    """Half of the observations come 100 days later. This standard is simulated as steady."""
    days_later(100)
    today = datetime.date.today()
    drift = {"standard.drift.value": "36.525 ppm/year", "standard.drift.u": 0}
    settings = drift | {"standard.calibrated": today, "observations": 8}
    physics = {"only": ["item"]}
    run = broken(Rehearsal(lab, settings=settings, physics=physics), 18)
    assert error(run) == pytest.approx(0.1e-6 * 100 / 2, rel=1e-3)
    result = run.document["results"][0]
    assert result["u_a"] / result["value"] == pytest.approx(5e-6 / math.sqrt(7), rel=1e-3)


@pytest.mark.parametrize(
    ("conditions", "warned"),
    [("1", False), ("2", True), ("2\ntemperature_difference = 1", False)],
)
def test_a_wide_swing_with_no_stated_difference_is_named(evaluate, conditions, warned):
    text = f"{ITEM}[conditions]\ntemperature = 23\ntemperature_half_width = {conditions}"
    found = evaluate(procedure("substitution", standard=text), "R_N,R_X", [(100, 100)] * 2)
    assert ("temperature-moves" in codes(found.json)) is warned


def test_a_resistor_at_its_turning_point_has_the_spread_of_its_parabola(evaluate):
    """β·ΔT² within ±2 K has the rms 4β/√5, of which first order gives nothing."""
    text = 'value = 100\nu = 1e-9\nbeta = { value = "-0.5 ppm/K^2", u = 0 }\n[conditions]\n'
    text += "temperature = 23\ntemperature_half_width = 2"
    found = evaluate(procedure("substitution", standard=text), "R_N,R_X", [(100, 100)] * 2)
    assert 1 <= first(found)["u"] / (100 * 4 * 0.5e-6 / math.sqrt(5)) < 1.3
    assert "first-order" not in codes(found.json)


@pytest.mark.parametrize(("name", "warned"), [("substitution", True), ("direct-comparison", False)])
def test_self_heating_under_a_current_that_is_interrupted_is_named(lab, name, warned):
    settings = {"item.power_coefficient": {"value": "20 %/W", "u": 0}, "observations": 2}
    assert ("interrupted-current" in Rehearsal(lab, name, settings).start().warnings) is warned


def test_a_tables_temperature_shows_a_standard_with_no_alpha_far_from_its_own(evaluate):
    text = procedure(
        "substitution", standard="value = 100\nu = 1e-5\n[conditions]\ntemperature = 23"
    )
    found = evaluate(text, "R_N,R_X,temperature", [("100.00000", "100.00000", 28)] * 2).json
    assert "no-alpha" in codes(found)
    assert found["results"][0]["holds_at"]["temperature"] == 28


def test_each_row_of_a_bridges_table_has_its_own_temperature_too(evaluate):
    def row(setting, celsius):
        return setting, f"{1e-3 * (setting - 100.05 * (1 + 10e-6 * (celsius - 23))):.8e}", celsius

    rows = [row(x, t) for t in (24, 26, 28) for x in (100.0, 100.1)]
    result = first(
        evaluate(procedure("wheatstone", standard=ITEM), "setting,detector,temperature", rows)
    )
    assert (result["value"], result["u_a"]) == pytest.approx((100.05, 0), abs=1e-6)
