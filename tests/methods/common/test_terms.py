"""A laboratory's own terms, and its coverage factors. All readings are made up."""

import math

import pytest
from support.records import PROCEDURE, Office
from support.screen import HAND_BENCH, write

from calbench.errors import BadInputError
from calbench.lab.values import implied_dof
from calbench.uncertainty import covariance, normal, rectangular, summarize

SAME = (1.0, 1.0)  # so that the result is the standard: 1000 Ω, with u = 0.1 Ω
GAIN = {"label": "Reconnection", "relative": {"value": "50 ppm", "u": "200 ppm"}}
LEADS = {"label": "Leads", "absolute": {"value": "-0.2 ohm", "half_width": "0.3 ohm"}}
IN_A_FILE = '\n[[terms]]\nlabel = "{}"\nabsolute = {{ value = "{}", u = "1 mohm" }}\n'
SWEEP = {"voltages": "1 V", "frequencies": ["1 kHz", "20 kHz"], "cycles": 2, "points": []}


@pytest.fixture
def office(lab):
    with Office(lab) as office:
        yield office


def evaluated(office, *terms, **more):
    return office.api.show(office.evaluate({"terms": list(terms)} | more, SAME))


@pytest.mark.parametrize("terms", [(GAIN, LEADS), (LEADS, GAIN), (LEADS | GAIN,)])
def test_a_result_becomes_result_times_one_plus_relative_plus_absolute(office, terms):
    run = evaluated(office, *terms)
    [result] = run.results
    assert result.value == pytest.approx(1000 * (1 + 50e-6) - 0.2, abs=1e-9)
    assert result.u == pytest.approx(math.hypot(0.1 * (1 + 50e-6), 0.2, 0.3 / math.sqrt(3)))
    assert result.second_approach.value == pytest.approx(result.value, abs=1e-9)
    assert result.details["second_approach"]["u"] == pytest.approx(result.u)
    certificate = office.issue(run)
    assert any("Reconnection" in line.source for line in certificate.results[0].budget)
    stated = dict(certificate.administration.conditions)["Further terms"]
    assert "+50 ppm of the result, u = 200 ppm" in stated
    assert "-200 mΩ, u = 170 mΩ" in stated
    assert office.api.verify(run).ok


@pytest.mark.parametrize(("name", "shared"), [("", 0.0), ("bench-2/leads", 0.03)])
def test_runs_share_a_term_only_by_its_name(office, name, shared):
    a, b = (evaluated(office, LEADS | {"shared": name}).results[0].uncertain for _ in "ab")
    assert covariance([a, b])[0, 1] == pytest.approx(0.1**2 + shared)


def test_the_terms_of_the_bench_and_the_lab_are_added_and_frozen(office):
    office.configure(
        IN_A_FILE.format("Of the lab", "2 ohm")
        + IN_A_FILE.format("Star", "9 ohm")
        + 'method = "star"'
    )
    write(office.lab, "benches/own.toml", HAND_BENCH + IN_A_FILE.format("Of the bench", "1 ohm"))
    write(office.lab, "t.csv", "U_N,U_X\n1.0,1.0\n1.0,1.0\n")
    run = office.api.evaluate("kilohm", office.lab.path / "t.csv", bench="own")
    assert run.results[0].value == pytest.approx(1003)
    office.configure()
    assert office.api.verify(run).ok


def test_a_term_is_narrowed_by_point_and_by_unit(office):
    office.configure(IN_A_FILE.format("In ohms", "2 ohm"))
    tee = {
        "label": "Tee",
        "absolute": {"value": "7 µV/V", "u": "1 µV/V"},
        "frequencies": ["10 kHz", "1 MHz"],
    }
    plain, run = (
        office.api.run("ac-source", sim=True, set=SWEEP | {"terms": t}) for t in ([], [tee])
    )
    moved = [b.value - a.value for a, b in zip(plain.results, run.results, strict=True)]
    assert moved == pytest.approx([0, 7e-6], abs=1e-15)
    assert run.warnings == plain.warnings
    last = run.results[1]
    assert last.details["ac_voltage"] == pytest.approx(
        {"value": 1 + last.value, "u": last.u}, rel=1e-12
    )


def test_a_relative_term_on_a_relative_difference_is_queried(office):
    run = office.api.run("ac-source", sim=True, set=SWEEP | {"terms": [GAIN]})
    assert "relative-term" in [notice.code for notice in run.warnings]


