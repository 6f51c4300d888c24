"""Temperature, self-heating and leakage in every method. Readings are made up from physics."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq
from support.resistance import codes, column, evaluate  # noqa: F401
from support.round_figures import limits

from calbench import Laboratory
from calbench.methods.kit import standard_resistance
from calbench.uncertainty import correlation
from calbench.workflows.runs.preparing import prepare

# ruff: noqa: F811

PAIRS = ("direct-comparison", "substitution", "potentiometer")
BRIDGES = ("wheatstone", "wheatstone-three-balance", "wheatstone-two-currents")
METHODS = (*PAIRS, "star", *BRIDGES)
EXACT_SCALE = {"value": 100, "u": 0}


def exactly(value):
    return {"value": value, "u": 0}


def toml(method, **tables):
    def text(value):
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{key} = {text(each)}" for key, each in value.items()) + " }"
        return json.dumps(value)

    return "\n".join([f'method = "{method}"', *(f"{k} = {text(v)}" for k, v in tables.items()), ""])


def in_circuit(cold, current=0.0, *, warmed=0.0, per_watt=0.0, leak=0.0):
    """A resistor that a current heats, with a conductance across it."""
    return 1 / (1 / (cold * (1 + warmed + per_watt * cold * current**2)) + leak)


def detector(box, arms, feeds, diagonal, current, physics, leak):
    """The ring's node equations, solved again and again until the arms' heating has settled."""
    corner, total = {"A": 0, "C": 1, "B": 2, "D": 3}, 0.0
    for together in feeds:
        fed, flowing = np.zeros(4), np.zeros(4)
        for into, out in together:
            fed[corner[into]] += current
            fed[corner[out]] -= current
        for _ in range(4):
            ring = [in_circuit(box, leak=leak)]
            ring += [physics(arm, own) for arm, own in zip(arms, flowing[1:], strict=True)]
            nodes = np.zeros((4, 4))
            for k, arm in enumerate(ring):
                ends = np.eye(4)[k] - np.eye(4)[(k + 1) % 4]
                nodes += np.outer(ends, ends) / arm
            volts = np.r_[0, np.linalg.solve(nodes[1:, 1:], fed[1:])]
            flowing = (volts - np.roll(volts, -1)) / ring
        total += volts[corner[diagonal[0]]] - volts[corner[diagonal[1]]]
    return total


def bench_table(method, size, current, physics, leak=0.0, feeds=(["AC"], ["BD"])):
    """The true values, with the parameters, header and rows of a faultless bench."""
    a, b, c = 1.1 * size, 0.8 * size, 1.3 * size
    key = "test_current" if method in ("substitution", "star") else "current"
    parameters, n, x = {key: current}, in_circuit(size, leak=leak), physics(a, current)
    if method == "direct-comparison":
        return [a], parameters, "U_N,U_X", [(current * n, current * x)] * 2
    if method == "substitution":
        return [a], parameters, "R_N,R_X", [(n, x)] * 2
    if method == "potentiometer":
        return [a], parameters | {"ratio_limit": 0}, "ratio", [(x / n,)] * 2
    if method == "star":  # it leaks between its terminals
        r1, r2, r3 = (1 / (1 / physics(arm, current) - leak) for arm in (a, b, c))
        pairs = [in_circuit(pair, leak=leak) for pair in (r1 + r2, r2 + r3, r1 + r3)]
        return [a, b, c], parameters, "R_AB,R_BC,R_AC", [pairs] * 2
    plain = [["AB"]], "DC"
    circuits = [((a, b, c), *plain), ((a, c, b), *plain), ((b, a, c), *plain)]
    truths, own = [a, b, c], physics
    if method == "wheatstone-two-currents":
        circuits[1:] = [((a, b, c), feeds, "AB"), ((a, b, c), feeds, "DC")]
        parameters["current_mismatch"] = 0
    elif method == "wheatstone":
        truths, circuits = [c], circuits[:1]
        parameters |= {"R2": exactly(a), "R3": exactly(b)}

        def own(arm, flowing):
            return physics(arm, flowing) if arm == c else in_circuit(arm, leak=leak)

    rows = [
        (number, brentq(detector, size / 5, 5 * size, (*circuit, current, own, leak)), 0)
        for number, circuit in enumerate(circuits, 1)
    ]
    return truths, parameters, "balance,setting,detector", rows


@pytest.fixture
def measure(evaluate):
    def invoke(method, physics=in_circuit, size=100, current=0.01, leak=0.0, **tables):
        truths, parameters, header, rows = bench_table(method, size, current, physics, leak)
        standard = {"value": size, "u": 1e-12 * size} | tables.pop("standard", {})
        parameters = tables.pop("parameters", parameters)
        text = toml(method, parameters=parameters, standard=standard, **tables)
        return truths, evaluate(text, header, rows).json

    return invoke


@pytest.mark.parametrize("method", METHODS)
def test_the_item_is_referred_to_its_stated_temperature(measure, method):
    item = {"alpha": exactly("30 ppm/K"), "beta": exactly("-0.5 ppm/K^2")}
    truths, found = measure(
        method,
        lambda cold, _: in_circuit(cold, warmed=30e-6 * 4 - 0.5e-6 * 16),
        item=item | {"reference_temperature": 20},
        conditions={"temperature": 24},
    )
    assert column(found, "value") == pytest.approx(truths, rel=1e-10)
    assert found["conditions"]["Result holds at"].startswith("20 °C (corrected from 24 °C)")
    assert {each["temperature"] for each in column(found, "holds_at")} == {20}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("wanted", [None, 0.004])
def test_the_item_is_referred_to_zero_power_or_to_its_stated_current(measure, method, wanted):
    item = {"power_coefficient": exactly("2000 ppm/W")} | ({"current": wanted} if wanted else {})
    truths, found = measure(method, lambda r, i: in_circuit(r, i, per_watt=2e-3), item=item)
    expected = [in_circuit(each, wanted or 0, per_watt=2e-3) for each in truths]
    assert column(found, "value") == pytest.approx(expected, rel=2e-9)  # of some 2e-5
    assert {each["current"] for each in column(found, "holds_at")} == {wanted or 0}


def test_two_sources_heat_the_ring_together(evaluate):
    method, together = "wheatstone-two-currents", [["AC", "BD"]]
    physics = lambda r, i: in_circuit(r, i, per_watt=2e-3)  # noqa: E731
    truths, parameters, header, rows = bench_table(method, 100, 0.01, physics, feeds=together)
    item = {"power_coefficient": exactly(2e-3)}
    text = toml(method, parameters=parameters, standard=EXACT_SCALE, item=item)
    found = evaluate(text, header, rows, "--bench", "wheatstone-two-sources").json
    assert column(found, "value") == pytest.approx(truths, rel=2e-9)


@pytest.mark.parametrize("method", METHODS)
def test_leakage_midway_within_its_bound_is_corrected(measure, method):
    physics = lambda cold, _: in_circuit(cold, leak=0.5e-11)  # noqa: E731
    options = {"size": 1e8, "current": 1e-8, "leak": 0.5e-11}
    truths, found = measure(method, physics, conditions={"insulation": "100 Gohm"}, **options)
    assert column(found, "value") == pytest.approx(truths, rel=1e-10)
    assert "no-insulation" not in codes(found)
    assert "no-insulation" in codes(measure(method, physics, **options)[1])


def test_each_resistor_leaks_between_nothing_and_the_bound(measure):
    _, found = measure("substitution", size=1e6, conditions={"insulation": "1 Tohm"})
    expected = {"R_X leakage": 1.1e6 * 1.1e6 * 0.5e-12, "R_N leakage": 1.1e6 * 1e6 * 0.5e-12}
    assert limits(found["results"][0], "leakage") == pytest.approx(expected, rel=1e-4)


def test_equal_coefficients_cancel_the_thermometer_but_not_the_places(measure):
    alike = {"alpha": exactly("20 ppm/K")}
    room = {"temperature": 23, "temperature_half_width": 1}
    for stated, apart in (({}, 0.2), ({"temperature_difference": "30 mK"}, 0.03)):
        _, found = measure("potentiometer", standard=alike, item=alike, conditions=room | stated)
        assert found["results"][0]["u"] == pytest.approx(110 * 20e-6 * apart / math.sqrt(3))
    _, found = measure(
        "potentiometer", standard={"alpha": exactly(5e-6)}, item=alike, conditions=room
    )
    assert limits(found["results"][0])["temperature"] == pytest.approx(110 * 15e-6)


@pytest.mark.parametrize("method", PAIRS)
def test_the_standard_is_taken_from_its_certified_current_to_that_of_the_run(measure, method):
    """It has 100 Ω at the run's 10 mA, and so less at 2 mA."""
    certified = 100 * (1 + 1e-3 * 100 * 0.002**2) / (1 + 1e-3 * 100 * 0.01**2)
    standard = {"value": certified, "current": "2 mA"}
    assert "no-power-coefficient" in codes(measure(method, standard=standard)[1])
    standard["power_coefficient"] = {"value": "1000 ppm/W", "u": "100 ppm/W"}
    truths, found = measure(method, standard=standard)
    assert column(found, "value") == pytest.approx(truths, rel=1e-9)
    assert found["results"][0]["u"] == pytest.approx(110 * 1e-4 * 0.0096, rel=1e-3)
    assert not codes(found) & {"no-power-coefficient", "no-certified-current"}


