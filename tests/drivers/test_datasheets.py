import re

import pytest
from support.scripted import IDENTITIES

from calbench.errors import BadInputError
from calbench.lab.datasheet import Datasheet, load_datasheet


def limit_of_error(sheet, function, level, frequency=0.0):
    scale = sheet.range_for(function, level)
    accuracy = scale.accuracy_at(frequency)
    return accuracy.of_reading * level + scale.floor(accuracy)


def with_ranges(lab, model, changes):
    return load_datasheet(lab, model, {"functions": {"dc_voltage": {"range": changes}}})


def test_every_shipped_sheet_is_complete_and_survives_being_frozen(lab):
    for model in lab.files("datasheet"):
        sheet = load_datasheet(lab, model)
        assert Datasheet.model_validate_json(sheet.model_dump_json()) == sheet
        for function, capability in sheet.functions.items():
            for scale in capability.ranges:
                assert scale.accuracy
                assert 0 < scale.resolution < scale.range / 100
                assert scale.input_resistance or sheet.kind != "meter" or "voltage" not in function


def test_each_identity_fits_its_own_model_alone(lab):
    for model in IDENTITIES:
        pattern = load_datasheet(lab, model).identity
        assert [m for m, identity in IDENTITIES.items() if re.search(pattern, identity)] == [model]


@pytest.mark.parametrize(
    ("model", "function", "level", "frequency", "limit"),
    [
        ("keithley-2400", "dc_current", 0.7e-3, 0, 438e-9),  # the service manual's example
        ("keithley-6221", "dc_current", 1e-3, 0, 1.5e-6),
        ("extech-ex542", "dc_voltage", 2.4, 0, 1.84e-3),
        ("keysight-34401a", "dc_voltage", 5, 0, 225e-6),
        ("keysight-3458a", "dc_voltage", 10, 0, 100.5e-6),  # 8 ppm, and 2 of traceability
        ("keysight-3458a", "resistance", 1e4, 0, 0.135),  # 10 ppm, and 3 of traceability
        ("keysight-3458a", "ac_voltage", 10, 1e3, 920e-6),
        ("fluke-5700a", "ac_voltage", 2e-3, 1e6, 49.6e-6),
        ("fluke-5700a", "ac_voltage", 20e-3, 1e6, 136e-6),
        ("fluke-5790a", "ac_voltage", 20e-3, 1e3, 3.5e-6),
        ("fluke-5790a", "ac_voltage", 0.2, 1e5, 34.5e-6),
        ("fluke-5790a", "ac_voltage", 2, 1e3, 48e-6),
        ("analogue-meter", "dc_voltage", 2, 0, 0.045),
    ],
)
def test_limits_of_error(lab, model, function, level, frequency, limit):
    found = limit_of_error(load_datasheet(lab, model), function, level, frequency)
    assert found == pytest.approx(limit, rel=1e-12)


def test_a_bench_overrides_one_range_and_leaves_the_rest(lab):
    changes = {
        "accuracy": {"of_reading": "5 ppm", "absolute": "1 µV"},
        "input_resistance": "50 Gohm",
    }
    sheet = with_ranges(lab, "keithley-2182", {"1000 mV": changes})
    changed, other = (sheet.range_named("dc_voltage", scale) for scale in (1, 10))
    assert limit_of_error(sheet, "dc_voltage", 1) == pytest.approx(6e-6)
    assert (changed.input_resistance, changed.at_least) == (5e10, False)
    assert (changed.accuracy[0].unconfirmed, other.accuracy[0].unconfirmed) == (False, True)
    assert sheet.functions["dc_voltage"].unconfirmed == ("input_resistance",)


def test_figures_that_the_lab_gives_are_no_longer_unconfirmed(lab):
    own = {"accuracy": {"class": 0.5}, "input_resistance": "1 Mohm"}
    meter = with_ranges(lab, "analogue-meter", {"3 V": {"accuracy": {"class": 1}}, "all": own})
    assert [limit_of_error(meter, "dc_voltage", v) for v in (2, 9)] == pytest.approx([0.03, 0.05])
    assert meter.functions["dc_voltage"].unconfirmed == ()
    changes = {"converter": {"output": "7 mV", "ranges": [{"range": "3 V"}]}}
    assert load_datasheet(lab, "thermal-converter", changes).converter.unconfirmed == ("exponent",)


def test_a_benchs_termination_holds_on_any_interface(lab):
    link = load_datasheet(lab, "keithley-2182a").link
    assert [link.terminations(a)[0] for a in ("ASRL1::INSTR", "GPIB0::7::INSTR")] == ["\r", "\n"]
    link = load_datasheet(lab, "keithley-2182a", {"link": {"read_termination": "\r\n"}}).link
    assert link.terminations("ASRL1::INSTR") == ("\r\n", "\n")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"3 V": {}}, r'range."3 V": there is no such range'),
        ({"1 A": {}}, "must be in V"),
        ({"1 V": 5}, "should be a table"),
        ({"1 V": {"resolution": "1 mA"}}, r"resolution: .* must be in V"),
        ({"1 V": {"maximum": "0.5 V"}}, "cannot be below range"),
        ({"1 V": {"acuracy": {}}}, "Did you mean accuracy"),
        ({"1 V": {"accuracy": {"class": "1.5 %"}}}, "class is a bare number"),
        ({"1 V": {"accuracy": {"digits": 2}, "resolution": 0}}, "needs the range's resolution"),
        ({"1 V": {"accuracy": [{"up_to": "1 MHz"}, {"up_to": "1 kHz"}]}}, "rising order"),
    ],
)
def test_a_wrong_override_is_named(lab, changes, message):
    with pytest.raises(BadInputError, match=message):
        with_ranges(lab, "keithley-2182a", changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"identity": "("}, "not a regular expression"),
        ({"identity": ""}, "needs identity"),
        ({"functions": {"dc_voltage": {"least_noise": 5}}}, "least_noise"),
        (
            {
                "scpi": {
                    "functions": {"dc_voltage": {"read_back": [{"setting": "all", "ask": "*RST"}]}}
                }
            },
            "not a query",
        ),
        ({"kind": "decade"}, r"needs a \[decade\] table"),
        ({"scpi": {"read": "READ?\n*RST"}}, "one line of ASCII"),
        ({"scpi": {"functions": {"dc_voltage": {"settings": ["R {rang}"]}}}}, "may hold only"),
        ({"scpi": {"functions": {"dc_voltage": {"settings": ["AUTO"]}}}}, "locks the range"),
    ],
)
def test_a_sheet_that_could_not_work_is_refused_on_loading(lab, changes, message):
    with pytest.raises(BadInputError, match=message):
        load_datasheet(lab, "keithley-2182a", changes)
