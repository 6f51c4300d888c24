"""Warnings that every resistance method gives by one rule."""

import pytest
from support.resistance import codes, evaluate  # noqa: F401

# ruff: noqa: F811

HUNDRED_OHMS = "[standard]\nvalue = 100\nu = 0.001\n[item]\nnominal = 100\n"
THREE = "[parameters]\nnominals = [100, 100, 100]"
# A method, its further keys, and a table in which its results are r ohms.
TABLES = {
    "direct-comparison": ("", "U_N,U_X", lambda r: [(1, r / 100)]),
    "substitution": ("", "R_N,R_X", lambda r: [(100, r)]),
    "potentiometer": ("", "ratio", lambda r: [(r / 100,)]),
    "star": (THREE, "R_AB,R_BC,R_AC", lambda r: [(2 * r,) * 3]),
    "wheatstone": ("", "setting,detector", lambda r: [(r, 0)]),
    **dict.fromkeys(
        ("wheatstone-three-balance", "wheatstone-two-currents"),
        (THREE, "balance,setting,detector", lambda r: [(n, r, 0) for n in (1, 2, 3)]),
    ),
}


@pytest.mark.parametrize("method", TABLES)
@pytest.mark.parametrize(("ohms", "warned"), [(89, True), (91, False), (109, False), (111, True)])
def test_a_result_over_a_tenth_from_its_nominal_value_is_pointed_out(
    evaluate, method, ohms, warned
):
    keys, header, rows = TABLES[method]
    found = evaluate(f'method = "{method}"\n{HUNDRED_OHMS}{keys}', header, rows(ohms)).json
    assert found["results"][0]["value"] == pytest.approx(ohms)
    assert ("far-from-nominal" in codes(found)) is warned
