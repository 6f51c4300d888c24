import pytest
from support.scripted import ready, scripted

from calbench.drivers.roles import Reading, TransferMeter
from calbench.errors import InstrumentError
from calbench.ports import MeterSetting


def volts(scale, channel=None, nplc=5):
    return MeterSetting("dc_voltage", scale, channel, nplc)


def test_2182a_command_by_command(lab):
    meter, bus = scripted(lab, "keithley-2182a", {":READ?": "+1.00000312E-01"})
    assert bus.opened == 0
    meter.open()
    assert bus.taken() == ["*IDN?"]
    meter.reset()
    assert bus.taken() == [
        "*RST",
        "*CLS",
        ":INIT:CONT OFF",
        ":FORM:ELEM READ",
        ":SYST:AZER:STAT ON",
    ]
    meter.configure(volts(0.1))
    assert bus.taken() == [
        ":SENS:FUNC 'VOLT'",
        ":SENS:VOLT:NPLC 5",
        ":SENS:VOLT:CHAN1:RANG 0.1",
        ":SENS:VOLT:CHAN1:LPAS:STAT OFF",
        ":SENS:VOLT:CHAN1:DFIL:STAT OFF",
        ":SENS:CHAN 1",
    ]
    assert meter.read("U_N") == Reading(0.100000312, "ok", "+1.00000312E-01")
    assert bus.wire == [":READ?", ":SYST:ERR?"]
    assert ("it", "<", "+1.00000312E-01") in bus.transcript


def test_only_what_changes_is_sent(lab):
    meter, bus = ready(lab, "keithley-2182a")
    meter.configure(volts(0.1, 1))
    meter.configure(volts(1, 2))
    bus.taken()
    meter.configure(volts(1, 2))
    assert bus.wire == []
    meter.configure(volts(0.1, 1))
    meter.configure(volts(1, 1))
    meter.configure(volts(1, 2))
    assert bus.taken() == [":SENS:CHAN 1", ":SENS:VOLT:CHAN1:RANG 1", ":SENS:CHAN 2"]


@pytest.mark.parametrize(
    "setting", [volts(0.01, 2), volts(3), volts(1, 3), MeterSetting("ac_voltage", 1)]
)
def test_a_setting_that_the_meter_lacks_is_refused_unsent(lab, setting):
    meter, bus = ready(lab, "keithley-2182a")
    with pytest.raises(InstrumentError, match=r"^it \(GPIB0::1::INSTR\) .*has no"):
        meter.configure(setting)
    assert bus.wire == []


@pytest.mark.parametrize(
    ("reply", "status"),
    [
        ("+9.9E37", "overload"),
        ("-9.9E37", "overload"),
        ("9.91E37", "invalid"),
        ("+5.00000000E+00", "invalid"),
    ],
)
def test_markers_and_impossible_values_are_never_good_readings(lab, reply, status):
    meter, _ = ready(lab, "keithley-2182a", {":READ?": reply})
    meter.configure(volts(1))
    assert meter.read("U").status == status


def test_34401a_takes_the_next_integration_time_and_the_high_impedance_input(lab):
    meter, bus = ready(lab, "keysight-34401a")
    dc = [
        "CONF:VOLT:DC 10",
        "VOLT:DC:NPLC 10",
        "ZERO:AUTO ON",
        "INP:IMP:AUTO ON",
        "VOLT:DC:RANG 10",
    ]
    meter.configure(volts(10))
    assert bus.taken() == dc
    meter.configure(MeterSetting("resistance", 1000))
    assert bus.taken() == ["CONF:FRES 1000", "FRES:NPLC 10", "FRES:RANG 1000"]
    meter.configure(MeterSetting("ac_voltage", 1))
    assert bus.taken() == ["CONF:VOLT:AC 1", "DET:BAND 3", "VOLT:AC:RANG 1"]
    meter.configure(volts(10))
    assert bus.taken() == dc


