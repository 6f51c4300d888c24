"""What a real bench does to resistors, one effect at a time, against closed forms."""

import datetime
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.benches import Rehearsal
from support.simulated import bench_of, setup_of, simulated

from calbench.errors import BadInputError
from calbench.lab.procedure import Conditions, Item, Standard
from calbench.lab.values import UncertainValue
from calbench.ports import Drive
from calbench.simulation import simulate
from calbench.simulation.meters import Input, Signal

YEAR = 365.25 * 86400


def series(level=1e-3, standard=100.0, item=100.0, function="dc_current", **keys):
    """An ideal bench but for `keys`, just switched on."""
    bench = simulated(bench_of("keithley-2400"), only=[], standard=standard, item=item, **keys)
    bench.world.set_output("source", 1, Drive(function, level, limit=200.0))
    return bench


def volts(bench, role="meter_x", after=0.0):
    bench.clock.sleep(after)
    return bench.world.circuit.signal(role, bench.world.time).value


def warmth(bench, times):
    """Of an item with 100 ppm/K, in K above where it has 100 ohm."""
    signal = bench.world.circuit.signal
    return np.array([(signal("meter_x", at).value / 0.1 - 1) / 1e-4 for at in times])


def test_the_item_follows_a_drifting_room_late_by_its_lag():
    item = {"alpha": "100 ppm/K", "lag": "10 min"}
    bench = series(room={"drift": "1 K/h"}, resistors={"item": item})
    assert warmth(bench, [0, 600, 4200]) == pytest.approx([-1 / 6, 0, 1], abs=1e-9)
    assert bench.truth("R_X") == 100.0


def test_a_lag_follows_a_cycling_room_as_its_differential_equation_says():
    room, times = {"cycle": "2 K", "period": "20 min"}, np.linspace(0, 2400, 481)
    air = series(room=room, resistors={"item": {"alpha": 1e-4}})
    assert np.ptp(warmth(air, times)) == pytest.approx(4, rel=1e-3)
    assert warmth(air, times[:240]).mean() == pytest.approx(0, abs=1e-9)
    body = warmth(series(room=room, resistors={"item": {"alpha": 1e-4, "lag": 300}}), times)
    solved = solve_ivp(
        lambda at, t: (warmth(air, [at]) - t) / 300, (0, 2400), body[:1], t_eval=times, rtol=1e-7
    )
    assert body == pytest.approx(solved.y[0], abs=1e-4)


def test_the_standard_has_the_benchs_coefficients_though_the_procedure_states_none():
    own = {"standard": {"alpha": "4 ppm/K", "beta": -5e-7}}
    bench = series(standard=None, room={"temperature": 28}, resistors=own)
    expected = 100 * (1 + 4e-6 * 5 - 5e-7 * 25)
    assert bench.truth("R_N") == pytest.approx(expected, rel=1e-14)
    assert volts(bench, "meter_n") == pytest.approx(1e-3 * expected, rel=1e-13)


def stating(table, **keys):
    """A bench whose procedure has these further keys in one table."""
    setup = setup_of(bench_of(), only=[], item=100.0, room={"temperature": 25})
    kind = {"item": Item, "standard": Standard, "conditions": Conditions}[table]
    stated = kind.model_construct(**vars(getattr(setup.procedure, table)))
    vars(stated).update(keys)
    return setup.model_copy(
        update={"procedure": setup.procedure.model_copy(update={table: stated})}
    )


def test_the_items_truth_is_at_the_procedures_reference_temperature():
    alpha = UncertainValue(value="10 ppm/K", u="1 ppm/K")
    bench = simulate(stating("item", alpha=alpha, reference_temperature=20.0), seed=1)
    bench.world.set_output("source", 1, Drive("dc_current", 1e-3, limit=10.0))
    assert bench.truth("R_X") == 100.0
    assert volts(bench) == pytest.approx(0.1 * (1 + 50e-6), rel=1e-13)


def test_stated_coefficients_of_the_item_refer_to_23_degrees_unless_another_is_named():
    bench = simulate(stating("item", alpha=UncertainValue(value="10 ppm/K", u=0)), seed=1)
    bench.world.set_output("source", 1, Drive("dc_current", 1e-3, limit=10.0))
    assert volts(bench) == pytest.approx(1e-3 * bench.truth("R_X") * (1 + 20e-6), rel=1e-13)


