"""A small, seeded version of benchmarks/honesty.py. Each method's own tests cover its procedure."""

import math

import pytest
from honesty import (
    NOISY_BENCH,
    covariance_ignored,
    independent_decade,
    no_emf_term,
    sound_and_quiet,
    study,
    within_bounds,
)
from support.benches import Rehearsal

from calbench.workflows.runs.preparing import prepare
from calbench.workflows.simulated.coverage import study_coverage

RUNS = 30
# The rms of 30 normal values has a standard deviation of 1/√60; this is three of them.
CHANCE = 3 / math.sqrt(2 * RUNS)


def test_the_figures_are_those_of_the_single_runs_and_no_record_is_left(calbench, lab):
    words = ("coverage", "direct-comparison", "--runs", 3, "--seed", 5, "--json")
    outcome = calbench(*words)
    runs = [Rehearsal(lab).start(seed) for seed in (5, 6, 7)]
    [result] = outcome.json["results"]
    assert result["covered"] == sum(abs(run.error) <= run.result["U"] for run in runs) / 3
    z = [run.error / run.result["u"] for run in runs]
    assert result["rms_z"] == pytest.approx(math.hypot(*z) / math.sqrt(3))
    assert "3/3 runs" in outcome.err
    assert not lab.path.exists()


def test_several_processes_give_what_one_gives(lab):
    quick = {"observations": 2}
    one, two = (study(lab, "direct-comparison", quick, 40, workers) for workers in (1, 2))
    assert one == two


@pytest.mark.parametrize("name", ["", "-two-channel", "-manual"])
def test_direct_comparison_is_as_uncertain_as_it_says(lab, name):
    [result] = study(lab, f"direct-comparison{name}", {"observations": 4}, RUNS)["results"]
    assert result["rms_z"] == pytest.approx(1, abs=CHANCE)
    assert not result["too_low"]


@pytest.mark.parametrize("sabotage", [no_emf_term, covariance_ignored])
def test_a_spoilt_budget_leaves_the_bounds_that_a_sound_one_keeps(lab, sabotage):
    procedure, sound, spoilt, damage = sabotage(lab)
    [result] = study(lab, procedure, sound, RUNS)["results"]
    assert result["rms_z"] == pytest.approx(result["expected_rms_z"], rel=CHANCE)
    with damage:
        found = study(lab, procedure, spoilt, RUNS)
    assert not within_bounds(found)
    assert found["results"][0]["rms_z"] != pytest.approx(1, rel=CHANCE)


def test_a_decade_taken_as_independent_understates_an_arm(lab):
    procedure, _, _, damage = independent_decade(lab)
    quick = {"observations": 2, "settings": 2}
    sound = study(lab, procedure, quick, 3)
    with damage:
        spoilt = study(lab, procedure, quick, 3)
    pairs = zip(sound["results"], spoilt["results"], strict=True)
    assert max(bad["rms_z"] / good["rms_z"] for good, bad in pairs) > 1.2
    assert sound["region"]["runs"] == 3


def test_the_command_fails_on_a_budget_that_lacks_a_term(calbench):
    spoilt = ("--set", "polarity=none", "--set", "thermal_emf=0", "--set", "current=50 uA")
    outcome = calbench("coverage", "direct-comparison", "--runs", 12, *spoilt)
    assert outcome.status == 1
    assert "TOO LOW" in outcome.out


def test_runs_that_fail_are_counted_and_not_hidden(calbench, tmp_path):
    bench = tmp_path / "open.toml"
    bench.write_text(NOISY_BENCH + "open_circuit = true\n", encoding="utf-8")
    outcome = calbench("coverage", "direct-comparison", "--runs", 2, "--set", f"simulation={bench}")
    assert outcome.status == 1
    assert "2 of 2 runs failed" in outcome.err
    assert "compliance" in outcome.err


# Without its EMF term, most runs at this current miss. No warning says so.
SPOILT = {"polarity": "none", "thermal_emf": 0, "current": "50 uA", "observations": 2}
FAR_FROM_CERTIFIED = {"conditions.temperature": 40}  # gives no-alpha in every run


def test_warnings_are_counted_and_statistical_ones_are_bounded(lab):
    settings = {"settling": "0.1 s", "observations": 4} | FAR_FROM_CERTIFIED
    found = study(lab, "direct-comparison", settings, 3)
    counts = {each["code"]: each["runs"] for each in found["warnings"]}
    assert counts["no-alpha"] == counts["settling"] == 3  # five time constants are too few
    assert found["runs_with_statistical_warnings"] == 3
    assert not sound_and_quiet(found | {"results": []})
    assert sound_and_quiet(found | {"results": [], "runs_with_statistical_warnings": 0})


def test_a_miss_is_silent_unless_its_run_has_one_of_the_given_warnings(lab):
    method = prepare(lab, "direct-comparison", sim=True, settings=SPOILT | FAR_FROM_CERTIFIED)
    warned = study_coverage(method, 6)
    [result] = warned.results
    assert result.covered < 1
    assert result.missed_silently == 0
    assert warned.runs_with_statistical_warnings == 0
    [result] = study_coverage(method, 6, alerts={"settling"}).results
    assert result.missed_silently == pytest.approx(1 - result.covered)


def test_the_command_shows_the_warnings_and_the_silent_misses(calbench):
    words = ("coverage", "direct-comparison", "--runs", 2, "--set", "conditions.temperature=40")
    out = calbench(*words, "--set", "observations=2").out
    assert "Missed silently" in out
    assert ["no-alpha", "2"] in [line.split() for line in out.splitlines()]