def test_34401a_on_a_serial_port_is_framed_and_put_in_remote(lab):
    meter, bus = scripted(lab, "keysight-34401a", address="ASRL3::INSTR")
    meter.open()
    meter.close()
    assert bus.taken() == ["SYST:REM", "*IDN?", "SYST:LOC"]
    frame = bus.baud_rate, bus.data_bits, bus.parity.name, bus.stop_bits.name, bus.flow_control.name
    assert frame == (9600, 7, "even", "two", "dtr_dsr")


def test_34420a_addresses_each_channel(lab):
    meter, bus = ready(lab, "keysight-34420a")
    meter.configure(volts(0.001, 2))
    assert bus.taken() == [
        "CONF:VOLT:DC",
        "INP:FILT:STAT OFF",
        "SENS2:VOLT:DC:RANG 0.001",
        "SENS2:VOLT:DC:NPLC 10",
        "ROUT:TERM FRON2",
    ]


def test_3458a_command_by_command(lab):
    meter, bus = scripted(lab, "keysight-3458a", {"TRIG SGL": [" 9.999987654E+00", "-1.0E+38"]})
    assert meter.open() == "HP3458A"
    assert bus.taken() == ["END ALWAYS", "ID?"]
    meter.reset()
    assert bus.taken() == [
        *("RESET", "PRESET NORM", "TRIG HOLD", "END ALWAYS"),
        *("INBUF ON", "TARM AUTO", "OFORMAT ASCII", "NDIG 8", "AZERO ON"),
    ]
    meter.configure(volts(10, nplc=1000))
    assert bus.taken() == ["DCV 10", "NPLC 1000"]
    assert bus.timeout > 40_000  # ms: a thousand cycles at 50 Hz, doubled by autozero
    assert meter.read("E").value == 9.999987654
    assert meter.read("E") == Reading(None, "overload", "-1.0E+38")
    bus.taken()
    meter.configure(MeterSetting("ac_voltage", 1))
    assert bus.taken() == ["SETACV SYNC", "ACV 1,0.001", "ACBAND 1,2000000", "LFILTER OFF"]
    meter.configure(MeterSetting("ac_voltage", 1, frequency=50e3))
    assert bus.taken() == ["ACBAND 45000,55000", "LFILTER ON"]
    meter.configure(MeterSetting("resistance", 100e3))
    assert bus.taken() == ["OHMF 100000", "NPLC 5", "OCOMP ON"]
    meter.configure(MeterSetting("resistance", 1e6))
    assert bus.taken() == ["OHMF 1000000", "OCOMP OFF"]


@pytest.mark.parametrize(
    ("code", "status"),
    list(
        enumerate(
            [
                "ok",
                "invalid",
                "invalid",
                "unsettled",
                "unsettled",
                "invalid",
                "overload",
                "invalid",
                "garbage",
            ]
        )
    ),
)
def test_5790a_status_codes(lab, code, status):
    meter, bus = ready(lab, "fluke-5790a", {"MEAS?": f"0.1000000,60.0,{code}"})
    meter.configure(MeterSetting("ac_voltage", 0.22, 2))
    assert bus.taken() == ["INPUT INPUT2", "RANGE 0.22"]
    reading = meter.read("U")
    assert reading.status == status
    assert reading.value == (None if code in (6, 8) else 0.1)


def test_5790a_transfer_mode(lab):
    held = ["1.000002,0,1,INPUT2", "1.000001,0,2,INPUT2", "0,0,0,NONE"]
    meter, bus = ready(lab, "fluke-5790a", {"REF?": held})
    assert isinstance(meter, TransferMeter)
    assert (meter.store_reference(), meter.average_reference()) == (1.000002, 1.000001)
    meter.clear_reference()
    assert bus.taken() == ["REFCLR", "REFSET", "REF?", "REFAVG", "REF?", "REFCLR"]
    with pytest.raises(InstrumentError, match="holds 0 reference readings"):
        meter.average_reference()
