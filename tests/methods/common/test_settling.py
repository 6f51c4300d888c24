"""A step that has not settled: it must not be a constant bias, and the readings must show it."""

import math
import re
from itertools import pairwise

import pytest
from support.benches import Rehearsal

from calbench.errors import StoppedError
from calbench.methods.common import polarity

STEPPED = ["reversal", "delta", "offset"]
MOVES = {"none": 2, "reversal": 2, "delta": 6, "offset": 4}  # per observation, in release 0.1.0


def slow(seconds, source="source", **more):
    return {"sources": {source: {"settling": seconds}}, **more}


def old_order(scheme, index, n, x, by_hand=False):
    """As release 0.1.0 read."""
    first, both = -1 if index % 2 else 1, (n, x, x, n)
    windows = {
        "reversal": [(first, (n, x)), (-first, (x, n))],
        "delta": [(1, both), (-1, both), (1, both)],
        "offset": [(0, (x, n)), (1, both)],
    }
    return [(sign, name) for sign, names in windows[scheme] for name in names]


def warning(run):
    [found] = [each["message"] for each in run.document["warnings"] if each["code"] == "settling"]
    return found


def ohms(text):
    number, prefix = re.search(r"by about (\S+) ([mµ]?)Ω", text).groups()
    return float(number) * {"": 1, "m": 1e-3, "µ": 1e-6}[prefix]


def orders(scheme, count, by_hand):
    return [polarity.sequence(scheme, i, "N", "X", by_hand=by_hand) for i in range(count)]


@pytest.mark.parametrize("scheme", STEPPED)
@pytest.mark.parametrize("seed", [1, 2])
def test_a_slow_source_leaves_the_truth_within_u_and_is_named(lab, scheme, seed):
    run = Rehearsal(lab, settings={"polarity": scheme}, physics=slow(0.16)).start(seed)
    assert abs(run.error) < run.result["u"]
    assert "widens u" in warning(run)


@pytest.mark.parametrize(
    ("scheme", "by_hand"), [*((s, False) for s in STEPPED), ("delta", True), ("offset", True)]
)
def test_each_quantity_follows_as_many_steps_as_the_other(scheme, by_hand):
    taken = [each for order in orders(scheme, 4, by_hand) for each in order]
    after_a_step = [(b, name) for (a, _), (b, name) in pairwise([taken[-1], *taken]) if a != b]
    for sign in (1, 0, -1):
        assert after_a_step.count((sign, "N")) == after_a_step.count((sign, "X"))


@pytest.mark.parametrize("scheme", MOVES)
@pytest.mark.parametrize("count", [1, 2, 11])
def test_a_meter_is_moved_by_hand_no_more_often_than_it_was(scheme, count):
    names = [name for order in orders(scheme, count, True) for _, name in order]
    moves = sum(a != b for a, b in pairwise(names))
    assert moves <= MOVES[scheme] * count - (scheme == "offset")


@pytest.mark.parametrize("by_hand", [False, True])
def test_drifts_of_the_current_and_of_an_emf_still_cancel(by_hand):
    def mean_time(order, sign, name):
        times = [i for i, each in enumerate(order) if each == (sign, name)]
        return sum(times) / len(times) if times else 0

    for scheme in MOVES:
        for order in orders(scheme, 4, by_hand):
            n, x = (mean_time(order, 1, q) + mean_time(order, -1, q) for q in "NX")
            assert n == x
    for scheme, count in (("delta", 1), ("delta", 2), ("reversal", 2), ("reversal", 6)):
        for name in "NX":
            every = orders(scheme, count, by_hand)
            assert sum(mean_time(o, 1, name) - mean_time(o, -1, name) for o in every) == 0


@pytest.mark.parametrize("scheme", STEPPED)
def test_the_warning_gives_the_true_bias_of_readings_in_the_old_order(lab, scheme, monkeypatch):
    monkeypatch.setattr(polarity, "sequence", old_order)
    run = Rehearsal(lab, settings={"polarity": scheme}, physics=slow(0.13)).start()
    assert abs(run.error) > 2 * run.result["U"]
    assert ohms(warning(run)) == pytest.approx(run.error, rel=0.1)
    times = float(re.search(r"is (\S+) times", warning(run))[1])
    assert times == pytest.approx(abs(run.error) / run.result["u"], rel=0.1)


