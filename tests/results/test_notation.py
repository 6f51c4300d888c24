"""One way to write a result, wherever it is shown. All readings are made up."""

import io
from dataclasses import replace

import pytest
from pypdf import PdfReader
from support.records import Office
from support.screen import serving, words

from calbench.certificates import certificate_from_json, certificate_to_json, read_dcc
from calbench.methods.resistance.direct.method import DirectComparison
from calbench.results import Point, RunResult
from calbench.results.documents import read_result
from calbench.results.notation import describe, interval
from calbench.uncertainty import Output, normal, summarize


@pytest.mark.parametrize(
    ("values", "units", "measured", "written"),
    [
        ({"range": 1e-6, "frequency": 1e3}, None, "F", "range 1 µF, 1 kHz"),
        ({"range": 1e3, "current": 1e-3}, None, "ohm", "range 1 kΩ, 1 mA"),
        ({"range": 2.2, "voltage": 1}, None, "V/V", "range 2.2 V, 1 V"),
        ({"range": 0.1, "current": 0.05}, None, "A/A", "range 100 mA, 50 mA"),
        ({"range": 3}, None, "1", "range 3"),
        (
            {"stage": "as-found", "applied": -0.1},
            {"applied": "A"},
            "V",
            "stage as-found, applied -100 mA",
        ),
    ],
)
def test_a_point_is_written_with_its_units(values, units, measured, written):
    point = Point.of(values, units, measured=measured)
    assert describe(point) == written
    assert point == values


def test_points_in_other_units_are_other_points():
    volts, amperes = (Point.of({"applied": 1.0}, {"applied": unit}) for unit in "VA")
    assert len({volts, amperes, Point.of(volts)}) == 2


@pytest.mark.parametrize(
    ("value", "expanded", "unit", "written"),
    [
        (100.0012134, 0.000624, "ohm", "(100.00121 ± 0.00062) Ω"),
        (1.0, 0.125, "V", "(1.00 ± 0.13) V"),  # a half goes up, as on the certificate
        (1.00002e-7, 2.6e-10, "F", "(100.00 ± 0.26) nF"),
        (1000012.0, 123.0, "ohm", "(1.00001 ± 0.00012) MΩ"),
        (-2.04e-6, 3.6e-5, "A/A", "(-2 ± 36) µA/A"),
        (3e-7, 2e-8, "rad", "(3.00 ± 0.20)e-07 rad"),
        (0.5, 0.012, "", "0.500 ± 0.012"),
    ],
)
def test_a_value_is_written_to_the_two_digits_of_its_U(value, expanded, unit, written):
    assert interval(value, expanded, unit) == written


def test_the_terminal_the_screen_and_every_certificate_agree(lab, calbench, monkeypatch):
    evaluate = DirectComparison.evaluate
    outputs = [
        Output("C", normal(1.00002e-7, 1.3e-10, id="a"), "F", {"range": 1e-6}),
        Output("C", normal(2e-7, 1.3e-10, id="b"), "F", Point.of({"bias": 2e-3}, {"bias": "A"})),
    ]
    monkeypatch.setattr(
        DirectComparison,
        "evaluate",
        lambda *given: replace(evaluate(*given), outputs=outputs, details=()),
    )
    with Office(lab) as office, serving(lab) as client:
        run = office.evaluate()
        made = office.issue(run, formats=("csv", "pdf", "dcc"))
        files = {path.name: path.read_bytes() for path in office.api.show(run).files}
        page = words(client.get(f"/runs/{run.id}"))
        adopted = office.api.assets.adopt(run)
    terminal, pdf = calbench("show", run.id).out, PdfReader(io.BytesIO(files["certificate.pdf"]))
    for text in (
        terminal,
        page,
        files["correlation.csv"].decode(),
        files["certificate.xml"].decode(),
    ):
        assert "C at range 1 µF" in text
        assert "C at bias 2 mA" in text
    assert "(100.00 ± 0.26) nF" in terminal
    assert "(100.00 ± 0.26) nF" in page
    paper = " ".join(" ".join(p.extract_text() for p in pdf.pages).replace("μ", "µ").split())
    assert all(text in paper for text in ("1 µF", "2 mA", "100.00", "0.26", "nF"))
    dcc = read_dcc(files["certificate.xml"], "own.xml")
    assert [each.point_units for each in dcc.points] == [{"range": "F"}, {"current": "A"}]
    assert [describe(point) for _, point, _ in adopted.latest.values] == ["range 1 µF", "bias 2 mA"]
    assert certificate_from_json(certificate_to_json(made)) == made


def test_a_result_has_the_engines_json_and_comes_back_from_it():
    a = normal(1.0, 0.1, dof=5)
    summary = summarize([Output("x", a, "V", {"frequency": 50}), Output("y", a * normal(2, 0.1))])
    printed, engines = RunResult.of(summary).to_json(), summary.to_json()
    assert {key: printed[key] for key in engines} == engines
    assert read_result(printed).to_json() == printed
