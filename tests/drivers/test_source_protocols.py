import pytest
from support.scripted import DROP, SILENCE, ready, scripted

from calbench.errors import InstrumentError
from calbench.ports import Drive

KEITHLEY = {":STAT:MEAS:COND?": "0", ":SOUR:CURR?": "1.000000E-03", ":OUTP:LTE?": "0"}
KEITHLEY |= {":SOUR:CURR:RANG?": "2.100000E-03", ":SOUR:CURR:COMP?": "1.000000E+01"}
STATUS = "*WAI;ISR?"
REMOTE, LIVE = "2048", "6145"  # the 5700A's ISR: remote; then settled and operating too
LIMITS = "1.1E+03,-1.1E+03,2.2E+00,-2.2E+00"


def amperes(level, limit=10.0, channel=None):
    return Drive("dc_current", level, limit=limit, channel=channel)


def settings(bus):
    return [command for command in bus.taken() if "?" not in command]


def live_6221(lab, **answers):
    source, bus = ready(lab, "keithley-6221", KEITHLEY | {"OUTP?": ["0", "1"]} | answers)
    source.apply(amperes(1e-3))
    bus.taken()
    return source, bus


def test_6221_command_by_command(lab):
    source, bus = scripted(lab, "keithley-6221", KEITHLEY | {"OUTP?": ["0", "1", "0"]})
    source.open()
    source.reset()
    assert bus.taken() == ["*IDN?", "OUTP OFF", "OUTP?", "*RST", "*CLS"]
    source.apply(amperes(1.2345678901e-3, 5))
    assert bus.taken() == [
        *(":OUTP:LTE OFF", ":SOUR:CURR 0", ":SOUR:CURR:RANG 0.002", ":SOUR:CURR:COMP 5"),
        *(":SOUR:CURR 0.0012345678901", "OUTP ON", "*OPC?", "OUTP?"),
    ]
    source.standby()
    assert bus.taken() == ["OUTP OFF", "OUTP?"]


@pytest.mark.parametrize(
    ("drive", "commands"),
    [
        (amperes(-1e-3), ["CURR -0.001"]),
        (amperes(0.01, 2), ["CURR:COMP 2", "CURR:RANG 0.02", "CURR 0.01"]),
        (amperes(1e-4, 50), ["CURR 0.0001", "CURR:RANG 0.0002", "CURR 0.0001", "CURR:COMP 50"]),
    ],
)
def test_6221_never_passes_through_a_larger_output(lab, drive, commands):
    source, bus = live_6221(lab)
    source.apply(drive)
    assert settings(bus) == [f":SOUR:{command}" for command in commands]


@pytest.mark.parametrize(
    ("model", "drive"),
    [
        ("keithley-6221", amperes(5)),
        ("keithley-6221", amperes(float("nan"))),
        ("keithley-6221", amperes(1e-3, 200)),
        ("keithley-6221", Drive("dc_voltage", 1)),
        ("keithley-2400", amperes(1, 100)),
        ("keysight-e3631a", Drive("dc_voltage", -1)),
        ("keysight-e3631a", Drive("dc_voltage", 7, channel=1)),
        ("gwinstek-gpd-3303s", Drive("dc_voltage", 1, channel=3)),
        ("fluke-5700a", Drive("ac_voltage", 100, 1e6)),
        ("fluke-5700a", Drive("ac_voltage", 1000, 2e3)),
        ("fluke-5700a", Drive("ac_voltage", 1000, 40)),
        ("fluke-5700a", Drive("ac_voltage", 251, 49)),
        ("fluke-5700a", Drive("ac_voltage", 230, 10)),
        ("fluke-5700a", amperes(1.5, 2.5)),
        ("fluke-5700a", Drive("ac_voltage", 1, 0)),
        ("fluke-5700a", Drive("ac_voltage", -1, 1e3)),
        ("fluke-5700a", Drive("dc_voltage", 1, 1e3)),
    ],
)
def test_what_a_source_cannot_do_is_refused_before_anything_is_sent(lab, model, drive):
    source, bus = scripted(lab, model)
    with pytest.raises(InstrumentError, match="was not set"):
        source.apply(drive)
    assert bus.opened == 0


def test_the_output_stays_off_after_a_refused_setting(lab):
    source, bus = ready(lab, "keithley-6221", {"OUTP?": "0"})
    bus.answers["SYST:ERR?"] = ["0", '-222,"Parameter data out of range"', "0"]
    with pytest.raises(InstrumentError, match=r"-222.*COMP 0\.01"):
        source.apply(amperes(1e-3, 0.01))
    assert "OUTP ON" not in bus.wire


