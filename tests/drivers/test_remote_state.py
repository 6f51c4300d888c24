"""What a programmable meter or source takes for granted, and when it stops doing so."""

import pytest
from support.scripted import DROP, SILENCE, ready, scripted
from support.simulated import bench_of, driver_of, session, simulated

from calbench.drivers.link import StrangerError
from calbench.drivers.read_back import ReadBack
from calbench.errors import ChangedError, InstrumentError
from calbench.ports import Drive, MeterSetting

ONE_VOLT = MeterSetting("dc_voltage", 1)
MILLIAMPERE = Drive("dc_current", 1e-3, limit=10)


def reading_34401a(lab, replies):
    meter, bus = ready(lab, "keysight-34401a", {"READ?": replies})
    meter.configure(ONE_VOLT)
    bus.taken()
    return meter, bus


@pytest.mark.parametrize(
    ("reply", "status"), [("+1.25000000E+00", "ok"), ("+1.27000000E+00", "invalid")]
)
def test_a_reading_5_percent_beyond_the_top_of_its_range_is_kept_and_not_used(lab, reply, status):
    meter, _ = reading_34401a(lab, reply)  # its 1 V range ends at 1.2 V
    reading = meter.read("U")
    assert (reading.value, reading.status) == (float(reply), status)
    assert reading.raw.startswith(reply)


def test_a_spoilt_reply_is_kept_even_if_it_is_the_meters_first(lab):
    meter, _ = reading_34401a(lab, "+1.0000312E-01")
    reading = meter.read("U")
    assert (reading.value, reading.status, reading.raw) == (None, "garbage", "+1.0000312E-01")


def test_longer_replies_on_one_range_do_not_spoil_those_on_another(lab):
    meter, _ = reading_34401a(lab, ["+1.000003120E-01", "+1.00000312E+00"])
    assert meter.read("U").status == "ok"
    meter.configure(MeterSetting("dc_voltage", 10))
    assert meter.read("U").status == "ok"


def test_a_change_before_a_reading_is_found_and_one_with_no_reading_is_no_matter():
    simulation = simulated(bench_of(meter="keysight-34401a"))
    meter, other = driver_of(simulation, "meter"), session(simulation, "meter")
    meter.configure(ONE_VOLT)
    meter.read("U")
    meter.confirm()
    other.write("ZERO:AUTO OFF")
    meter.confirm()
    meter.read("U")
    with pytest.raises(ChangedError, match="autozero"):
        meter.confirm()


@pytest.mark.parametrize(("drops", "gets_through"), [(2, True), (3, False)])
def test_a_meter_is_set_up_in_three_attempts(lab, drops, gets_through):
    meter, bus = scripted(lab, "keysight-34401a", {"*RST": [DROP] * drops + [SILENCE]})
    meter.open()
    if gets_through:
        meter.reset()
    else:
        with pytest.raises(InstrumentError):
            meter.reset()
    assert ("*RST" in bus.taken()) is gets_through


def test_a_source_that_reconnected_while_off_is_reset_before_it_comes_on(lab):
    source, bus = ready(lab, "keithley-6221", {"OUTP?": ["0", DROP, "0", "0", "1"]})
    source.check()
    bus.taken()
    source.apply(MILLIAMPERE)
    sent = bus.taken()
    assert sent.index("*RST") < sent.index("OUTP ON")


def test_a_source_whose_setting_failed_is_reset_before_it_comes_on(lab):
    source, bus = ready(lab, "keithley-6221", {"OUTP?": ["0", "0", "0", "0", "1"]})
    with pytest.raises(InstrumentError, match="did not switch its output on"):
        source.apply(MILLIAMPERE)
    with pytest.raises(InstrumentError, match="its output is unknown"):
        source.check()
    source.standby()
    bus.taken()
    source.apply(MILLIAMPERE)
    assert "*RST" in bus.taken()


def test_a_source_whose_reset_failed_is_reset_before_it_comes_on(lab):
    source, bus = ready(lab, "keithley-6221", {"OUTP?": ["0", "0", "0", "1"]})
    bus.answers["*RST"] = [KeyboardInterrupt(), SILENCE]
    with pytest.raises(KeyboardInterrupt):
        source.reset()
    bus.taken()
    source.apply(MILLIAMPERE)
    assert "*RST" in bus.taken()


def test_an_output_that_drops_out_as_its_level_changes_is_said_to_have_gone_off(lab):
    source, _ = ready(lab, "keithley-6221", {"OUTP?": ["0", "1", "1", "0"]})
    source.apply(MILLIAMPERE)
    with pytest.raises(InstrumentError, match="has switched its output off"):
        source.apply(MILLIAMPERE.signed(-1))


def test_a_setting_of_a_source_is_compared_with_its_first_answer_at_the_same_drive(lab):
    source, _ = ready(lab, "keithley-6221", {"OUTP?": "0", "MODE?": ["1", "2"]})
    mode = ReadBack("mode", "MODE?")
    source.expect_settings(MILLIAMPERE, mode)
    source.expect_settings(MILLIAMPERE.signed(-1), mode)
    with pytest.raises(InstrumentError, match=r"mode \(MODE\? gives 2, not 1\)"):
        source.expect_settings(MILLIAMPERE, mode)


def test_a_source_that_has_gone_silent_is_told_again_to_go_off(lab):
    source, bus = ready(lab, "keithley-6221", {"OUTP?": "0"})
    bus.answers |= {"OUTP?": SILENCE, "*IDN?": SILENCE}
    with pytest.raises(InstrumentError, match=r"^it \(GPIB0::1::INSTR\).*MAY STILL BE ON"):
        source.standby()
    assert bus.taken().count("OUTP OFF") == 3


def test_a_dead_runs_source_is_told_to_go_off_and_a_stranger_is_not(lab):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 6221,2,A01"
    source, bus = scripted(lab, "keithley-6221", {"*IDN?": SILENCE})
    source.cut_if_it_is(identity, 1.0)
    assert bus.taken()[-1] == "OUTP OFF"
    stranger, bus = scripted(lab, "keithley-6221")
    with pytest.raises(StrangerError):
        stranger.cut_if_it_is(identity, 1.0)
    assert "OUTP OFF" not in bus.taken()


def test_an_output_may_take_a_second_to_go_off(lab):
    source, bus = ready(lab, "keithley-6221", {"OUTP?": "0"})
    bus.answers["OUTP?"] = ["1"] * 4 + ["0"]
    source.standby()
    assert (bus.taken().count("OUTP OFF"), bus.slept) == (1, 1.0)


def test_a_source_whose_link_is_closed_is_told_to_go_off_before_it_is_asked_anything(lab):
    source, bus = ready(lab, "keithley-6221", {"OUTP?": "0"})
    source.close()
    source.standby()
    assert bus.taken()[0] == "OUTP OFF"


def test_even_two_commands_go_one_at_a_time_where_the_handshake_is_not_heeded(lab):
    meter, bus = ready(lab, "keysight-34401a", address="ASRL1::INSTR")
    meter.send("ZERO:AUTO ON", "INP:IMP:AUTO ON")
    assert bus.wire == ["ZERO:AUTO ON", "SYST:ERR?", "INP:IMP:AUTO ON", "SYST:ERR?"]