def test_a_term_that_changes_a_resistance_by_a_fifth_stops_the_issue(office):
    run = evaluated(office, {"label": "x", "absolute": {"value": "-200 ohm", "u": "1 mohm"}})
    assert office.api.readiness(run, set=office.details(run)).missing == ["accept.large-term"]


@pytest.mark.parametrize("wrong", [{"result": "RX"}, {"voltages": ["1 V", "2 V"]}])
def test_a_term_that_fits_no_result_stops_the_issue(office, wrong):
    run = evaluated(office, LEADS | wrong)
    assert run.results[0].value == pytest.approx(1000)
    assert office.api.readiness(run, set=office.details(run)).missing == ["accept.unused-term"]


@pytest.mark.parametrize(
    ("term", "said"),
    [
        ({"label": "x"}, "give relative or absolute"),
        ({"label": "x", "absolute": {"value": 2, "u": 1}}, "needs its unit"),
        ({"label": "x", "relative": {"value": 0, "u": 0.4}}, "40 %"),
        ({"label": "x", "relative": {"value": "1 mV", "u": "1 mV"}}, "relative: "),
        ({"label": "x", "absolute": {"value": "1 mV", "u": "1 mV"}}, "in V, and the item is in Ω"),
        ({"label": "x", "relative": {"value": "0 ppm", "u": "0.001 %"}}, "Write it in ppm"),
        ({"label": "x", "absolute": {"value": "0 µV/V", "u": "0.001 %"}}, "Write it in ppm"),
        (LEADS | {"method": "star"}, "this procedure is not"),
        (LEADS | {"method": "direct-comparisn"}, "Did you mean direct-comparison"),
    ],
)
def test_a_wrong_term_is_refused_before_anything_is_measured(office, term, said):
    with pytest.raises(BadInputError, match=rf"terms\[1\].*{said}"):
        office.api.plan("direct-comparison", sim=True, set={"terms": [term]})


@pytest.mark.parametrize(
    ("y", "k"),
    [
        (normal(0, 1), 2.0),
        (normal(0, 1, dof=4), 2.87),  # EA-4/02, table E.1
        (rectangular(0, 1), 0.9545 * math.sqrt(3)),
        (
            rectangular(0, 1) + rectangular(0, 1),
            math.sqrt(6) * (1 - math.sqrt(0.0455)),
        ),  # a triangle
    ],
)
def test_monte_carlo_gives_the_k_of_the_distribution(y, k):
    found = summarize({"y": y}, k="monte-carlo")
    assert found.results[0].k == pytest.approx(k, abs=0.012)
    assert found.warnings == ()


def test_a_procedures_monte_carlo_k_is_the_same_at_every_evaluation(office):
    wide = {"label": "Wide", "absolute": {"value": "0 ohm", "half_width": "30 ohm"}}
    first, second = (evaluated(office, wide, **{"coverage.k": "monte-carlo"}) for _ in "ab")
    assert (
        first.results[0].k == second.results[0].k == pytest.approx(0.9545 * math.sqrt(3), abs=0.003)
    )
    assert office.api.verify(first).ok
    assert "Monte Carlo" in first.conditions["Coverage factor"]


@pytest.mark.parametrize(
    ("k", "probability", "dof"),
    [
        *[(k, None, dof) for k, dof in [(2.87, 4), (2.28, 10), (2.13, 20), (2.05, 50)]],  # EA-4/02
        *[(k, None, math.inf) for k in (1, 1.96, 2, 2.58, 2.576, 3)],
        (2.23, 0.95, 10),
        (2, 0.95, math.inf),
        (3.17, 0.99, 10),
    ],
)
def test_a_certificates_k_gives_its_degrees_of_freedom(k, probability, dof):
    assert implied_dof(k, probability) == pytest.approx(dof, rel=0.03)


def test_a_standard_is_handed_on_with_its_own_U_wherever_it_is_entered(office):
    stated = {"value": "1 kohm", "U": "1 mohm", "k": 2.87}
    office.api.assets.add("S", set=stated | {"certificate": "N-2", "calibrated": "2020-01-01"})
    write(
        office.lab,
        "procedures/kilohm.toml",
        PROCEDURE.replace('u = "0.1 ohm"', 'U = "1 mohm", k = 2.87'),
    )
    for more in ({}, {"standard.asset": "S"}):
        assert pytest.approx(1e-3, rel=1e-6) == evaluated(office, **more).results[0].U