@pytest.mark.parametrize(
    ("query", "reply", "message"),
    [
        (":STAT:MEAS:COND?", "8", r"is in compliance at 10 V\. Is the circuit open\?"),
        (":STAT:MEAS:COND?", "4", "is too hot"),
        ("OUTP?", "0", "has switched its output off. Is its interlock closed"),
        (":SOUR:CURR?", "2E-3", "is set to 2 mA, not 1 mA"),
        (":SOUR:CURR:RANG?", "2E-2", "was changed during the run: range"),
        (":SOUR:CURR:COMP?", "30", "was changed during the run: limit"),
        (":OUTP:LTE?", "1", "was changed during the run: output low to earth"),
        ("SYST:ERR?", ['-310,"System error"', "0"], "reports -310"),
    ],
)
def test_check_names_what_is_wrong(lab, query, reply, message):
    source, bus = live_6221(lab)
    source.check()
    bus.answers[query] = reply
    with pytest.raises(InstrumentError, match=rf"^it \(GPIB0::1::INSTR\) {message}"):
        source.check()


def test_a_live_source_that_dropped_is_stopped_and_never_set_up_again(lab):
    source, bus = live_6221(lab)
    bus.answers["OUTP?"] = [DROP, "0"]
    with pytest.raises(InstrumentError, match="Broken pipe"):
        source.check()
    with pytest.raises(InstrumentError, match="may have lost its settings"):
        source.apply(amperes(-1e-3))
    source.standby()
    assert bus.taken()[-3:] == ["*IDN?", "OUTP OFF", "OUTP?"]


def test_a_source_that_cannot_answer_is_still_told_to_go_off(lab):
    source, bus = live_6221(lab)
    bus.answers |= {"OUTP OFF": [DROP, SILENCE], "*IDN?": SILENCE}
    with pytest.raises(InstrumentError, match="MAY STILL BE ON"):
        source.standby()
    assert "OUTP OFF" in bus.wire


def test_an_output_that_stays_on_is_said_loudly(lab):
    source, _ = live_6221(lab)
    with pytest.raises(InstrumentError, match=r"still reports its output on\. ITS OUTPUT MAY"):
        source.standby()


def test_standby_after_ctrl_c_in_mid_query_is_not_fooled_by_the_old_reply(lab):
    source, bus = live_6221(lab)
    bus.answers[":STAT:MEAS:COND?"] = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        source.check()
    bus._replies.append("0")  # would pass for "off", while the output is stuck on
    with pytest.raises(InstrumentError, match="MAY STILL BE ON"):
        source.standby()


def test_2400_goes_off_to_change_function(lab):
    source, bus = ready(lab, "keithley-2400", {"OUTP?": ["0", "1"], ":SENS:CURR:PROT:TRIP?": "1"})
    bus.answers["OUTP?;:OUTP OFF"] = "1"
    source.apply(amperes(1e-3))
    bus.taken()
    source.apply(Drive("dc_voltage", -2, limit=0.01))
    assert "OUTP?;:OUTP OFF" in bus.wire
    assert settings(bus) == [
        *(":SOUR:FUNC VOLT", ":SENS:CURR:PROT 0.1", ":SOUR:VOLT 0"),
        *(":SOUR:VOLT:RANG 2", ":SENS:CURR:PROT 0.01", ":SOUR:VOLT -2", "OUTP ON"),
    ]
    with pytest.raises(InstrumentError, match=r"current limit of 10 mA\. Is the circuit shorted"):
        source.check()


def calibrator(lab, **answers):
    source, bus = ready(lab, "fluke-5700a", {STATUS: REMOTE, "LIMIT?": LIMITS})
    bus.answers |= {"ISR?": LIVE, STATUS: LIVE} | answers
    return source, bus


def test_5700a_always_sends_the_frequency_drains_faults_and_operates_again(lab):
    source, bus = calibrator(lab, **{"OUT?": ["1.0E+00,V,1.0E+06", "-1.000000E+02,V,0.0E+00"]})
    source.apply(Drive("ac_voltage", 1, 1e6))
    assert settings(bus) == ["OUT 1 V, 1000000 HZ", "OPER"]
    bus.answers[change := f"{STATUS};OUT -100.0000017 V, 0 HZ"] = LIVE
    source.apply(Drive("dc_voltage", -100.0000017))
    assert bus.wire[:8] == ["FAULT?", STATUS, change, "FAULT?", "OUT?", "ISR?", "OPER", "FAULT?"]


