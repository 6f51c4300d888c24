"""Type A of dependent observations."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from support.records import Office

from calbench import Laboratory, analysis
from calbench.uncertainty import coverage_factor, dumps, loads, paired
from calbench.uncertainty.dependence import Widening, dependence

# JCGM GUM-6:2020, table 8: a bath's temperature each minute, in 0.1 mK above 50 °C.
BATH = 50 + 1e-4 * np.array(
    [
        "1024",
        "1054",
        "1026",
        "1042",
        "1026",
        "1039",
        "1065",
        "1052",
        "1067",
        "1072",
        "1054",
        "1049",
        "1082",
        "1039",
        "1052",
        "1085",
        "1088",
        "1075",
        "1085",
        "1098",
        "1070",
        "1060",
        "1067",
        "1065",
        "1072",
        "1062",
        "1085",
        "1062",
        "1034",
        "1049",
        "1044",
        "1057",
        "1060",
        "1082",
        "1052",
        "1060",
        "1057",
        "1072",
        "1072",
        "1077",
        "1103",
        "1090",
        "1077",
        "1082",
        "1067",
        "1098",
        "1057",
        "1060",
        "1019",
        "1021",
        "993",
        "1014",
        "965",
        "1014",
        "996",
        "993",
        "1003",
        "1006",
        "1026",
        "1014",
        "1039",
        "1044",
        "1024",
        "1037",
        "1060",
        "1024",
        "1039",
        "1070",
        "1054",
        "1065",
        "1072",
        "1065",
        "1085",
        "1080",
        "1093",
        "1090",
        "1128",
        "1080",
        "1108",
        "1085",
        "1080",
        "1100",
        "1065",
        "1062",
        "1057",
        "1052",
        "1057",
        "1034",
        "1037",
        "1009",
        "1009",
        "1044",
        "1021",
        "1021",
        "1029",
        "1037",
        "1049",
        "1082",
        "1044",
        "1067",
    ],
    dtype=float,
)


def widened(values):
    mean = paired({"x": values})["x"]
    return mean, Widening([mean])(mean)


def series(r, n, count):
    noise = np.random.default_rng(7).standard_normal((count, n + 100))
    return lfilter([1], [1, -r], noise)[:, 100:]


def test_the_thermal_bath_of_gum_6(tmp_path):
    # The guide gives u = 0.001 K against s/√n = 0.0003 K. The further digits are Zięba and Ramza's
    # formulae, worked out apart from this code.
    found = dependence(BATH - BATH.mean())
    assert (found.r, found.n_eff, found.dof) == pytest.approx((0.7252, 11.17, 18.6), rel=3e-3)
    pd.DataFrame({"t": BATH}).to_csv(tmp_path / "bath.csv", index=False)
    model = tmp_path / "bath.toml"
    model.write_text('observations.file = "bath.csv"\noutputs.T = "t"\n', encoding="utf-8")
    [result] = Laboratory().budget(model).results
    assert (round(result.value, 3), round(result.u, 3)) == (50.105, 0.001)
    assert (result.u, result.details["u_a_independent"]) == pytest.approx(
        (0.904e-3, 0.29e-3), rel=1e-3
    )
    assert analysis.summary(BATH).dependent_mean.u == pytest.approx(0.904e-3, rel=1e-3)


def test_fifty_observations_at_a_lag_1_correlation_of_a_half_are_covered():
    found = [widened(values) for values in series(0.5, 50, 1500)]
    plain, wide = (
        np.mean([abs(y.value) <= coverage_factor(y.dof) * y.u for y in each])
        for each in zip(*found, strict=True)
    )
    assert plain < 0.8
    assert wide >= 0.9


def test_white_noise_costs_at_most_a_tenth_of_u():
    assert (
        1 < np.mean([wide.u / plain.u for plain, wide in map(widened, series(0, 50, 1000))]) < 1.1
    )


@pytest.mark.parametrize(("n", "plain"), [(19, True), (20, False), (500, False)])
def test_a_short_series_keeps_the_plain_formula(n, plain):
    mean, wide = widened(np.sin(np.arange(n) / 3))
    assert (wide.u == mean.u) is plain
    kept = loads(dumps({"y": wide}))["y"]
    assert (kept.u, kept.dof) == (wide.u, wide.dof)
    assert Widening([kept])(kept).u == wide.u  # a later run does not widen it again


def test_a_drift_that_the_model_cancels_widens_nothing():
    noise = np.tile([1e-6, -1e-6], 25)
    drift = 1 + np.linspace(0, 1e-3, 50)
    x = paired({"a": drift, "b": drift * (1 + noise)})
    assert Widening([x["b"] / x["a"]]).found == {}
    assert len(Widening([x["a"]]).found) == 1


def test_a_run_states_the_widened_type_a_and_the_plain_one(lab):
    with Office(lab) as office:
        run = office.api.show(office.evaluate(ratios=(BATH / 50).tolist()))
        assert office.api.verify(run).ok
    [result] = run.results
    assert result.u_a == pytest.approx(1000 * 0.904e-3 / 50, rel=1e-3)
    assert result.details["u_a_independent"] == pytest.approx(
        1000 * BATH.std(ddof=1) / 50 / math.sqrt(100)
    )
    assert "count as 11.2" in " ".join(run.notes)