@pytest.mark.parametrize("method", [m for m in METHODS if m != "direct-comparison"])
def test_a_table_with_no_current_is_not_corrected_for_a_default_one(measure, method):
    parameters = bench_table(method, 100, 0.01, in_circuit)[1]
    parameters = {key: value for key, value in parameters.items() if not key.endswith("current")}
    heats = {"power_coefficient": exactly(2e-3)}
    truths, found = measure(method, parameters=parameters, standard=heats, item=heats)
    assert column(found, "value") == pytest.approx(truths, rel=1e-10)
    assert {"current-unknown", "item-current"} <= codes(found)


@pytest.mark.parametrize(
    ("name", "current"), [("substitution", 1e-3), ("potentiometer", 1e-2), ("wheatstone", 5e-4)]
)
def test_a_live_run_knows_the_current_in_the_item(calbench, name, current):
    found = calbench("run", name, "--sim", "--set", "observations=2", "--json").json
    assert found["results"][0]["holds_at"]["current"] == pytest.approx(current, rel=0.01)
    assert "the ambient temperature (not corrected)" in found["conditions"]["Result holds at"]


def test_a_bridge_on_a_voltage_has_the_current_that_the_voltage_drives(calbench):
    """0.9 mA into 1 kΩ asks for 0.9 V, across the item and an arm of 1 kΩ."""
    settings = ["simulation=wheatstone-manual", "supply=voltage", "current=0.909 mA"]
    words = [word for each in settings for word in ("--set", each)]
    [result] = calbench("run", "wheatstone", "--sim", *words, "--json").json["results"]
    assert result["holds_at"]["current"] == pytest.approx(0.9 / (1000 + result["value"]), rel=1e-3)


