"""The page that shows how a made-up file is read, before it is evaluated."""

import pytest
from playwright.sync_api import expect
from support.screen import words

TABLE = (
    b"n,<b>Left</b> [mV],Right [mV]\n1,100.0,100.10\n2,100.1,100.21\n3,100.3,100.39\n"
    b"again,100.2,150.0\n"
)


def test_columns_are_picked_and_a_doubt_is_settled_before_evaluating(page, calbench):
    page.goto("/evaluate/direct-comparison")
    page.get_by_label("File").set_input_files({"name": "r.csv", "mimeType": "", "buffer": TABLE})
    expect(page.locator("#as-read thead")).to_contain_text("<b>Left</b>in mV")
    page.get_by_role("button", name="Leave it out").click()
    expect(page.locator("#as-read")).to_contain_text("The table has 3 rows")
    for name, column in (("U_N", "2: <b>Left</b>"), ("U_X", "3: Right")):
        page.get_by_label(f"Column for {name}").select_option(label=column)
        expect(page.get_by_label(f"Column for {name}")).not_to_have_attribute(
            "aria-invalid", "true"
        )
    assert calbench("runs", "--json").json == []
    page.get_by_role("button", name="Evaluate").click()
    page.wait_for_url("**/runs/R-0001")
    [result] = calbench("show", "R-0001", "--json").json["results"]
    assert result["value"] == pytest.approx(100.0003 * 300.70 / 300.4)


def test_a_file_that_cannot_be_read_is_explained_in_the_forms_words(client):
    files = {"table": ("r.csv", b"t,U\n01/02/2024,1\n01/03/2024,2\n")}
    shown = words(
        client.post("/evaluate/direct-comparison/preview", {"to": "2024-01-02"}, files=files)
    )
    assert "“Order of dates”" in shown
