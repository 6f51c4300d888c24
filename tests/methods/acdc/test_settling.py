"""The test for settling, on simulated benches and on series with a known lag."""

from statistics import NormalDist

import numpy as np
import pytest
from support.sweeps import sweep

from calbench.methods.acdc.settling import FALSE_ALARM, lag

ONE_POINT = {"voltages": [1], "cycles": 4}


def times(cycles):
    return 5.0 * np.arange(cycles)[:, None] + [0, 2, 4]


@pytest.mark.parametrize("procedure", ["ac-dc-transfer", "ac-dc-null", "ac-dc-5790", "ac-source"])
def test_one_point_shows_that_it_has_not_settled(lab, procedure):
    for seed in (11, 12):
        run = sweep(lab, procedure, settling=10, exponent_standard=1, **ONE_POINT).start(seed)
        [message] = [w["message"] for w in run.document["warnings"] if w["code"] == "settling"]
        assert message.startswith("At 1 V, 1 kHz, the ")
    assert "settling" not in sweep(lab, procedure, **ONE_POINT).start(11).warnings


def test_the_steps_that_measure_n_show_a_slow_converter_that_noise_would_hide(lab):
    physics = {"sources": {"calibrator": {"noise": 3e-6}}}

    def warned(**given):
        runs = (
            sweep(lab, "ac-source", physics, settling=10, **ONE_POINT, **given) for _ in range(5)
        )
        return sum("settling" in run.start(seed).warnings for seed, run in enumerate(runs, 1))

    assert warned() >= 4
    assert warned(exponent_standard=1) <= 2


def test_a_lag_that_is_small_beside_u_is_not_mentioned(lab):
    wide = {"standard__points": [], "standard__value": 0, "standard__u": "40 ppm"}
    assert "settling" not in sweep(lab, settling=10, **ONE_POINT, **wide).start().warnings


@pytest.mark.parametrize("cycles", [4, 30])
def test_a_lag_is_found_beneath_a_wander_that_is_larger(cycles):
    t, rng = times(cycles), np.random.default_rng(5)
    values = 6e-6 * np.sin(t / 5) + 1e-6 * t + rng.normal(0, 0.2e-6, t.shape) + [2e-6, 0, 0]
    size, z = lag(t, values)
    assert size == pytest.approx(2e-6, abs=0.4e-6)
    assert z > 3


@pytest.mark.parametrize("kind", ["white", "walk", "levels"])
def test_noise_alone_is_seldom_taken_for_a_lag(kind):
    t, rng = times(4), np.random.default_rng(7)

    def noise():
        walk = np.cumsum(rng.normal(size=20))[t.astype(int)]
        more = {"white": 0, "walk": 5 * walk, "levels": 10 * rng.normal(size=(4, 1))}[kind]
        return 1e-6 * (rng.normal(size=t.shape) + more)

    # At a rate of 1 %, more than 11 of 500 would be so once in 200 times.
    least = NormalDist().inv_cdf(1 - FALSE_ALARM / 2)
    assert sum(abs(lag(t, noise()).z) > least for _ in range(500)) <= 11


def test_readings_that_never_change_have_no_lag():
    assert lag(times(3), np.zeros((3, 3))) == (0, 0)