@pytest.mark.parametrize(("current", "ppm"), [(None, 0), (0.0, 0), (0.02, 40)])
def test_an_item_with_a_stated_power_coefficient_has_its_truth_at_its_current(current, ppm):
    heating = UncertainValue(value="1000 ppm/W", u=0)
    bench = simulate(stating("item", power_coefficient=heating, current=current), seed=1)
    bench.world.set_output("source", 1, Drive("dc_current", 0.01, limit=10.0))
    assert volts(bench, after=5) == pytest.approx(1 + 10e-6, rel=1e-9)
    assert bench.truth("R_X") == pytest.approx(100 * (1 + 1e-6 * ppm), rel=1e-12)


def test_a_stated_insulation_leaves_any_conductance_up_to_its_limit():
    setup, shares = stating("conditions", insulation=1e6), []
    setup.bench.simulation["only"] = ["loading"]
    setup.bench.simulation["meters"] = {"other": {"input_resistance": 1e18}}
    for seed in range(200):
        with simulate(setup, seed=seed) as bench:
            bench.world.set_output("source", 1, Drive("dc_current", 1e-3, limit=10.0))
            shares.append((0.1 / volts(bench) - 1) / 1e-4)
    assert 0 < min(shares) < 0.05 < 0.95 < max(shares) < 1


def test_the_standard_has_its_certified_value_at_its_certificates_current():
    heating = UncertainValue(value="1000 ppm/W", u=0)
    bench = simulate(stating("standard", power_coefficient=heating, current=0.01), seed=1)
    bench.world.set_output("source", 1, Drive("dc_current", 0.01, limit=10.0))
    assert volts(bench, "meter_n") == pytest.approx(1.0, rel=1e-9)
    assert bench.truth("R_N") == pytest.approx(100 * (1 - 1e-5), rel=1e-9)


def true_changes(stated, places, seeds=range(600)):
    """The standard's relative change by seed, at each temperature and age in years."""
    found = []
    for temperature, years in places:
        calibrated = datetime.date(2025, 1, 1) - datetime.timedelta(days=365 * years)
        standard = {"value": 100.0, "u": 0, "calibrated": calibrated, **stated}
        setup = setup_of(procedure={"standard": standard}, room={"temperature": temperature})
        found.append([])
        for seed in seeds:
            with simulate(setup, seed=seed) as bench:
                found[-1].append(bench.truth("R_N") / 100 - 1)
    return np.array(found)


def test_a_true_resistor_is_no_parabola_but_keeps_near_its_stated_one():
    stated = {"alpha": {"value": 2e-6, "u": 1e-7}, "beta": {"value": -5e-7, "u": 0}}
    near, half, full = true_changes(stated, [(24, 0), (25.5, 0), (28, 0)])
    assert (near.mean(), near.std()) == pytest.approx((1.5e-6, 1e-7), abs=1.5e-8)
    # Through 0, 2.5 K and 5 K, a parabola with the stated β would leave nothing here.
    bend = (full - 2 * half + 5e-7 * 12.5) / 0.75
    assert 0.45 < np.abs(bend).max() / (5 * 1e-7) <= 0.5


def test_ageing_slows_and_has_the_stated_rate_in_its_first_year():
    stated = {"drift": {"value": 2e-6 / YEAR, "u": 2e-7 / YEAR}}
    one, ten = true_changes(stated, [(23, 1), (23, 10)])
    assert (one.mean(), one.std()) == pytest.approx((2e-6, 2e-7), abs=3e-8)
    assert ((one < ten) & (ten < 10 * one)).all()
    assert np.median(ten / one) < 9.5


