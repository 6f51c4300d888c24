"""Made-up certificates of a meter, a source and a decade box."""

import pytest

from calbench.errors import BadInputError
from calbench.tables import read_table
from calbench.workflows.assets.importing import import_certificate_table
from calbench.workflows.assets.values import point_of

ISSUED = {"certificate": "N-1", "calibrated": "2020-01-31"}


def values(office, text, **fields):
    table = read_table(text.encode(), name="certificate.csv")
    return import_certificate_table(office.store, "T", table, ISSUED | fields).calibration.values


def test_a_meters_table_mixes_volts_amperes_and_ohms(office):
    found = values(
        office,
        "function,range,applied,frequency,reading,error,U,k\n"
        "DCV,10 V,-10 V,,-10.00002 V,-20 µV,3 ppm,2\n"
        ",,1 V,,1.000004 V,4 µV,2 µV,2\n"
        "AC voltage,100 mV,100 mV,1 kHz,100.01 mV,100 ppm,5 µV,2\n"
        "CURR:DC,10 mA,10 mA,DC,10.0001 mA,0.1 µA,0.2 µA,2\n"
        "4-wire ohms,1 kohm,1 kohm,-,1.00001 kohm,10 mohm,4 mohm,2\n",
    )
    assert [value.point for value in found] == [
        {"function": "dc_voltage", "range": 10, "applied": -10},
        {"function": "dc_voltage", "range": 10, "applied": 1},
        {"function": "ac_voltage", "range": 0.1, "applied": 0.1, "frequency": 1000},
        {"function": "dc_current", "range": 0.01, "applied": 0.01},
        {"function": "resistance", "range": 1000, "applied": 1000},
    ]
    assert {value.name for value in found} == {"error"}
    assert [value.unit for value in found] == ["V", "V", "V/V", "A", "ohm"]
    assert [value.value for value in found] == pytest.approx([-2e-5, 4e-6, 1e-4, 1e-7, 0.01])
    assert [value.U for value in found] == pytest.approx([3e-5, 2e-6, 5e-5, 2e-7, 0.004])
    assert point_of(found[3]).units == {"range": "A", "applied": "A"}


def test_the_unit_shows_the_function_of_a_source(office):
    text = "setting,correction,unit,U\n100,0.002,mV,0.001\n1,0.0003,A,0.0001\n2,0.1,VAC,0.01\n"
    found = values(office, text, k=2)
    assert [(v.name, v.point["function"], v.point["setting"], v.value) for v in found] == [
        ("correction", "dc_voltage", 0.1, 2e-6),
        ("correction", "dc_current", 1, 3e-4),
        ("correction", "ac_voltage", 2, 0.1),
    ]


def test_a_box_has_its_dials(office):
    text = "dial [ohm],setting [ohm],R [ohm],U [mohm],k\n,0,0.012,1,2\n100,300,300.02,3,2\n"
    zero, step = values(office, text)
    assert zero.point == {"function": "resistance", "setting": 0}
    assert step.point == {"function": "resistance", "dial": 100, "setting": 300}
    assert (step.name, step.unit, step.value, step.U) == ("R", "ohm", 300.02, 0.003)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("DCV,1 A,,1 µV,1 µV", "column applied: it is in A"),
        ("DCV,1 V,50 Hz,1 µV,1 µV", "can have no frequency"),
        ("Diode,1 V,,1 µV,1 µV", "is not known"),
        ("DCV,0 V,,1 µV,1 ppm", "says nothing at zero"),
        ("DCV,1 V,,1,1 µV", "column error: it has no unit"),
    ],
)
def test_a_row_that_contradicts_itself_is_refused(office, row, message):
    with pytest.raises(BadInputError, match=f"row 2.*{message}"):
        values(office, f"function,applied,frequency,error,U\n{row}\n", k=2)


def test_an_error_whose_sign_contradicts_the_reading_is_refused(office):
    text = "applied [ohm],reading [ohm],error [ohm],U [ohm],k\n1000,1000.100,-0.100,0.01,2\n"
    with pytest.raises(BadInputError, match="row 2, column error: its sign"):
        values(office, text)


def test_a_reading_is_judged_against_the_actual_value_and_not_the_setting(office):
    text = "setting [ohm],actual value [ohm],reading [ohm],U [ohm],k\n1000,999.95,1000.05,0.01,2\n"
    [found] = values(office, text)
    assert found.as_error().value == pytest.approx(0.1)


def test_two_wire_points_are_left_out(office):
    head, rows = (
        "function,applied [ohm],error [ohm],U [ohm],k\n",
        "2W ohm,10,0.2,0.01,2\n,100,0.2,0.01,2\n",
    )
    with pytest.raises(BadInputError, match="only two-wire"):
        values(office, head + rows)
    assert [each.value for each in values(office, head + rows + "4W ohm,10,0.001,0.01,2")] == [
        0.001
    ]
