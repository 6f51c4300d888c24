import pytest
from support.scripted import DROP, ready

from calbench.errors import InstrumentError


def test_the_switch_breaks_and_reads_back_before_it_makes(lab):
    answers = {"ROUT:CLOS? (@101,111)": "0,0", "ROUT:CLOS? (@102)": "1"}
    switch, bus = ready(lab, "keysight-34970a", answers)
    switch.route((101, 111), (102,))
    assert bus.taken() == [
        *("ROUT:OPEN (@101,111)", "*OPC?", "ROUT:CLOS? (@101,111)"),
        *("SYST:CTYP? 100", "ROUT:CLOS (@102)", "*OPC?", "ROUT:CLOS? (@102)"),
    ]


def test_nothing_is_closed_beside_a_stuck_relay(lab):
    switch, bus = ready(lab, "keysight-34970a", {"ROUT:CLOS? (@101,111)": "0,1"})
    with pytest.raises(InstrumentError, match="channel 111 still closed"):
        switch.route((101, 111), (102,))
    assert "ROUT:CLOS (@102)" not in bus.wire


def test_a_route_lost_in_a_power_cut_is_noticed(lab):
    answers = {"ROUT:CLOS? (@201)": "1", "ROUT:CLOS? (@201,101)": [DROP, "0,1"]}
    switch, _ = ready(lab, "keysight-34970a", answers)
    switch.route((), (201,))
    with pytest.raises(InstrumentError, match="channel 201 open"):
        switch.route((), (101,))


@pytest.mark.parametrize(
    ("model", "resistance", "data"),
    [
        ("F-7-100m-0-0", 600_567.9, "0006005679"),  # the manual's example
        ("F-6-100m-0-0", 0.1 + 0.2, "0000000003"),
        ("B-4-1K-4-0", 9_999_000, "0099990000"),
    ],
)
def test_the_decade_is_sent_ten_digits_of_tenths(lab, model, resistance, data):
    decade, bus = ready(lab, "iet-prs-200", {"*IDN?": f"IET Labs,PRS-200-{model},D6-0211201,D6"})
    decade.set_resistance(resistance)
    assert bus.taken() == ["CONFigure:REMote 1", f"SOURce:DATA {data}", "*IDN?"]


@pytest.mark.parametrize("resistance", [100_000, 100.05, -0.1, float("nan"), float("inf")])
def test_digits_that_the_box_would_drop_are_refused(lab, resistance):
    decade, bus = ready(lab, "iet-prs-200")
    with pytest.raises(InstrumentError, match=r"steps of 100 mΩ up to 99\.9999 kΩ"):
        decade.set_resistance(resistance)
    assert bus.wire == []


def test_a_box_whose_step_does_not_fit_its_slot_is_not_guessed_at(lab):
    with pytest.raises(InstrumentError, match="decades cannot be told"):
        ready(lab, "iet-prs-200", {"*IDN?": "IET Labs,PRS-200-F-6-10m-0-0,D6-0211201,D6"})