def test_5700a_explains_a_fault_and_does_not_operate(lab):
    source, bus = calibrator(lab, **{"FAULT?": ["815", "0"], "EXPLAIN? 815": '"Beyond limit"'})
    with pytest.raises(InstrumentError, match='fault 815, "Beyond limit"'):
        source.apply(Drive("dc_voltage", 100))
    assert "OPER" not in bus.wire


def test_5700a_does_not_operate_on_a_setting_other_than_the_one_sent(lab):
    source, bus = calibrator(lab, **{"OUT?": "1.0E+03,V,0.0E+00"})
    with pytest.raises(InstrumentError, match="is set to 1 kV, not 1 V"):
        source.apply(Drive("dc_voltage", 1))
    assert "OPER" not in bus.wire


def test_5700a_is_given_time_to_go_off(lab):
    source, bus = calibrator(lab, **{STATUS: [LIVE] * 8 + [REMOTE]})
    source.standby()
    assert bus.slept == 2


def test_5700a_is_put_in_remote_where_it_would_ignore_standby(lab):
    address = "TCPIP0::127.0.0.1::3490::SOCKET"
    source, bus = scripted(lab, "fluke-5700a", {"ISR?": "1", STATUS: REMOTE}, address=address)
    source.standby()
    assert settings(bus) == ["STBY", "REMOTE", "STBY"]


def test_5700a_keeps_the_labs_limits_through_a_reset(lab):
    own = "25,-25,0.1,-0.1"
    source, bus = scripted(lab, "fluke-5700a", {STATUS: REMOTE, "LIMIT?": [own, LIMITS, own]})
    source.reset()
    assert settings(bus) == ["STBY", "*RST", "*CLS", "LIMIT 25 V, -25 V", "LIMIT 0.1 A, -0.1 A"]


def test_e3631a_zeroes_the_other_outputs_and_lowers_before_it_raises(lab):
    answers = {"OUTP:STAT?": ["0", "1"], "STAT:QUES:INST:ISUM3:COND?": ["2", "1"], "VOLT?": "-5"}
    supply, bus = ready(lab, "keysight-e3631a", answers | {"CURR?": "0.5"})
    supply.apply(Drive("dc_voltage", 20, limit=0.01, channel=3))
    assert settings(bus) == [
        *("INST:SEL P6V", "VOLT 0", "INST:SEL P25V", "VOLT 0"),
        *("INST:SEL N25V", "CURR 0.01", "INST:SEL N25V", "VOLT -20", "OUTP:STAT ON"),
    ]
    supply.apply(Drive("dc_voltage", 5, limit=0.5, channel=3))
    assert settings(bus) == ["INST:SEL N25V", "VOLT -5", "INST:SEL N25V", "CURR 0.5"]
    supply.check()
    with pytest.raises(InstrumentError, match="current limit of 500 mA"):
        supply.check()


@pytest.mark.parametrize(
    ("off", "constant_current", "constant_voltage"),
    [
        ("11011010", "01011110", "11011110"),
        tuple(
            f"{bits}\nbit0:(CH1)\nbit4:(BEEP)"
            for bits in ("1 1 0 1 1 X 0 X", "0 1 0 1 1 X 1 X", "1 1 0 1 1 X 1 X")
        ),
    ],
)
def test_gpd_regulates_current_on_either_firmware(lab, off, constant_current, constant_voltage):
    answers = {"ERR?": "No Error.", "STATUS?": [off, constant_current], "ISET1?": "0.010A"}
    supply, bus = ready(lab, "gwinstek-gpd-3303s", answers | {"VSET1?": "12.000V"})
    supply.apply(amperes(0.0102, 12))
    assert settings(bus) == ["VSET2:0.000", "ISET1:0.010", "VSET1:12.000", "OUT1"]
    supply.check()
    bus.answers["STATUS?"] = constant_voltage
    with pytest.raises(InstrumentError, match="in compliance at 12 V"):
        supply.check()


def test_gpd_refuses_a_current_that_would_round_to_nothing(lab):
    supply, bus = ready(lab, "gwinstek-gpd-3303s", {"ERR?": "No Error.", "STATUS?": "11011010"})
    with pytest.raises(InstrumentError, match="its step is 1 mA"):
        supply.apply(amperes(1e-4))
    assert "OUT1" not in bus.wire
