"""The search for a null, on the closed-form signal of a bridge."""

from itertools import count

import pytest

from calbench.methods.resistance.bridges.search import (
    MOST_SETTINGS,
    NoNullError,
    Probe,
    bracket_null,
)

TOP = 999_999


def search(signal, start, allowed=lambda steps: 0 < steps <= TOP, floor=1e-12):
    asked = []

    def probe(steps, seen):
        assert allowed(steps)
        assert asked.count(steps) < 2
        asked.append(steps)
        return Probe(steps, signal(steps), floor, abs(signal(steps)))

    return bracket_null(probe, start, allowed), asked


@pytest.mark.parametrize("null", [33.3, 6666.7, 15_000.01, 499_999.5])
@pytest.mark.parametrize("off", [0.9, 1.0, 1.1])
@pytest.mark.parametrize("facing", [1, -1])
@pytest.mark.parametrize("others", [1, 3])  # a voltage supply, and a current supply
def test_a_start_ten_percent_off_brackets_one_step_within_six_settings(null, off, facing, others):
    found, asked = search(lambda x: facing * (x - null) / (x + others * null), round(off * null))
    assert (found.low.steps, found.high.steps) == (int(null), int(null) + 1)
    assert len(set(asked)) == len(asked) <= 6


@pytest.mark.parametrize("start", [1000, 200_000, TOP])
def test_a_start_that_is_far_off_still_finds_the_null(start):
    found, _ = search(lambda x: (x - 66_666.7) / (x + 60_000), start)
    assert found.low.steps == 66_666


@pytest.mark.parametrize("jump", [-150, 150])
def test_a_jump_where_a_higher_dial_moves_on_does_not_trap_it(jump):
    def signal(x):
        return x + (jump if x >= 10_000 else 0) - 10_000 - jump / 2 - 0.3

    found, asked = search(signal, 9500)
    assert found.high.steps - found.low.steps == 1
    assert found.low.signal * found.high.signal < 0
    assert len(asked) < 25


@pytest.mark.parametrize("spoilt", range(4))
@pytest.mark.parametrize("spike", [-3000, -400, -30, 30, 400, 3000])
@pytest.mark.parametrize("start", [6000, 6640, 6700])
def test_one_wrong_reading_does_not_pass_for_a_null(spoilt, spike, start):
    numbers = count()
    found, _ = search(lambda x: x - 6666.7 + spike * (next(numbers) // 2 == spoilt), start)
    assert found.low.steps == 6666


@pytest.mark.parametrize(
    ("signal", "failure"),
    [
        (lambda x: x - 2e6, "above"),
        (lambda x: x + 5.0, "below"),
        (lambda x: 0.5, "deaf"),
        (lambda x: 0.0, "deaf"),
    ],
)
def test_without_a_null_it_says_why(signal, failure):
    with pytest.raises(NoNullError) as caught:
        search(signal, 500_000)
    assert caught.value.failure == failure


def test_a_signal_that_never_crosses_zero_ends_the_search():
    asked = []

    def valley(x):
        asked.append(x)
        return 1 + abs(x - 5000)

    with pytest.raises(NoNullError):
        search(valley, 9000)
    assert len(set(asked)) <= MOST_SETTINGS


def test_a_dull_detector_gets_settings_further_apart():
    found, _ = search(lambda x: (x - 6666.7) * 1e-6, 6000, floor=1e-5)
    settings = found.around(4)
    assert settings[1] < 6666.7 < settings[2]
    assert (settings[1] - settings[0]) * 1e-6 >= 5e-5
