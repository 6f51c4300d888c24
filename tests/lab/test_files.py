import math

import pytest

from calbench.cli.common import parse_settings
from calbench.errors import BadInputError
from calbench.lab.files import validate
from calbench.lab.procedure import load_procedure
from calbench.lab.values import UncertainValue

TEXT = 'method = "direct-comparison"\n[item]\nid = "Żółw"\nnominal = "1 kΩ"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_toml_opens_as_windows_saves_it(lab, tmp_path, encoding, newline):
    path = tmp_path / "p.toml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    item = load_procedure(lab, path).item
    assert (item.id, item.nominal) == ("Żółw", "1 kΩ")


def test_broken_toml_names_the_file_and_the_line(lab, tmp_path):
    path = tmp_path / "p.toml"
    path.write_text('method = "x"\ncurrent = 1 mA\n', encoding="utf-8")
    with pytest.raises(BadInputError, match=r"p\.toml.*line 2"):
        load_procedure(lab, path)


def test_a_misspelt_name_gets_a_suggestion(lab):
    with pytest.raises(BadInputError, match="Did you mean direct-comparison"):
        load_procedure(lab, "direct-comparson")


@pytest.mark.parametrize(
    ("written", "unit", "value", "u"),
    [
        ({"value": "100 ohm", "U": "0.5 mohm", "k": 2}, "ohm", 100, 0.00025),
        ({"value": "1 kΩ", "u": "20 ppm"}, "ohm", 1000, 0.02),
        ({"value": -1, "u": "3 %"}, None, -1, 0.03),
        ({"value": 240, "half_width": 3}, "ohm", 240, math.sqrt(3)),
        ({"value": 0, "half_width": 6, "distribution": "triangular"}, None, 0, math.sqrt(6)),
        ({"value": 0, "half_width": 2, "distribution": "arcsine"}, None, 0, math.sqrt(2)),
        ({"value": 10, "u": 0.1, "unit": "kohm"}, "ohm", 10_000, 100),
        ({"value": "3 µV/V", "U": "2 µV/V", "k": 2}, "1", 3e-6, 1e-6),
        ({"value": 3e-6, "u": "2 ppm"}, "1", 3e-6, 2e-6),
        ({"value": "3 ppm", "u": "10 %"}, "1", 3e-6, 3e-7),
        ({"value": "10 V", "u": "2 µV/V"}, "V", 10, 2e-5),
    ],
)
def test_uncertain_values(written, unit, value, u):
    stated = validate(UncertainValue, written, "f").stated(unit)
    assert (stated.value, stated.u) == pytest.approx((value, u), rel=1e-12)


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ({"value": 1}, "exactly one of"),
        ({"value": 1, "u": 1, "half_width": 1}, "exactly one of"),
        ({"value": 1, "U": 1}, "U and k go together"),
        ({"value": 1, "u": -1}, "negative"),
        ({"value": "1 V", "u": "1 mA"}, "does not fit"),
        ({"value": "50 %", "u": "2 %"}, "relative or absolute"),
        ({"value": "2 ppm/K", "u": "0.1 ppm"}, "relative or absolute"),
        ({"value": "0 ohm", "u": "5 %"}, "of a value of 0"),
        ({"value": True, "u": 1}, "not a quantity"),
        ({"value": math.nan, "u": 1}, "nan"),
    ],
)
def test_bad_uncertain_values(written, said):
    with pytest.raises(BadInputError, match=said):
        validate(UncertainValue, written, "f")


def test_settings_stay_text_unless_they_are_a_list_or_a_table():
    assert parse_settings(["item.id=1.50", "voltages=[1, '2 V']", "job.remarks=[draft] a=b"]) == {
        "item.id": "1.50",
        "voltages": [1, "2 V"],
        "job.remarks": "[draft] a=b",
    }


def test_one_kind_of_uncertainty_replaces_another(lab):
    standard = load_procedure(lab, "direct-comparison", {"standard.u": "0.1 ohm"}).standard
    assert standard.certified.stated("ohm").u == 0.1
