"""A real bench worked by hand, through the terminal. The typed readings are made up."""

import datetime
import json
from types import SimpleNamespace

import pytest
from support.benches import Rehearsal
from support.screen import HAND_BENCH

START = ["", ""]  # the supply is off; it is set and on
END = [""]  # it is off again


@pytest.fixture
def by_hand(calbench, tmp_path):
    bench = tmp_path / "bench.toml"
    bench.write_text(HAND_BENCH, encoding="utf-8")

    def run(lines, *words):
        settings = ("--set", "observations=1", "--set", "polarity=none", "--set", "settling=0")
        command = ("run", "direct-comparison-manual", "--bench", bench, "--yes", "--json")
        return calbench(*command, *settings, *words, typed="".join(f"{line}\n" for line in lines))

    return run


def stored(calbench):
    return [(row["value"], row["status"]) for row in calbench("readings", "R-0001", "--json").json]


def loaded(u_n, u_x):
    return 1 / (u_n / u_x * (1 / 240 + 1e-7) - 1e-7)


def test_readings_may_have_a_decimal_comma_or_a_unit(by_hand):
    document = by_hand([*START, "2,400", "3300 mV", "3.3 V", "2.4", *END]).json
    assert (document["run"], document["simulated"]) == ("R-0001", False)
    assert document["results"][0]["value"] == pytest.approx(loaded(2.4, 3.3), rel=1e-12)


def test_an_implausible_entry_is_queried_and_both_values_are_kept(by_hand, calbench):
    outcome = by_hand([*START, "0.24", "2.4", "3.3", "3.03", "3.3", "2.4", *END])
    assert "about 2.4 V was expected" in outcome.err
    assert "earlier readings were near 3.3 V" in outcome.err
    assert outcome.json["results"][0]["value"] == pytest.approx(loaded(2.4, 3.3), rel=1e-12)
    assert [value for value, status in stored(calbench) if status == "corrected"] == [0.24, 3.03]


def test_a_queried_entry_can_be_kept(by_hand):
    [result] = by_hand([*START, "2.4", "3.3", "3.4", "", "2.4", *END]).json["results"]
    assert result["value"] == pytest.approx(loaded(2.4, 3.35), rel=1e-12)


def test_a_slip_is_fixed_at_the_next_prompt_even_the_last(by_hand, calbench):
    lines = [*START, "2.401", "fix what", "fix 2,4", "3.3", "3.3", "2.402", "fix 2.4", *END]
    assert by_hand(lines).json["results"][0]["value"] == pytest.approx(loaded(2.4, 3.3), rel=1e-12)
    assert [value for value, status in stored(calbench) if status == "corrected"] == [2.401, 2.402]


def test_yes_never_invents_a_reading_and_an_unconfirmed_source_is_said_loudly(by_hand, calbench):
    outcome = by_hand([*START, "2.4"])
    assert (outcome.status, json.loads(outcome.out)["status"]) == (1, "failed")
    assert "DANGER: A SOURCE MAY STILL BE ON" in outcome.err
    assert stored(calbench) == [(2.4, "unfinished")]


def test_stop_asks_for_the_source_to_go_off_and_the_run_resumes(by_hand, calbench):
    assert by_hand([*START, "2.4", "stop", *END]).status == 130
    typed = "\n".join([*START, "2.4", "3.3", "3.3", "2.4", *END, ""])
    assert calbench("resume", "R-0001", "--yes", "--json", typed=typed).json["status"] == "complete"


def test_the_simulated_operator_works_the_papers_bench_and_mends_a_slip(lab):
    slip = {"instrument": "multimeter", "kind": "slip", "after_readings": 9}
    run = Rehearsal(lab, "direct-comparison-manual", physics={"faults": [slip]}).start()
    assert run.world.faults.struck
    assert len(run.readings.query("status == 'ok'")) == 44
    assert abs(run.error) < run.result["U"]
    assert run.result["u_a"] < 0.02


@pytest.mark.parametrize("refused", ["3.3o", "OL", "33"])
def test_fix_after_a_refused_entry_mends_that_entry_and_not_the_one_before(by_hand, refused):
    [result] = by_hand([*START, "2.4", refused, "fix 3.3", "3.3", "2.4", *END]).json["results"]
    assert result["value"] == pytest.approx(loaded(2.4, 3.3), rel=1e-12)


@pytest.mark.parametrize("word", ["fix 1", "fixed"])
def test_fix_confirms_nothing(by_hand, word):
    assert "Set supply" not in by_hand([word]).err


def test_piped_readings_that_are_out_of_step_are_not_stored_as_other_quantities(by_hand, calbench):
    outcome = by_hand(["", "2.4", "", "3.3", "3.3", "2.4", *END])
    assert outcome.status == 130
    assert "out of step" in outcome.err
    assert stored(calbench) == []


def test_a_supply_set_beyond_a_rating_stops_the_run_in_that_observation(by_hand, calbench):
    lines = [*START, "3.6", "", "3.9", "3.9", "3.6", *END]  # 3.6 V / 240 ohm is 15 mA
    outcome = by_hand(lines, "--set", "standard.max_current=12 mA")
    assert outcome.status == 1
    assert "a current of 15 mA, and the resistors' ratings allow 12 mA" in outcome.err
    assert {status for _, status in stored(calbench)} == {"unfinished"}


def test_an_offset_typed_without_its_unit_is_queried(by_hand):
    off, on = ["0.2", "0.2 mV", "0.2 mV"], ["2.4002", "3.3002", "3.3002", "2.4002"]
    outcome = by_hand(["", *off, "", *on, *END], "--set", "polarity=offset")
    assert outcome.json["results"][0]["value"] == pytest.approx(loaded(2.4, 3.3), rel=1e-12)


def test_a_resume_warns_of_a_standard_that_has_fallen_due_since(by_hand, calbench, monkeypatch):
    today = datetime.date.today()
    first = by_hand([*START, "stop", *END], "--set", f"standard.due={today}")
    later = SimpleNamespace(today=lambda: today + datetime.timedelta(days=1))
    monkeypatch.setattr("calbench.workflows.runs.planning.datetime", SimpleNamespace(date=later))
    assert "was due" not in first.err
    assert "was due" in calbench("resume", "R-0001", typed="\nstop\n").err


def test_leads_swapped_in_mid_run_do_not_cost_the_run(by_hand):
    lines = [*START, "2.4", "3.3", "3.3", "2.4", "2.4", "-3.3", "", "-3.3", "", "2.4", *END]
    document = by_hand(lines, "--set", "observations=2").json
    assert document["results"][0]["value"] == pytest.approx(loaded(2.4, 3.3), rel=1e-12)
    assert "sign-changed" in [warning["code"] for warning in document["warnings"]]


def test_an_observation_that_could_not_be_evaluated_is_repeated_on_resume(by_hand, calbench):
    assert by_hand([*START, "2.4", "3.3", "-1", "", "2.4", *END]).status == 1
    typed = "\n".join([*START, "2.4", "3.3", "3.3", "2.4", *END, ""])
    [result] = calbench("resume", "R-0001", "--yes", "--json", typed=typed).json["results"]
    assert result["value"] == pytest.approx(loaded(2.4, 3.3), rel=1e-12)


def test_a_current_that_the_supply_cannot_set_well_is_warned_of(by_hand):
    # The panel shows 10 mA steps, to 0.5 % and 2 digits.
    plan = by_hand([], "--set", "supply=current", "--dry-run").json
    assert "sets 10 mA only to within 20.05 mA" in plan["warnings"][0]["message"]
