"""The Fluke thermometers: against replies in their manuals' forms, and against their fakes."""

import pytest
from support.scripted import ready
from support.simulated import bench_of, driver_of, session, simulated

from calbench.errors import InstrumentError
from calbench.ports import MeterSetting

DEWK = {"*IDN?": "HART,1620,A39001,1.00", "FORM:TDST:STAT?": "1", "TRIG:TIM?": "1"}
NEW = "1,1,25.629,C,29.32,%,2003,9,16,11,2,38"
OLD = "0" + NEW[1:]


def temperature(driver, channel=None):
    size = driver.sheet.ranges("temperature")[0].range
    driver.configure(MeterSetting("temperature", size, channel))
    return driver.read("T")


def dewk(lab, *replies, state="0", **answers):
    answers = DEWK | {"SENS1:STAT?": state, "FETC? 1": list(replies)} | answers
    driver, script = ready(lab, "fluke-1620a", answers)
    script.now = lambda: script.slept
    return driver, script


def test_a_1620a_gives_both_quantities_of_one_new_measurement(lab):
    driver, script = dewk(lab, OLD.replace("25.6", "21.6"), NEW, OLD)
    assert temperature(driver).value == 25.629
    driver.configure(MeterSetting("humidity", 1.0))
    assert driver.read("RH").value == pytest.approx(0.2932)
    assert script.taken() == ["SENS1:STAT?", *["FETC? 1"] * 3]


def test_fahrenheit_is_converted(lab):
    driver, _ = dewk(lab, NEW.replace("25.629,C", "73.400,F"))
    assert temperature(driver).value == pytest.approx(23.0, abs=1e-12)


@pytest.mark.parametrize(
    "replies",
    [
        ["73.400,29.32"],
        [NEW.replace("1,1,", "1,2,")],
        [NEW.replace("25.6", "2.6"), OLD],
        [NEW[:-9]],
    ],
)
def test_a_reply_without_unit_or_channel_or_with_a_lost_digit_is_no_reading(lab, replies):
    assert temperature(dewk(lab, *replies)[0]).status == "garbage"


@pytest.mark.parametrize(
    ("reply", "more", "message"),
    [
        (OLD, {}, "only repeats an old reading of channel 1"),
        (NEW, {"state": "1"}, "has no sensor on channel 1"),
        (NEW, {"state": "128"}, "fault 128 of its sensor"),
        ("1,1,0,C,0,%,2003,9,16,11,2,38", {}, "Switch that channel on"),
        (NEW, {"TRIG:TIM?": "60"}, "measures only every 60 s"),
        (NEW, {"FORM:TDST:STAT?": "0"}, "their unit is not known"),
    ],
)
def test_a_1620a_that_has_nothing_new_says_why(lab, reply, more, message):
    with pytest.raises(InstrumentError, match=message):
        temperature(dewk(lab, reply, **more)[0])


def tweener(lab, *replies):
    return ready(lab, "fluke-1502a", {"*IDN?": "HART,1502A,A1234,1.10", "T": list(replies)})[0]


@pytest.mark.parametrize(
    "reply", ["t:   23.000 C", "t:   73.400 F 14:05:35", "t:  296.150 K", "t: 23.0000 C"]
)
def test_a_1502a_is_read_in_any_unit_of_temperature(lab, reply):
    assert temperature(tweener(lab, reply)).value == pytest.approx(23.0, abs=1e-12)


def test_a_1502a_that_shows_ohms_or_loses_a_digit_gives_no_temperature(lab):
    assert temperature(tweener(lab, "t:   23.56 C", "t:   23.456 C")).status == "garbage"
    with pytest.raises(InstrumentError, match="shows ohms"):
        temperature(tweener(lab, "t:  108.958 O"))


def on_a_fake(model, **simulation):
    bench = bench_of(address="ASRL{}::INSTR", extra=model)
    bench["roles"]["thermometer"] = "extra"
    return simulated(bench, only=[], **simulation)


@pytest.mark.parametrize("model", ["fluke-1620a", "fluke-1502a", "fluke-1504"])
def test_each_reads_the_room_though_it_is_set_to_fahrenheit_and_loses_power(model):
    room, own = {"temperature": -5.25}, {"extra": {"unit": "F"}}
    with on_a_fake(model, room=room, thermometers=own) as bench:
        driver = driver_of(bench, "extra")
        assert temperature(driver).value == pytest.approx(-5.25, abs=1e-3)
        bench.world.fakes["extra"].power_cycle()
        good = [r.value for r in (driver.read("T"), driver.read("T")) if r.status == "ok"]
        assert good == [pytest.approx(-5.25, abs=1e-3)]


def test_readings_that_nobody_asked_for_are_never_taken_for_the_answer():
    with on_a_fake("fluke-1502a", room={"temperature": 20, "drift": "0.1 K/s"}) as bench:
        driver = driver_of(bench, "extra")
        session(bench, "extra").write("SA=1")
        bench.clock.sleep(10)
        assert temperature(driver).value == pytest.approx(20 + 0.1 * bench.world.time, abs=0.02)
