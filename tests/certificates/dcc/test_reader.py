import re
from datetime import date

import pytest

from calbench.certificates import read_dcc
from calbench.errors import BadInputError


def named(name):
    return f"<name><content>{name}</content></name>"


def column(name, values, unit, expanded=None, k="2"):
    uncertainty = expanded and (
        f"<si:expandedUncXMLList><si:uncertaintyXMLList>{expanded}</si:uncertaintyXMLList>"
        f"<si:coverageFactorXMLList>{k}</si:coverageFactorXMLList><si:coverageProbabilityXMLList>"
        "0.95</si:coverageProbabilityXMLList></si:expandedUncXMLList>"
    )
    return (
        f"<quantity>{named(name)}<si:realListXMLList><si:valueXMLList>{values}</si:valueXMLList>"
        f"<si:unitXMLList>{unit}</si:unitXMLList>{uncertainty or ''}"
        "</si:realListXMLList></quantity>"
    )


def document(*content, prolog="", conditions=""):
    """A made-up DCC with nothing but one table."""
    return (
        f'{prolog}<digitalCalibrationCertificate xmlns="https://ptb.de/dcc" '
        'xmlns:si="https://ptb.de/si" schemaVersion="3.2.0"><measurementResults>'
        f"<measurementResult>{conditions}<results><result>{named('Table')}<data><list>"
        f"{''.join(content)}</list></data></result></results></measurementResult>"
        "</measurementResults></digitalCalibrationCertificate>"
    ).encode()


def read(*content, **options):
    return read_dcc(document(*content, **options), "theirs.xml")


def joint(*columns):
    matrix = "".join(
        "<si:column>"
        + "".join(
            rf"<si:covariance><si:value>{n}</si:value><si:unit>\milli\ohm\tothe{{2}}</si:unit>"
            "</si:covariance>"
            for n in numbers
        )
        + "</si:column>"
        for numbers in columns
    )
    return (
        r"<quantity><si:list><si:realList><si:listUnit>\kilo\ohm</si:listUnit>"
        "<si:real><si:value>1</si:value></si:real><si:real><si:value>2</si:value></si:real>"
        f"<si:ellipsoidalRegion><si:covarianceMatrix>{matrix}</si:covarianceMatrix>"
        "<si:coverageFactor>2.45</si:coverageFactor></si:ellipsoidalRegion>"
        "</si:realList></si:list></quantity>"
    )


DELTA = column("δ<sub>u</sub>", "-280 3.5", r"\micro\volt\per\volt", "44 3.7", "2.13 2")


def test_columns_become_points_in_coherent_units():
    first, second = read(
        column("Zakres", "22", r"\milli\volt"),
        column("Napięcie", "2 6", r"\milli\volt"),
        column("f", "0.055 1", r"\kilo\hertz \mega\hertz"),
        DELTA,
    ).points
    assert first.point == {"range": 0.022, "voltage": 0.002, "frequency": 55}
    assert (first.name, first.unit) == ("δu", "V/V")
    assert (first.value, first.U, first.k) == (-280e-6, 44e-6, 2.13)
    assert (second.point["frequency"], second.k) == (1e6, 2)


def test_two_voltage_columns_are_not_guessed_between():
    points = read(column("Set", "1 2", r"\volt"), column("Read", "3 4", r"\volt"), DELTA).points
    assert points[0].point == {"Set": 1, "Read": 3}


def test_an_inner_list_inherits_its_point():
    points = read(column("U", "5", r"\volt"), f"<list>{DELTA}</list>").points
    assert [each.point for each in points] == [{"voltage": 5}] * 2


def test_a_hybrid_gives_its_si_form_and_a_standard_uncertainty_has_k_1():
    (point,) = read(
        r"<quantity><si:hybrid><si:real><si:value>296.15</si:value><si:unit>\kelvin</si:unit>"
        "<si:measurementUncertaintyUnivariate><si:standardMU><si:valueStandardMU>0.1"
        "</si:valueStandardMU></si:standardMU></si:measurementUncertaintyUnivariate></si:real>"
        r"<si:real><si:value>23</si:value><si:unit>\degreeCelsius</si:unit></si:real>"
        "</si:hybrid></quantity>"
    ).points
    assert (point.value, point.unit, point.U, point.k, point.point) == (296.15, "K", 0.1, 1, {})


def test_a_joint_list_gives_its_covariance():
    dcc = read(joint((4, 1), (1, 9)))
    assert dcc.covariances[0].matrix == ((4e-6, 1e-6), (1e-6, 9e-6))
    assert [point.value for point in dcc.points] == [1000, 2000]
    assert [point.U / point.k for point in dcc.points] == pytest.approx([2e-3, 3e-3])


def test_results_from_before_an_adjustment_say_so():
    status = "<influenceCondition><status>beforeAdjustment</status></influenceCondition>"
    dcc = read(DELTA, conditions=f"<influenceConditions>{status}</influenceConditions>")
    assert dcc.points[0].state == "beforeAdjustment"


