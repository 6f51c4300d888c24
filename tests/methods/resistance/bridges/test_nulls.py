"""The null of a detector from the readings near it, against closed forms."""

import numpy as np
import pytest

from calbench.errors import MeasurementError
from calbench.methods.resistance.bridges.nulls import DetectorPoint, find_nulls, near_null


def points(*pairs):
    return [DetectorPoint("", 1, setting, signal, 1.0) for setting, signal in pairs]


def null_of(*pairs):
    return find_nulls({"it": points(*pairs)}, label="it", id="it")["it"]


def near(*pairs):
    found, notices = near_null(points(*pairs), "it")
    return sorted({point.setting for point in found}), [notice.code for notice in notices]


def test_a_reading_of_exactly_zero_is_a_null():
    assert near((999, -1), (1000, 0), (1001, 1)) == ([999, 1000, 1001], [])


def test_of_two_changes_of_sign_the_null_is_the_one_with_the_smaller_jump():
    wrong_sign = [(400, -600), (500, 500), (600, -400)]
    assert near(*wrong_sign, (999, -1), (1000, 3)) == ([999, 1000], ["second-null"])


def test_repeats_at_one_setting_do_not_make_its_jump_larger():
    assert near((400, 5), (500, -5), *[(999, -1), (1000, 1)] * 3)[0] == [999, 1000]


def test_settings_count_as_far_as_the_curve_stays_within_2_percent_of_the_bracket():
    # δ²/1250 Ω = 0.02·4 Ω at δ = 10 Ω from the bracket's middle.
    settings = [1237.9, 1238.1, 1246, 1250, 1257.9, 1258.1]
    assert near(*((x, x - 1247) for x in settings))[0] == settings[1:-1]


def test_a_wide_bracket_stands_alone():
    assert near(*((x, x - 1040) for x in (400, 500, 1500, 1600)))[0] == [500, 1500]


def test_the_weights_of_a_null_are_those_of_linear_interpolation():
    null = null_of((10, -1e-3), (11, 3e-3))
    assert null.weights == pytest.approx({10: 0.75, 11: 0.25})
    assert (null.setting.value, null.ohms_per_volt) == pytest.approx((10.25, 250))


def test_each_sweep_has_its_own_null():
    nulls = [10.2, 10.3, 10.7]
    null = null_of(*((x, (x - each) * 1e-3) for each in nulls for x in (10, 11)))
    assert null.each == pytest.approx(nulls)
    assert null.setting.u == pytest.approx(np.std(nulls, ddof=1) / np.sqrt(3))


def test_three_readings_give_a_type_a_uncertainty():
    # About the line x = 10 + d the residuals are 0.01·(1, −2, 1), on one degree of freedom.
    null = null_of((9.01, -1), (9.98, 0), (11.01, 1))
    assert (null.setting.u, null.warnings) == (pytest.approx(0.01 * np.sqrt(6 / 3)), [])


def test_settings_that_were_repeated_unequally_are_fitted_as_single_readings():
    null = null_of((10, -1), (11, 1), (11, 1))
    assert (null.setting.value, null.each) == (pytest.approx(10.5), None)


def test_a_balance_with_fewer_repeats_does_not_cost_the_other_its_own():
    def sweeps(*nulls):
        return points(*((x, x - null) for null in nulls for x in (10, 11)))

    found = find_nulls({"a": sweeps(10.2, 10.4), "b": sweeps(10.5, 10.6, 10.7)}, label="", id="")
    assert [null.setting.u for null in found.values()] == pytest.approx([0.1, 0.1 / np.sqrt(3)])


@pytest.mark.parametrize(("r_squared", "warned"), [(0.89, True), (0.91, False)])
def test_a_fit_is_poor_below_an_r_squared_of_0_9(r_squared, warned):
    e = np.sqrt((1 / r_squared - 1) / 3)  # r² = 2/(2 + 6e²)
    null = null_of((9, -1 + e), (10, -2 * e), (11, 1 + e))
    assert [notice.code for notice in null.warnings] == ["poor-fit"] * warned


def test_a_null_is_extrapolated_by_one_width_of_its_settings_and_no_more():
    assert null_of((10, -1.99), (11, -0.99)).setting.value == pytest.approx(11.99)
    with pytest.raises(MeasurementError, match="moved away"):
        null_of((10, -2.01), (11, -1.01))


def test_a_detector_that_ignores_the_setting_gives_no_null():
    with pytest.raises(MeasurementError, match="does not change with the setting"):
        null_of((10, 1e-3), (11, 1e-3))