def test_self_heating_comes_and_goes_with_its_time_constant_in_either_direction():
    own = {"power_coefficient": "1000 ppm/W", "heating_time": "30 s"}
    bench = series(0.1, 1.0, 1.0, resistors={"item": own})  # 10 mW, so 10 ppm

    def ppm(after):
        return 1e6 * (abs(volts(bench, after=after)) / 0.1 - 1)

    assert ppm(30) == pytest.approx(10 * (1 - math.exp(-1)), rel=1e-4)
    bench.world.set_output("source", 1, Drive("dc_current", -0.1, limit=10.0))
    assert ppm(30) == pytest.approx(10 * (1 - math.exp(-2)), rel=1e-4)
    bench.world.switch_off("source")
    bench.clock.sleep(60)
    bench.world.set_output("source", 1, Drive("dc_current", 0.1, limit=10.0))
    assert ppm(0) == pytest.approx(10 * (1 - math.exp(-2)) * math.exp(-2), rel=1e-4)
    assert bench.truth("R_X") == pytest.approx(1 + 10e-6, rel=1e-9)  # at the power of the run


def test_leakage_is_across_the_resistor_and_no_part_of_its_truth():
    bench = series(1e-8, 1e9, 1e9, resistors={"item": {"leakage": "1 Tohm"}})
    assert volts(bench) == pytest.approx(10 / 1.001, rel=1e-9)
    assert (volts(bench, "meter_n"), bench.truth("R_X")) == pytest.approx((10, 1e9), rel=1e-9)


def test_a_bias_current_does_not_reverse():
    for sign in (1, -1):
        bench = series(sign * 1e-6, 1e6, 1e6, meters={"other": {"bias_current": "50 pA"}})
        assert volts(bench) == pytest.approx(sign + 50e-6, rel=1e-10)
        assert volts(bench, "meter_n") == pytest.approx(sign, rel=1e-10)


def test_an_output_resistance_shunts_a_current_and_divides_a_voltage():
    own = {"source": {"output_resistance": "1 kohm"}}
    assert volts(series(sources=own)) == pytest.approx(0.1 * 1000 / 1200, rel=1e-12)
    assert volts(series(6.0, function="dc_voltage", sources=own)) == pytest.approx(0.5, rel=1e-12)


def test_a_capacitance_charges_through_its_resistor_from_where_it_was():
    bench = series(1e-8, 1e9, 1e9, resistors={"item": {"capacitance": "200 pF"}})
    reached = 10 * (1 - math.exp(-1))
    assert volts(bench, after=0.2) == pytest.approx(reached, rel=1e-8)
    assert volts(bench, "meter_n") == pytest.approx(10, rel=1e-8)
    bench.world.set_output("source", 1, Drive("dc_current", -1e-8, limit=200.0))
    assert volts(bench, after=0.6) == pytest.approx(-10 + (reached + 10) * math.exp(-3), rel=1e-8)


@pytest.mark.parametrize("source_time", [0.05, 0.15, 1.0])
def test_two_capacitances_behind_a_slow_voltage_follow_their_differential_equations(source_time):
    own = {"item": {"capacitance": 1e-7}, "standard": {"capacitance": 1.5e-7}}
    source = {"source": {"settling": source_time, "output_resistance": 2e6}}
    bench = series(9.0, 1e6, 3e6, "dc_voltage", resistors=own, sources=source)

    def rates(at, u):
        current = (9 * (1 - math.exp(-at / source_time)) - u.sum()) / 2e6
        return (current - u / [1e6, 3e6]) / [1.5e-7, 1e-7]

    expected = solve_ivp(rates, (0, 0.4), [0, 0], rtol=1e-10, atol=1e-12).y[:, -1]
    assert [volts(bench, "meter_n", 0.4), volts(bench)] == pytest.approx(expected, rel=1e-7)


def allan(values, count):
    sums = np.cumsum(values)
    means = (sums[count:] - sums[:-count]) / count
    return math.sqrt(np.mean((means[count:] - means[:-count]) ** 2) / 2)


def test_flicker_noise_does_not_average_down():
    bench = series(sources={"source": {"flicker": "2 ppm"}}, meters={"meter": {"flicker": "1 uV"}})
    source, (meter, _) = bench.world.source("source"), bench.world.meter("meter_n")
    times, zero = np.arange(8000) / 8, Signal("dc_voltage", 0.0)
    levels = [source.actual(at).level / 1e-3 for at in times]
    shown = [meter.convert(1, "meter_n", zero, at, 5.0) for at in times]
    for seconds in (1, 4, 16):  # white noise would fall to a quarter
        assert allan(levels, 8 * seconds) == pytest.approx(2e-6, rel=0.2)
        assert allan(shown, 8 * seconds) == pytest.approx(1e-6, rel=0.2)