def test_nothing_is_left_out_without_a_word():
    dcc = read(column("R", "1 NaN", r"\ohm", "0.1"), "<quantity><si:complex/></quantity>")
    assert len(dcc.points) == 1
    assert "not a real quantity" in dcc.skipped[0]
    assert "value 2" in dcc.skipped[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (column("f", "1 2 3", r"\hertz") + DELTA, '"f" has 3 entries for 2 values'),
        (column("R", "1 2 3", r"\ohm", "1 2"), "2 entries for 3 values"),
        (column("R", "1,5", r"\ohm", "1"), '"1,5" is not a number'),
        (column("R", "INF", r"\ohm", "1"), '"INF" is not a number'),
        (column("R", "1", "banana", "1"), '"banana" is not a D-SI unit'),
        (column("R", "1", r"\ohm", "-1"), "impossible U"),
        (column("R", "1", r"\ohm", "1", k="0"), "impossible U"),
        (column("R", "1", r"\ohm"), "no result with an uncertainty"),
        (joint((4, 1), (2, 9)), "not symmetric"),
        (joint((4, 1), (1,)), "not 2 × 2"),
        (joint((-4, 1), (1, 9)), "negative variance"),
    ],
)
def test_inconsistent_numbers_are_refused(content, message):
    with pytest.raises(BadInputError, match=rf"theirs\.xml.*{re.escape(message)}"):
        read(content)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "well-formed"),
        (document(DELTA)[:-20], "well-formed"),
        (b"<html/>", "not a DCC"),
        (b"%PDF-1.7", "attached"),
        (document(DELTA).replace(b"3.2.0", b"2.4.0"), "version 2.4.0"),
    ],
)
def test_other_files_are_refused(data, message):
    with pytest.raises(BadInputError, match=message):
        read_dcc(data, "theirs.xml")


def test_an_entity_never_brings_in_another_file(tmp_path):
    other = tmp_path / "other.txt"
    other.write_text("<unclosed", encoding="utf-8")  # loading it would be a syntax error
    prolog = f'<!DOCTYPE d [<!ENTITY e SYSTEM "{other.as_uri()}">]>'
    with pytest.raises(BadInputError, match="DOCTYPE"):
        read(column("&e;", "1", r"\ohm", "1"), prolog=prolog)


def test_all_468_points_of_inmetros_792a(shared_data):
    dcc = read_dcc((shared_data / "inmetro_792a_acdc_dcc.xml").read_bytes(), "792a.xml")
    assert (dcc.number, dcc.model, dcc.serial) == ("DIMCI 0856/2024", "792A", "6515002")
    assert (dcc.started, dcc.skipped) == (date(2024, 8, 7), ())
    points = {(p.point["range"], p.point["voltage"], p.point["frequency"]): p for p in dcc.points}
    assert len(points) == 468
    # From table 2 of the printed certificate.
    assert points[0.022, 0.002, 10].value == -280e-6
    assert points[0.22, 0.15, 55].value == 18.2e-6
    assert points[2.2, 2, 1000].value == -5.8e-6
    assert max(point.k for point in dcc.points) == 2.87


def test_inmetros_resistor_at_dc_and_ten_frequencies(shared_data):
    dcc = read_dcc((shared_data / "inmetro_1k_resistor_dcc.xml").read_bytes(), "1k.xml")
    dc = dcc.points[0]
    assert (dc.value, dc.U, dc.unit, dc.point) == (999.99408, 0.00015, "ohm", {"current": 0.005})
    assert [point.unit for point in dcc.points[1:]] == ["ohm"] * 10 + ["s"] * 10


@pytest.mark.parametrize(
    ("written", "unit", "size"),
    [
        (r"\kilogram\metre\tothe{2}\ampere\tothe{-2}\second\tothe{-3}", "ohm", 1),
        (r"\gram\metre\tothe{2}\per\second\tothe{3}\ampere", "V", 1e-3),
        (
            r"\kilogram\metre\tothe{2}\ampere\tothe{-2}\second\tothe{-3}\kelvin\tothe{-1}",
            "ohm/K",
            1,
        ),
        (r"\second\tothe{-1}", "Hz", 1),
        (r"\ppm\per\day", "1/s", 1e-6 / 86400),
        (r"\metre\second\tothe{-1}", "m/s", 1),
    ],
)
def test_base_units_are_known_as_the_unit_that_they_make(written, unit, size):
    (point,) = read(column("x", "1", written, "0.1")).points
    assert (point.unit, point.value) == (unit, pytest.approx(size))


@pytest.mark.parametrize(
    ("held", "state"),
    [
        (column("R", "100.02", r"\ohm", "0.01"), ""),
        (f"<list>{column('R', '100.02 200.1', chr(92) + 'ohm')}</list>", ""),
        (column("Room", "296", r"\kelvin", "0.5"), "beforeAdjustment"),
        ("", "beforeAdjustment"),
    ],
)
def test_a_condition_with_its_own_table_says_nothing_of_the_results(held, state):
    conditions = (
        f"<influenceConditions><influenceCondition>{named('As found')}<status>beforeAdjustment"
        f"</status><data>{held}</data></influenceCondition></influenceConditions>"
    )
    found = read(column("R", "100.0002", r"\ohm", "0.01"), conditions=conditions)
    assert [(point.value, point.state) for point in found.points] == [(100.0002, state)]
    assert ["As found" in text for text in found.skipped] == [True] * (not state)
