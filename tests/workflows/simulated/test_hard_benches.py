"""Every case of benchmarks/hard_benches.py runs, and its verdict can go either way."""

from dataclasses import replace

import hard_benches
import pytest
from hard_benches import load_cases, main, study_left_out

from calbench.workflows.simulated.coverage import study_coverage

CASES = load_cases()


@pytest.mark.parametrize("name", CASES)
def test_a_case_runs_both_ways_on_different_procedures(name):
    careful, careless = CASES[name].careful(), CASES[name].careless()
    assert careful.setup.procedure != careless.setup.procedure
    for method in (careful, careless):
        study = study_coverage(method, 1)
        assert study.results
        assert not study.failures


def test_the_bench_keeps_a_coefficient_that_is_left_out_and_draws_one_that_is_stated():
    case = CASES["ten-megohm"]
    kept, drawn = (
        method.setup.bench.simulation["resistors"]["item"]
        for method in (case.careless(), case.careful())
    )
    assert "leakage" in kept
    assert "leakage" not in drawn


def test_a_mistyped_key_is_refused():
    with pytest.raises(KeyError, match="insolation"):
        replace(CASES["gigohm"], left_out=["conditions.insolation"]).careless()


@pytest.mark.parametrize(("causes", "holds"), [(["no-insulation"], True), (["no-alpha"], False)])
def test_only_a_warning_that_names_the_cause_excuses_a_miss(capsys, causes, holds):
    # An insulation of 1 TΩ is stated for a bench that leaks 6 ppm, which is well inside its U.
    case = replace(CASES["ten-megohm"], causes=causes, drawn=())
    assert main([case], 1) is holds
    assert capsys.readouterr().out.endswith("| yes |\n" if holds else "| NO |\n")


def test_the_first_look_is_enough_only_if_no_run_misses_silently(monkeypatch):
    monkeypatch.setattr(hard_benches, "FIRST_LOOK", 1)
    case = CASES["ten-megohm"]
    assert study_left_out(case, 2, 1).runs == 1
    assert study_left_out(replace(case, causes=[]), 2, 1).runs == 2