@pytest.mark.parametrize("scheme", STEPPED)
def test_a_run_begun_in_the_old_order_resumes_in_the_new(lab, scheme, monkeypatch):
    physics = {"only": [], "roles": {"meter_x": {"emf": "5 uV"}}}
    run = Rehearsal(lab, settings={"polarity": scheme}, physics=physics)
    with monkeypatch.context() as earlier:
        earlier.setattr(polarity, "sequence", old_order)
        with pytest.raises(StoppedError):
            run.start(listener=run.stopping_after(27))
    run.resume()
    assert abs(run.error) < 1e-7
    assert "settling" not in run.warnings


def test_a_meter_moved_by_hand_keeps_its_order_and_the_warning_gives_the_bias(lab):
    physics = slow(0.5, "supply", only=["noise"])
    run = Rehearsal(lab, "direct-comparison-manual", physics=physics).start()
    assert ohms(warning(run)) == pytest.approx(run.error, rel=0.2)


def test_one_slow_resistor_is_named_though_no_order_can_cancel_it(lab):
    run = Rehearsal(lab, physics={"resistors": {"item": {"capacitance": "1.3 mF"}}}).start()
    assert run.error < -run.result["U"]
    assert "reading of U_X" in warning(run)
    assert ohms(warning(run)) == pytest.approx(run.error, rel=0.15)


def test_a_longer_wait_is_the_mend(lab):
    run = Rehearsal(lab, settings={"settling": 3}, physics=slow(0.15)).start()
    assert run.warnings == set()


def test_an_effect_that_is_plain_to_see_but_small_beside_u_raises_no_warning(lab):
    assert "settling" in Rehearsal(lab, physics=slow(0.11)).start().warnings
    coarse = Rehearsal(lab, settings={"standard.U": "0.1 ohm"}, physics=slow(0.11)).start()
    assert "settling" not in coarse.warnings


@pytest.mark.parametrize("scheme", MOVES)
def test_a_drifting_source_emf_and_item_are_not_taken_for_settling(lab, scheme):
    physics = {
        "sources": {"source": {"drift": 2e-7}},
        "roles": {"meter_x": {"emf": "5 uV", "emf_drift": "20 nV/s"}},
        "room": {"drift": "5 K/h"},
        "resistors": {"item": {"alpha": "50 ppm/K"}},
    }
    run = Rehearsal(lab, settings={"polarity": scheme}, physics=physics).start()
    assert "settling" not in run.warnings


@pytest.mark.parametrize(
    ("procedure", "farads"), [("substitution", 0), ("substitution", 5e-3), ("star", 0)]
)
def test_an_ohmmeters_readings_show_a_resistor_that_is_still_charging(lab, procedure, farads):
    physics = {"resistors": {"item": {"capacitance": farads}}}
    run = Rehearsal(lab, procedure, {"nplc": 10, "settling": 3}, physics).start()
    found = [each["message"] for each in run.document["warnings"] if each["code"] == "settling"]
    assert bool(found) == bool(farads)
    if farads:
        assert ohms(found[0]) == pytest.approx(run.error, rel=0.1)


@pytest.mark.parametrize(
    ("procedure", "bench"),
    [
        ("wheatstone-two-currents", "wheatstone-two-currents"),
        ("wheatstone-two-currents", "wheatstone-two-sources"),
        ("potentiometer", "potentiometer"),
    ],
)
def test_a_null_between_two_signals_does_not_move_with_slow_sources(lab, procedure, bench):
    others = {"wheatstone-two-sources": ["second"], "potentiometer": ["working"]}.get(bench, [])
    sources = {name: {"settling": 0.15} for name in ["source", *others]}
    physics = {"only": [], "sources": sources}
    run = Rehearsal(lab, procedure, {"simulation": bench}, physics).start()
    for result in run.document["results"]:
        assert math.isclose(result["value"], result["truth"], rel_tol=2e-5)
