"""Our drivers, and PyMeasure's as an independent client, against the fakes."""

import sys
from contextlib import contextmanager

import pytest
import pyvisa
from support.simulated import bench_of, driver_of, shows, simulated

from calbench.errors import InstrumentError
from calbench.ports import Drive, MeterSetting
from calbench.simulation import PtyServer, SocketServer
from calbench.simulation.meters import Signal

CURRENT, VOLTAGE = Drive("dc_current", 5e-3, limit=5.0), Drive("dc_voltage", 1.0, limit=0.1)
PAIRS = [
    ("keithley-6221", CURRENT, "keithley-2182a"),
    ("keithley-2400", CURRENT, "keysight-34401a"),
    ("keithley-2400", VOLTAGE, "keysight-34420a"),
    ("fluke-5700a", VOLTAGE, "fluke-5790a"),
    ("fluke-5700a", CURRENT, "keysight-3458a"),
    ("keysight-e3631a", VOLTAGE, "keysight-3458a"),
    ("keysight-e3631a", CURRENT, "keithley-2182a"),
    ("gwinstek-gpd-3303s", VOLTAGE, "keysight-34401a"),
    ("gwinstek-gpd-3303s", CURRENT, "keysight-34420a"),
]
POSIX = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
WIRES = ["gpib", "serial", "tcp", pytest.param("pty", marks=POSIX)]


@contextmanager
def wired(wire, link=None, **models):
    """A bench, and a function that gives the driver of an instrument over that wire."""
    address = "ASRL{}::INSTR" if wire == "serial" else "GPIB0::{}::INSTR"
    table = bench_of(address=address, **models)
    with simulated(table, only=[]) as bench:
        if wire in ("gpib", "serial"):
            yield bench, lambda name: driver_of(bench, name)
            return
        for name, sheet in bench.world.setup.datasheets.items():
            # A pseudo-terminal has neither parity nor handshake lines.
            plain = {"data_bits": 8, "parity": "none", "flow_control": "none"} | (link or {})
            own = sheet.link.model_copy(update=plain)
            bench.world.setup.datasheets[name] = sheet.model_copy(update={"link": own})
        manager, opened = pyvisa.ResourceManager("@py"), []
        with (SocketServer if wire == "tcp" else PtyServer)(bench) as server:

            def connect(name):
                opened.append(driver_of(bench, name, manager, server.addresses[name]))
                return opened[-1]

            try:
                yield bench, connect
            finally:
                for driver in opened:
                    driver.close()


@pytest.mark.parametrize("wire", WIRES)
@pytest.mark.parametrize(("source_model", "drive", "meter_model"), PAIRS)
def test_our_drivers_measure_ohms_law(wire, source_model, drive, meter_model):
    with wired(wire, source=source_model, meter=meter_model) as (bench, connect):
        source, meter = connect("source"), connect("meter")
        meter.configure(MeterSetting("dc_voltage", meter.sheet.range_for("dc_voltage", 0.5).range))
        source.apply(drive)
        reading = meter.read("U_N")
        source.check()
        assert (reading.value, reading.status) == (pytest.approx(0.5, rel=1e-9), "ok")
        source.standby()
        assert not bench.world.live
        assert not any(fake.errors for fake in bench.world.fakes.values())


@pytest.mark.parametrize("wire", WIRES)
def test_our_drivers_work_the_switch_and_the_decade_box(wire):
    with wired(wire, scanner="keysight-34970a", box="iet-prs-200") as (bench, connect):
        scanner = connect("scanner")
        scanner.route((), (101, 205))
        scanner.route((101,), (102,))
        connect("box").set_resistance(1234.5)
        assert bench.world.connections.closed == {102, 205}
        assert bench.world.decades["box"].resistance() == pytest.approx(1234.5)


@pytest.mark.parametrize(
    ("model", "signal"),
    [
        (model, signal)
        for signal, models in (
            (Signal("ac_voltage", 0.9, 1e3), ("keysight-34401a", "keysight-3458a", "fluke-5790a")),
            (Signal("resistance", 990.0), ("keysight-34401a", "keysight-3458a", "keysight-34420a")),
        )
        for model in models
    ],
)
def test_our_drivers_read_ac_volts_and_ohms(model, signal):
    with wired("gpib", meter=model) as (bench, connect):
        shows(bench, signal)
        meter = connect("meter")
        scale = meter.sheet.range_for(signal.function, signal.value)
        meter.configure(MeterSetting(signal.function, scale.range, frequency=signal.frequency))
        assert meter.read("it").value == signal.value


@pytest.mark.parametrize(("model", "drive"), [pair[:2] for pair in PAIRS])
def test_our_drivers_notice_compliance(model, drive):
    with wired("gpib", source=model) as (bench, connect):
        source = connect("source")
        source.apply(drive)
        bench.inject("source", "compliance")
        with pytest.raises(InstrumentError, match=r"(?i)compliance|tripped"):
            source.check()


@pytest.mark.parametrize("kind", ["garbage", "drop", "late"])
def test_our_driver_gets_back_in_step_over_tcp(kind):
    with wired("tcp", link={"timeout": 0.5}) as (bench, connect):
        connect("source").apply(CURRENT)
        meter = connect("meter")
        meter.configure(MeterSetting("dc_voltage", 1.0))
        bench.inject("meter", kind)
        assert [meter.read("U_N").value for _ in range(2)] == [None, 0.5]


@contextmanager
def pymeasure(bench, **classes):
    from pymeasure.instruments import keithley

    options = {"visa_library": "@py", "read_termination": "\n", "write_termination": "\n"}
    with SocketServer(bench) as server:
        from pymeasure.adapters import VISAAdapter

        adapters = {name: VISAAdapter(server.addresses[name], **options) for name in classes}
        try:
            yield [getattr(keithley, classes[name])(a) for name, a in adapters.items()]
        finally:
            for adapter in adapters.values():
                adapter.connection.close()


def test_pymeasure_drives_the_6221_and_reads_the_2182():
    bench = simulated("resistance-two-channel", only=[], item=150.0)
    with pymeasure(bench, source="Keithley6221", nanovoltmeter="Keithley2182") as (source, meter):
        source.reset()
        meter.reset()
        source.source_range, source.source_compliance, source.source_current = 2e-3, 5, 1e-3
        source.enable_source()
        assert (source.source_enabled, source.source_current) == (True, 1e-3)
        meter.ch_1.setup_voltage(nplc=2)
        assert (meter.voltage, meter.voltage_nplc, meter.line_frequency) == (-0.1, 2, 50)
        meter.active_channel, meter.ch_2.voltage_range = 2, 1
        assert (meter.voltage, meter.ch_2.voltage_range_auto_enabled) == (0.15, False)
        assert meter.channel_function == "voltage"
        source.disable_source()
        assert source.check_errors() == meter.check_errors() == []
        assert not bench.world.live


def test_pymeasure_drives_the_2400():
    bench = simulated("resistance-two-meters", only=[])
    with pymeasure(bench, source="Keithley2400") as (source,):
        source.reset()
        source.source_mode = "current"
        source.compliance_voltage, source.source_current = 10, 2e-3
        source.enable_source()
        assert (source.voltage, source.current) == (0.4, 2e-3)
        source.compliance_voltage = 0.3
        assert source.current == 1.5e-3
        source.disable_source()
        assert source.check_errors() == []
        assert not bench.world.live
