"""`calbench study`, on stored runs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.sweeps import steps, write_procedure, write_table

# Barashkova 2006, section 4.3.1, table 1: a 792A at 50 Hz.
# AC input, AC output, DC output, DC input.
TABLE_1 = [
    (10, 0.91272248, 0.91272226, 9.99971),
    (9, 0.82148018, 0.82147801, 8.9997),
    (8, 0.73022863, 0.73022799, 7.99975),
    (7, 0.6389862, 0.6389869, 7.0002),
    (6, 0.54769387, 0.54769273, 5.999791),
    (5, 0.45641487, 0.45641467, 4.99986),
    (4, 0.36509764, 0.36509701, 3.99983),
    (3, 0.27380322, 0.27380349, 2.99989),
    (2, 0.18248528, 0.18248517, 1.9999),
    (1, 0.09111343, 0.09111147, 0.99996),
]
SHORT = ("--set", "points=[]", "--set", "cycles=4", "--set", "exponent_standard=1")


def measured(calbench, procedure, seed, *more):
    return calbench(
        "run", procedure, "--sim", "--yes", "--json", "--seed", seed, *SHORT, *more
    ).json


def test_the_published_792a_table_is_reproduced_with_its_doubtful_row_flagged(calbench, tmp_path):
    rows = []
    for level, ac, dc, given in TABLE_1:
        rows += steps(
            (ac, dc, ac, dc, ac), ("", given, "", -given, ""), voltage=level, frequency=50
        )
    procedure = write_procedure(tmp_path, "ac-source", "exponent_standard = 1")
    table = write_table(tmp_path, "voltage,frequency,cycle,step,standard,dc", rows)
    report = calbench(
        "study", calbench("evaluate", procedure, table, "--json").json["run"], "--json"
    )
    [study] = report.json["linearity"]
    printed = [23, 25, 24, 22, 26, 25, 28, 27, 33, 65]
    assert 1e6 * np.array(study["delta_fitted"][::-1]) == pytest.approx(printed, abs=0.6)
    assert 1e6 * study["delta"][6] == pytest.approx(-28.571, abs=1e-3)
    assert study["ac"]["input_on_output"]["slope"]["value"] == pytest.approx(10.954343739739837)
    [warning] = report.json["warnings"]
    assert "Δ at 7 V is a possible outlier" in warning["message"]


def test_several_runs_give_the_whole_report(calbench):
    days = [measured(calbench, "ac-source", seed) for seed in (1, 2, 3)]
    names = [day["run"] for day in days]
    report = calbench("study", *names, "--json").json
    counts = {kind: len(report[kind]) for kind in report if isinstance(report[kind], list)}
    assert counts.items() >= {"linearity": 3, "correlation": 9, "homogeneity": 3, "days": 3}.items()

    files = [next(f for f in day["files"] if f.endswith("observations.csv")) for day in days]
    at_10 = [pd.read_csv(file).query("voltage == 10") for file in files]
    pairs = [(rows["standard_ac"], rows["standard_dc"]) for rows in at_10]
    r = [stats.pearsonr(*pair).statistic for pair in pairs]
    assert [c["pearson"]["r"] for c in report["correlation"][:3]] == pytest.approx(r, abs=1e-6)
    assert report["correlation"][0]["spearman"]["r"] == pytest.approx(stats.spearmanr(*pairs[0])[0])
    assert report["homogeneity"][0]["chi2"] == pytest.approx(3 * np.var(np.arctanh(r)), abs=1e-5)
    anova = stats.f_oneway(*(rows["error"] for rows in at_10))
    assert report["days"][0]["f"] == pytest.approx(anova.statistic)
    # U_ac = U_dc + (E_ac − E_dc)·22 V/2 V, to first order.
    [fit] = report["regression"]
    slopes = {name: found["value"] for name, found in fit["coefficients"].items()}
    expected = {"AC input": 0, "AC output": 11, "DC input": 1, "DC output": -11}
    assert slopes == pytest.approx(expected, abs=0.2)
    assert fit["weighted"]

    text = calbench("study", *names).out
    assert all(word in text for word in ("SIMULATED", "Linearity", "Spearman", "Pooled", "Birge"))


def test_one_run_gives_its_plots_and_says_what_needs_more(calbench, tmp_path):
    one = ("--set", "voltages=1", "--set", "frequencies=1000")
    run = measured(calbench, "ac-dc-transfer", 1, *one)["run"]
    report = calbench("study", run, "--json", "--plot", tmp_path / "plots").json
    assert [Path(file).name for file in report["files"]] == [
        "sweep.png",
        f"correlation-1V-1kHz-{run}.png",
    ]
    assert all(Path(file).read_bytes().startswith(b"\x89PNG") for file in report["files"])
    assert "Days: it needs two runs or more." in report["notes"]


def test_runs_that_do_not_belong_together_are_refused(calbench):
    one = ("--set", "voltages=1", "--set", "frequencies=1000")
    first = measured(calbench, "ac-source", 1, *one)["run"]
    other = measured(calbench, "ac-source", 1, *one, "--set", "item.id=another")["run"]
    resistor = calbench("run", "direct-comparison", "--sim", "--yes", "--json").json["run"]
    for names, words in (
        ((first, first), "named twice"),
        ((first, other), "one method on one item"),
        ((resistor,), "not an AC-DC sweep"),
        (("SIM-0099",), "SIM-0099"),
    ):
        outcome = calbench("study", *names)
        assert outcome.status == 2
        assert words in outcome.err
