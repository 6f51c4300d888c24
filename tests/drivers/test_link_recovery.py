import socket
from dataclasses import replace

import pytest
from pyvisa.constants import VI_ATTR_TCPIP_NODELAY
from support.scripted import DROP, IDENTITIES, SILENCE, Late, ready, scripted

from calbench.drivers import canonical_address, resource_manager
from calbench.drivers.port import Port
from calbench.errors import BadInputError, InstrumentError
from calbench.ports import MeterSetting

MODEL = "keithley-2182a"
IDENTITY = IDENTITIES[MODEL]
FIRST, SECOND = "+1.00000000E-01", "+2.00000000E-01"


def configured(lab, readings):
    meter, bus = ready(lab, MODEL, {":READ?": readings})
    meter.configure(MeterSetting("dc_voltage", 1))
    bus.taken()
    return meter, bus


@pytest.mark.parametrize(
    ("fault", "status"),
    [
        (SILENCE, "timeout"),
        (Late(FIRST), "timeout"),
        ("0.\xb01", "garbage"),
        (f"\n{FIRST}", "garbage"),
        (DROP, "timeout"),
    ],
)
def test_the_reading_after_a_fault_is_fresh_and_on_the_locked_range(lab, fault, status):
    meter, bus = configured(lab, [fault, SECOND])
    first = meter.read("U")
    assert (first.value, first.status) == (None, status)
    assert ":SENS:VOLT:CHAN1:RANG 1" in bus.taken()
    assert meter.read("U").value == 0.2
    assert bus.taken() == [":READ?"]
    assert any(direction == "!" for _, direction, _ in bus.transcript)


def test_a_late_identity_does_not_put_replies_out_of_step(lab):
    meter, bus = configured(lab, [Late(FIRST), Late(SECOND), "+3.00000000E-01"])
    bus.answers["*IDN?"] = [Late(IDENTITY), IDENTITY]
    assert [meter.read("U").value for _ in range(3)] == [None, None, 0.3]


def test_a_reply_left_by_a_killed_run_is_discarded(lab):
    meter, _ = scripted(lab, MODEL, {"*IDN?": f"0.1\n{IDENTITY}"})
    assert meter.open() == IDENTITY


def test_an_error_queued_during_a_reading_spoils_it(lab):
    meter, bus = configured(lab, FIRST)
    bus.answers[":SYST:ERR?"] = ['-230,"Data corrupt or stale"', "0"]
    reading = meter.read("U")
    assert (reading.status, reading.raw) == ("invalid", f'{FIRST} [-230,"Data corrupt or stale"]')
    assert meter.read("U").status == "ok"


def test_a_lost_look_at_the_error_queue_spoils_the_reading_too(lab):
    meter, bus = configured(lab, FIRST)
    bus.answers[":SYST:ERR?"] = [SILENCE, "0"]
    assert meter.read("U").status == "invalid"


def test_a_timeout_shows_the_error_queue_but_not_what_recovery_put_there(lab):
    meter, bus = configured(lab, SILENCE)
    bus.answers[":SYST:ERR?"] = ['-214,"Trigger deadlock"', '-410,"Query INTERRUPTED"', "0"]
    assert meter.read("U").raw == '[-214,"Trigger deadlock"]'


def test_another_meter_at_the_address_is_not_taken_for_the_first(lab):
    meter, bus = configured(lab, DROP)
    bus.answers["*IDN?"] = IDENTITY.replace("1340129", "7")
    with pytest.raises(InstrumentError, match=r"came back as .*Put that one back"):
        meter.read("U")


def test_a_dropped_hislip_connection_is_reopened_and_names_its_instrument(lab):
    dropped = RuntimeError("Connection was dropped by server.")  # as pyvisa-py raises it
    meter, bus = configured(lab, [dropped, SECOND])
    assert [meter.read("U").status for _ in range(2)] == ["timeout", "ok"]
    bus.answers["*IDN?"] = dropped
    meter.close()
    with pytest.raises(InstrumentError, match=r"^it \(GPIB0::1::INSTR\).*dropped by server"):
        meter.open()


def test_a_meter_that_stays_away_is_given_up(lab):
    meter, bus = configured(lab, DROP)
    bus.refusal = ConnectionRefusedError("Connection refused")
    with pytest.raises(InstrumentError, match="cannot be opened: Connection refused"):
        meter.read("U")
    assert 0 < bus.slept < 10
    meter.close()


def test_an_error_queue_without_end_is_given_up(lab):
    with pytest.raises(InstrumentError, match="errors without end"):
        ready(lab, MODEL, {":SYST:ERR?": '-310,"System error"'})


@pytest.mark.parametrize(
    ("address", "identity", "message"),
    [
        ("GPIB0::7::INSTR", SILENCE, r"did not answer \*IDN\?\..*this GPIB address"),
        ("ASRL3::INSTR", "K\xb0\xff", r"answers with garbage.*9600 baud, 8N1.*'\\r'"),
        ("GPIB0::7::INSTR", IDENTITIES["keithley-6221"], "MODEL 6221.*not a Keithley 2182A"),
    ],
)
def test_a_failure_to_open_says_what_to_try(lab, address, identity, message):
    meter, _ = scripted(lab, MODEL, {"*IDN?": identity}, address=address)
    with pytest.raises(InstrumentError, match=message):
        meter.open()


def test_part_of_a_serial_number_is_not_that_serial_number(lab):
    assert scripted(lab, MODEL, serial="1340129")[0].open() == IDENTITY
    with pytest.raises(InstrumentError, match="without the serial number 134012"):
        scripted(lab, MODEL, serial="134012")[0].open()


@pytest.mark.parametrize(
    "spellings",
    [
        ("GPIB0::12::INSTR", "GPIB::12", "gpib0::012::INSTR"),
        ("ASRL3::INSTR", "ASRL3", "ASRLCOM3::INSTR"),
        ("TCPIP0::127.0.0.1::5025::SOCKET", "TCPIP1::LocalHost::5025::SOCKET"),
    ],
)
def test_one_instrument_has_one_canonical_address(spellings):
    assert {canonical_address(address) for address in spellings} == {spellings[0]}


@pytest.mark.parametrize(
    "address", ["", "COM3", "12", "GPIB0::31::INSTR", "GPIB0::x::INSTR", "TCPIP::h::0::SOCKET"]
)
def test_a_malformed_address_is_bad_input(address):
    with pytest.raises(BadInputError, match="is not a VISA address"):
        canonical_address(address)


def test_a_back_end_that_fails_is_named_with_path_and_bitness(tmp_path):
    with pytest.raises(InstrumentError, match=r'"ivi" \(path: .*visa32\.dll\).* \d\d-bit Python'):
        resource_manager(str(tmp_path / "visa32.dll"))


def test_a_real_bench_never_gets_canned_replies(monkeypatch):
    with pytest.raises(BadInputError, match="simulated bench"):
        resource_manager("@sim")
    monkeypatch.setenv("PYVISA_LIBRARY", "@sim")
    assert "sim" not in type(resource_manager("").visalib).__module__


def test_a_socket_sends_each_command_at_once(lab):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"TCPIP0::127.0.0.1::{server.getsockname()[1]}::SOCKET"
        meter, _ = scripted(lab, MODEL, address=address)
        meter.context = replace(meter.context, manager=lambda: resource_manager("@py"))
        port = Port(meter)
        port.open()
        assert port._resource.get_visa_attribute(VI_ATTR_TCPIP_NODELAY)
        port.close()