OWN = {"no-alpha", "no-certified-current", "no-power-coefficient", "no-insulation", "no-drift"}
OWN |= {"item-temperature", "item-current", "current-unknown"}
WARM, DAY = {"conditions": {"temperature": 26}}, {"job": {"date": "2024-06-01"}}


@pytest.mark.parametrize(
    ("u", "options", "expected"),
    [
        (1, {}, None),
        (1, WARM, "no-alpha"),
        (100, WARM, None),
        (1, WARM | {"standard": {"reference_temperature": 25.5}}, None),
        (1, WARM | {"standard": {"alpha": exactly(0)}}, None),
        (1, {"conditions": {"temperature": 23, "temperature_half_width": 2}}, "no-alpha"),
        (1, {"current": 0.02}, "no-certified-current"),
        (1, {"current": 0.1, "size": 1}, "no-certified-current"),
        (100, {"current": 0.1, "size": 1}, None),
        (1, {"standard": {"power_coefficient": exactly(1e-3)}}, "no-certified-current"),
        (1, {"standard": {"power_coefficient": exactly(1e-3), "current": 0}}, None),
        (1, {"current": 0.1, "size": 1, "standard": {"current": 0.102}}, None),
        (1, {"standard": {"current": 0.001}}, "no-power-coefficient"),
        (100, {"standard": {"current": 0.001}}, None),
        (1, {"size": 1e6, "current": 1e-5}, "no-insulation"),
        (100, {"size": 1e6, "current": 1e-5}, None),
        (1, DAY | {"standard": {"calibrated": "2020-06-01"}}, "no-drift"),
        (100, DAY | {"standard": {"calibrated": "2020-06-01"}}, None),
        (1, DAY | {"standard": {"calibrated": "2023-01-01"}}, None),
        (1, DAY | {"standard": {"calibrated": "2020-06-01", "drift": exactly(0)}}, None),
        (1, {"item": {"alpha": exactly(1e-5)}}, "item-temperature"),
        (100, WARM | {"item": {"reference_temperature": 23}}, "item-temperature"),
        (100, WARM | {"item": {"reference_temperature": 26}}, None),
        (1, {"item": {"current": 0.001}}, "item-current"),
        (1, {"item": {"current": 0.01}}, None),
    ],
)
def test_what_is_not_stated_is_named_only_where_it_could_matter(measure, u, options, expected):
    standard = {"u": f"{u} ppm"} | options.get("standard", {})
    _, found = measure("direct-comparison", **options | {"standard": standard})
    assert codes(found) & OWN == {expected} - {None}


