"""Which errors of a bridge are one and the same in two runs, and which are not."""

import pytest
from support.simulated import bench_of, setup_of

from calbench.methods.resistance.bridges.decade import DecadeErrors
from calbench.methods.resistance.bridges.single_balance import Wheatstone
from calbench.methods.resistance.corrections import Corrections
from calbench.uncertainty import correlation, exact

NORMAL, BOUNDED = {"value": 100, "u": 0.1}, {"value": 100, "half_width": 0.1}


@pytest.mark.parametrize(("serial", "expected"), [("1", 1), ("2", 0)])
def test_runs_share_every_error_of_one_decade_box_and_none_of_another(serial, expected):
    def error(serial):
        bench = bench_of()
        bench["instruments"]["box"] = {"model": "metrel-ma2125", "serial": serial}
        bench["roles"]["decade"] = "box"
        return DecadeErrors(setup_of(bench)).error({120.0: 1.0})

    assert correlation([error("1"), error(serial)])[0, 1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("r2", "expected"), [(NORMAL, 1), (NORMAL | {"u": 0.2}, 0), (NORMAL | {"value": 101}, 0)]
)
def test_a_known_arm_of_a_bridge_is_known_by_its_value_and_its_uncertainty(r2, expected):
    def item(r2):
        parameters = {"R2": r2, "R3": {"value": 300, "u": 0}}
        bridge = Wheatstone(setup_of(procedure={"method": "wheatstone", "parameters": parameters}))
        return bridge._item_arm(exact(100.0), Corrections(bridge.setup))[0]

    assert correlation([item(NORMAL), item(r2)])[0, 1] == pytest.approx(expected)
