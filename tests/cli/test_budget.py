import io
import json
import math

import numpy as np
import pytest
from rich.console import Console

from calbench import uncertainty as cb
from calbench.cli.main import main
from calbench.cli.results_view import show_results
from calbench.lab.folder import Lab
from calbench.results import RunResult
from calbench.workflows.studies.model_files import evaluate_model

X = "[inputs]\nx = { value = 1, u = 0.1 }\n"
ABC = "[inputs]\n" + "".join(f"{name} = {{ value = 1, u = 1 }}\n" for name in "abc")


def correlation(a, b, r):
    return f'[[correlations]]\nbetween = ["{a}", "{b}"]\nr = {r}\n'


def codes(document):
    return [warning["code"] for warning in document["warnings"]]


@pytest.fixture
def model(tmp_path):
    def write(expression, rest=X, top=""):
        path = tmp_path / "model.toml"
        path.write_text(f"{top}\n[outputs]\ny = '{expression}'\n{rest}", encoding="utf-8")
        return str(path)

    return write


@pytest.fixture
def budget(capsys):
    def run(*words):
        assert main(["budget", *words, "--json", "--debug"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


# Values, uncertainties and correlations, from GTC or a closed form.
STAR_VARIANCES = np.array([0.01**2 + (1e-4 * r) ** 2 for r in (30, 50, 40)]) / 4
STAR_U = np.sqrt(STAR_VARIANCES.sum() + (5e-5 * np.array([10, 20, 30])) ** 2 + 1e-6)
READY = {
    "temperature": (
        [0.9611999999999981, 21.621],
        [0.0018366636418608064, 0.0007993052538855413],
        [0.5070957803928042],
    ),
    "ac-power": (
        [949.1359571461301, 649.3388444042906, 1150],
        [2.4881436986532153, 2.3899039593365043, 2.571478174124758],
        [0.10364393729364334, 0.8529782750155679, 0.6075414833499228],
    ),
    "magnetic-field": (
        [102.99379641512395, 103.25816723145923, 155.61034477180493],
        [0.5773502691896258, 0.5773502691896257, 0.816496580927726],
        [0, 0.5329707150219244, 0.5340057273060851],
    ),
    "interpolated-power": (
        [30.625, 15.625],
        [0.0792346199587024, 0.026516504294495532],
        [0.7808688094430303],
    ),
    "star-with-gains": (
        [10, 20, 30],
        STAR_U,
        [[1, -1, -1], [-1, -1, 1], [-1, 1, -1]]
        @ STAR_VARIANCES
        / (STAR_U[[0, 0, 1]] * STAR_U[[1, 2, 2]]),
    ),
    "series-resistors": ([10000], [math.sqrt(1 + 10 * 1e-6)], []),
    "inductance": (
        [0.1, 80, 0.12732395447351627],
        [2.6175873932397116e-07, 0.006414147131638547, 1.0369653040349363e-05],
        [-0.47125737544284163, -0.49597683719244323, 0.9996004166214888],
    ),
    "jcgm-100-h2": (
        [127.73216992810208, 219.84651191263848, 254.25970194801894],
        [0.0710714073969954, 0.29558167735864405, 0.23633613008237758],
        [-0.5884297844235162, -0.4852592242099277, 0.9925116489490168],
    ),
}


@pytest.mark.parametrize("name", READY)
def test_ready_models(name, budget):
    values, u, r = READY[name]
    document = budget(name, "--monte-carlo", "5e4", "--seed", "1")
    results = document["results"]
    assert [y["value"] for y in results] == pytest.approx(values, rel=1e-9, abs=0)
    assert [y["u"] for y in results] == pytest.approx(u, rel=1e-9, abs=0)
    above = np.array(document["correlation"])[np.triu_indices(len(u), 1)]
    assert above == pytest.approx(r, abs=1e-9)
    for y in results:
        assert sum(row["share"] for row in y["budget"]) == pytest.approx(1)
        assert np.ptp(y["monte_carlo"]["symmetric"]) / 2 == pytest.approx(y["U"], rel=0.15)


def test_series_under_inputs_are_independent(model, budget):
    t1 = [22.089, 22.105, 22.102, 22.103, 22.104, 22.105, 22.1, 22.101, 22.104, 22.103]
    t2 = [21.142, 21.138, 21.138, 21.139, 21.142, 21.146, 21.143, 21.139, 21.139, 21.138]
    rest = f"mean = 'T1 - y/2'\n[inputs]\nT1.observations = {t1}\nT2.observations = {t2}"
    document = budget(model("T1 - T2", rest))
    u = [y["u"] for y in document["results"]]
    assert u == pytest.approx([0.0017217562093527522, 0.0008608781046763761], rel=1e-9)
    assert document["correlation"][0][1] == pytest.approx(0.502248875562344, rel=1e-9)


def test_a_relative_uncertainty_of_a_negative_value(model, budget):
    document = budget(model("µ", '[inputs]\n"µ" = { value = -1, u = "3 %" }'))
    assert document["results"][0]["u"] == pytest.approx(0.03)


def test_correlated_inputs_take_the_smallest_dof_and_warn(model, budget):
    rest = "[inputs]\na = { value = 1, u = 1, dof = 9 }\nb = { value = 1, u = 1, dof = 5 }\n"
    document = budget(model("a - b", rest + correlation("a", "b", 0.9)))
    (y,) = document["results"]
    assert (y["u"], y["dof"]) == pytest.approx((math.sqrt(0.2), 5))
    assert codes(document) == ["correlated-dof"]


def test_a_chain_of_correlations_is_one_group(model, budget):
    rest = ABC + correlation("a", "b", 0.5) + correlation("c", "b", -0.25)
    assert budget(model("a + b + c", rest))["results"][0]["u"] == pytest.approx(math.sqrt(3.5))


def test_a_correlation_of_zero_leaves_a_distribution_alone(model, budget):
    rest = X + "a = { value = 0, half_width = 10 }\n" + correlation("a", "x", 0.0)
    assert codes(budget(model("a + x", rest))) == ["rectangular-dominates"]


def test_k_from_monte_carlo(model, budget):
    rest = "[inputs]\nx = { value = 0, half_width = 1 }"
    document = budget(model("x", rest, 'k = "monte-carlo"\nprobability = 0.95'), "--seed", "2")
    assert document["results"][0]["U"] == pytest.approx(0.95, abs=0.005)


def test_the_two_approaches_are_compared(model, budget):
    document = budget(model("x**2", "[observations]\nx = [1, 2, 3, 6]"))
    (y,) = document["results"]
    assert (y["value"], y["second_approach"]["value"]) == (9, 12.5)
    assert "approaches" in codes(document)


def test_observations_from_a_file_leave_out_an_overload_by_row(model, budget, tmp_path):
    table = "note;a [mV];volts\nok;1,5;3\nbad;9,9E37;4\nok;2,5;5\n"
    (tmp_path / "r.csv").write_text(table, encoding="utf-8")
    document = budget(model("b / a", '[observations]\nfile = "r.csv"\ncolumns = { b = "volts" }'))
    assert (document["results"][0]["value"], document["results"][0]["u"]) == pytest.approx((2e3, 0))
    assert "overload marker: row 3" in str(document["warnings"])


def test_stored_results_keep_their_correlation(model):
    standard = cb.normal(100, 1)
    records = {"R-0007": standard + cb.normal(0, 0.1), "SR-100": standard}
    rest = '[inputs]\na = { run = "R-0007", result = "R_X" }\nb = { asset = "SR-100" }'
    document = evaluate_model(
        Lab.at(), model("a - b", rest), stored=lambda named: records[named.run or named.asset]
    )
    assert document.results[0].u == pytest.approx(0.1)


def test_an_unused_input_and_a_missed_source_are_flagged(model, budget):
    assert codes(budget(model("a * sin(b - 1)", ABC))) == ["unused-input", "first-order"]


def test_many_outputs_each_get_a_budget_and_share_one_covariance(model, budget, capsys):
    path = model("x", "".join(f"y{n} = '{n} * x'\n" for n in range(2, 9)) + X)
    scale = np.arange(1, 9)
    assert budget(path)["covariance"] == pytest.approx(0.01 * np.outer(scale, scale))
    assert main(["budget", path]) == 0
    assert capsys.readouterr().out.count("Budget of") == 8


def test_a_model_of_exact_inputs_has_no_uncertainty(model, budget):
    (y,) = budget(model("2 * x", "[inputs]\nx = '3 mV'"), "--monte-carlo", "auto")["results"]
    assert (y["value"], y["u"], y["monte_carlo"]["u"]) == (0.006, 0, 0)


def test_a_seed_repeats_the_whole_document(budget):
    first, again = (budget("ac-power", "--monte-carlo", "1000", "--seed", "7") for _ in range(2))
    assert first == again


@pytest.mark.parametrize(
    ("expression", "rest", "message"),
    [
        ("x + xx", X, "outputs.y: xx is not defined. Did you mean x?"),
        ("z", "z = 'x'\n" + X, "z is used before it is calculated"),
        ("1 / (x - 1)", X, "outputs.y: '1 / (x - 1)' cannot be evaluated. Division by zero"),
        ("x + sqrt(-1)", X, "sqrt(-1) is not defined"),
        ("9**9**9", X, "too large"),
        ("1e999", X, "too large"),
        pytest.param("9" * 400, X, "too large", id="huge"),
        pytest.param("x+" * 3000 + "x", X, "characters", id="long"),
        pytest.param("-" * 3900 + "x", X, "deep", id="deep"),
        pytest.param("x+" * 300 + "x", X, "deep", id="many-terms"),
        pytest.param("(" * 500 + "x" + ")" * 500, X, "nested", id="brackets"),
        ("x^2", X, "Write a power with **"),
        ("2 x", X, "not an expression"),
        ("x # 2", X, "# cannot"),
        ("1,5 * x", X, "not allowed"),
        ("x.real", X, "'x.real' is not allowed"),
        ("x if x else True", X, "not allowed"),
        ("open(x)", X, "open is no allowed function"),
        ("sqrt(x, x)", X, "sqrt takes 1"),
        ("x", X + "y = 2", "y is already defined in [inputs]"),
        ("x", X + "pi = 3", "inputs.pi: this cannot be a name"),
        ("x", X + "[observations]\nx = [1, 2]", "x is already defined"),
        ("x", "[inputs]\nx = { value = nan, u = 1 }", "inputs.x"),
        ("x", "[inputs]\nx = { value = 1, uu = 1 }", "inputs.x.uu: unknown key"),
        ("x", "[inputs]\nx = true", "inputs.x"),
        ("x", '[inputs]\nx = { asset = "SR-100", run = "R-1" }', "either run"),
        ("x", "z = { expression = 'x', unit = 'mV' }\n" + X, 'write unit = "V"'),
        ("a", "[observations]\na = [1, nan]", "observations.a, row 2"),
        ("a", "[observations]\na = [1, 9.9e37]", "column a, row 2"),
        ("a", "[observations]\na = [1, '2 mV']", "row 2: its unit"),
        ("a", "[observations]\na = [1, 2]\nb = [1, 2, 3]", "b has 3 rows and column a has 2"),
        ("a", "[observations]\nfile = 'absent.csv'", "absent.csv"),
        ("a", ABC + correlation("a", "b", 1.1), "correlations[1].r"),
        ("a", ABC + correlation("a", "d", 0.1), "correlations[1]: d is not an input"),
        ("a", ABC + correlation("a", "b", 0.1) + correlation("b", "a", 0.2), "twice"),
        (
            "a",
            ABC
            + correlation("a", "b", 0.9)
            + correlation("a", "c", 0.9)
            + correlation("b", "c", -0.9),
            "correlations: The correlations among a, b, c are impossible",
        ),
    ],
)
def test_bad_input_names_its_place(expression, rest, message, model, capsys):
    assert main(["budget", model(expression, rest)]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert printed.out == ""


@pytest.mark.parametrize("words", ["--monte-carlo many", "--monte-carlo 0", "--seed 1"])
def test_bad_options_are_refused(words):
    assert main(["budget", "ac-power", *words.split()]) == 2


def test_the_terminal_and_the_plots_keep_a_label_as_text(model, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    rest = "z = 'x + a'\n" + X + 'a = { value = 10000.178, u = 0.5, label = "[/b] $x_$\\u001b" }'
    words = ["budget", model("x", rest), "--monte-carlo", "1000", "--plot", str(tmp_path / "plots")]
    assert main([*words, "--debug"]) == 0
    printed = capsys.readouterr().out
    for part in (
        "10001.2 ± 1.0",
        "[/b] $x_$",
        "Relative covariance",
        "Coverage region",
        "shortest",
    ):
        assert part in printed
    assert "\x1b" not in printed
    starts = {path.name: path.read_bytes()[:4] for path in (tmp_path / "plots").iterdir()}
    assert starts == dict.fromkeys(["budget.png", "monte-carlo.png", "region.png"], b"\x89PNG")


def test_a_sweep_is_one_table_and_one_budget():
    outputs = [
        cb.Output("delta", cb.normal(3e-6, u), "V/V", {"voltage": 0.1, "frequency": frequency})
        for frequency, u in ((1e3, 1e-6), (1e6, 9e-6), (1e4, 2e-6))
    ]
    screen = io.StringIO()
    show_results(Console(file=screen, width=80), RunResult.of(cb.summarize(outputs)))
    assert "(3.0 ± 2.0) µV/V" in screen.getvalue()
    assert screen.getvalue().count("Budget of") == 1
    assert "Budget of delta at 100 mV, 1 MHz" in screen.getvalue()