def test_an_ohmmeter_charges_heats_and_offsets_only_the_resistor_that_it_is_on():
    own = {"capacitance": "1 uF", "power_coefficient": "10 %/W", "heating_time": 100}
    keys = {"resistors": {"item": own}, "meters": {"multimeter": {"bias_current": "1 nA"}}}
    bench = simulated("substitution", only=[], item=1e5, **keys)
    world = bench.world
    scale = world.setup.sheet("ohmmeter").range_named("resistance", 1e5, 1)  # 50 µA
    world.set_input("multimeter", 1, Input("resistance", scale))
    world.set_relays(frozenset({101, 201}))
    bench.clock.sleep(1000)
    world.set_relays(frozenset({102, 202}))
    assert volts(bench, "ohmmeter", 0.1) == pytest.approx(1e5 * (1 - math.exp(-1)), rel=1e-6)
    heating = 0.1 * 50e-6**2 * 1e5 * (1 - math.exp(-1))
    assert volts(bench, "ohmmeter", 99.9) / 1e5 - 1 == pytest.approx(heating, rel=2e-3)
    assert world.circuit.signal("ohmmeter", world.time).emf == pytest.approx(1e-4, rel=1e-4)


@pytest.mark.parametrize(
    ("procedure", "watts"),
    [
        ("direct-comparison", 1e-4),
        ("substitution", 1e-4),
        ("potentiometer", 1e-2),
        ("wheatstone", 2.5e-4),
    ],
)
def test_every_circuit_shows_leakage_heat_and_the_room_in_its_result(lab, procedure, watts):
    ohms = 1000 if procedure == "wheatstone" else 100
    own = {"leakage": ohms / 3e-5, "power_coefficient": 1e-4 / watts, "alpha": 1e-5, "lag": 1e9}
    physics = {"only": [], "resistors": {"item": own}, "room": {"drift": 2e-9}}  # 2 K behind
    run = Rehearsal(lab, procedure, {"observations": 2}, physics).start()
    assert run.result["value"] / ohms - 1 == pytest.approx(-3e-5 + 1e-4 - 2e-5, abs=3e-7)
    assert run.result["truth"] / ohms - 1 == pytest.approx(1e-4, abs=1e-6)


def test_an_arm_of_its_own_takes_the_place_of_the_items_keys(lab):
    own = {"item": {"alpha": 1e-5, "lag": 1e9}, "R2": {}}
    physics = {"only": [], "resistors": own, "room": {"drift": 2e-9}}
    results = Rehearsal(lab, "star", {"observations": 2}, physics).start().document["results"]
    errors = [each["value"] / each["truth"] - 1 for each in results]
    assert errors == pytest.approx([-2e-5, 0, -2e-5], abs=1e-8)


def test_a_resumed_run_meets_the_same_room():
    setup = setup_of(bench_of(), room={"cycle": 2, "drift": 1e-4})
    first, later = simulate(setup, seed=4), simulate(setup, seed=4, elapsed=500.0, segment=1)
    first.clock.sleep(500)
    now = [each.world.room.temperature(each.world.time) for each in (first, later)]
    assert now[0] == now[1] != first.world.room.temperature(0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"resistors": {"itme": {}}}, r"simulation.resistors.itme: .*item"),
        ({"resistors": {"item": {"drift": 1e-13}}}, "only the standard ages"),
        ({"resistors": {"standard": {"drift": 1e-13}}}, "standard.calibrated"),
        ({"resistors": {"item": {"leakage": 0}}}, "simulation.resistors.item.leakage"),
        ({"resistors": {"item": {"capacitance": "1 V"}}}, "simulation.resistors.item.capacitance"),
        ({"room": {"period": 0}}, "simulation.room.period"),
    ],
)
def test_a_bad_key_is_named(keys, message):
    with pytest.raises(BadInputError, match=message):
        simulated(**keys)