def test_a_result_that_is_not_corrected_says_where_it_holds(measure):
    _, found = measure("substitution", conditions={"temperature": 23.4})
    assert found["conditions"]["Result holds at"] == "23.4 °C (not corrected), 10 mA"
    assert found["results"][0]["holds_at"] == {"temperature": 23.4, "current": 0.01}


@pytest.mark.parametrize(("other", "expected"), [("RX-1", 1), ("RX-2", 0)])
def test_runs_on_one_item_share_its_coefficients(lab, tmp_path, other, expected):
    (tmp_path / "rows.csv").write_text("ratio\n1\n1\n", encoding="utf-8")
    item = {"alpha": {"value": "10 ppm/K", "u": "1 ppm/K"}}
    room = {"temperature": 25, "temperature_half_width": 0}
    text = toml("potentiometer", standard=EXACT_SCALE, item=item, conditions=room)
    (tmp_path / "own.toml").write_text(text, encoding="utf-8")
    with Laboratory(lab.path) as api:
        runs = [
            api.evaluate(tmp_path / "own.toml", tmp_path / "rows.csv", set={"item.id": name})
            for name in ("RX-1", other)
        ]
        values = [run.results[0].uncertain for run in runs]
    assert correlation(values)[0, 1] == pytest.approx(expected)


def test_a_laboratorys_own_method_may_give_the_kit_its_current(lab):
    settings = {"standard.current": 0, "standard.power_coefficient": exactly(1e-3)}
    setup = prepare(lab, "direct-comparison", settings=settings).setup
    value, notices = standard_resistance(setup, "R_S")
    assert (value.value, [each.code for each in notices]) == (100.0003, ["current-unknown"])
    value, notices = standard_resistance(setup, "R_S", current=0.01)
    assert (value.value, notices) == (pytest.approx(100.0003 * (1 + 1e-5), rel=1e-10), [])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["conditions.insulation=1"], "conditions.insulation: 1 Ω is too low"),
        (["conditions.insulation=1 V"], "conditions.insulation"),
        (["item.alpha.value=10", "item.alpha.u=0"], '"10 ppm/K"'),
        (["item.alpha.value=10 ppm/K", "item.alpha.u=0.5"], '"0.5 ppm/K"'),
        (["item.beta.value=1 ppm/K", "item.beta.u=0"], "beta"),
        (["standard.power_coefficient.value=6", "standard.power_coefficient.u=0"], '"6 ppm/W"'),
        (["standard.current=-1 mA"], "standard.current"),
        (["standard.history.u=0"], "Take it out"),
    ],
)
def test_a_bad_key_is_refused_before_the_run(calbench, settings, words):
    given = [word for each in settings for word in ("--set", each)]
    outcome = calbench("run", "direct-comparison", "--sim", "--dry-run", *given)
    assert outcome.status == 2
    assert words in " ".join(outcome.err.split())


def test_unsure_coefficients_count_even_at_the_reference_temperature(measure):
    """The variance of a product of two independent errors is the product of their variances."""
    unsure = {"alpha": {"value": "20 ppm/K", "u": "2 ppm/K"}}
    room = {"temperature": 23, "temperature_half_width": 1, "temperature_difference": 0}
    _, found = measure("potentiometer", standard=unsure, item=unsure, conditions=room)
    assert found["results"][0]["u"] == pytest.approx(110 * 2e-6 * math.sqrt(2 / 3))
    assert "first-order" not in codes(found)
