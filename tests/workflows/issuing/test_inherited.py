"""What was accepted at one issue follows its item down the chain. All readings are made up."""

import pytest
from support.screen import serving, words


@pytest.fixture
def first(office):
    run = office.evaluate()
    number = office.issue(run, {"accept.no-bench": "the meters are lost"}).administration.number
    office.api.assets.adopt(run)
    return number


def deviations(office, settings):
    run = office.evaluate(settings)
    return run, " ".join(office.issue(run).administration.deviations)


def test_an_accepted_shortcoming_reaches_every_later_certificate(office, first, calbench):
    said = f"{first} of RX-1 was issued with a shortcoming."
    second, printed = deviations(office, {"standard.asset": "RX-1", "item.id": "RX-2"})
    assert said in printed
    assert "loading and errors: the meters are lost" in printed
    office.api.assets.adopt(second)
    third, printed = deviations(office, {"standard.asset": "RX-2", "item.id": "RX-3"})
    assert said in printed
    assert printed.count("was issued with a shortcoming") == 2
    assert said in calbench("show", third.id).err
    assert said in calbench("assets", "show", "RX-2").out
    with serving(office.lab) as client:
        assert said in words(client.get("/asset?id=RX-2"))


@pytest.mark.parametrize(("item", "follows"), [("RX-1", True), ("Another lab's", False)])
def test_a_typed_standard_that_cites_the_certificate_takes_it_too(office, first, item, follows):
    typed = {"standard.id": item, "standard.certificate": first, "item.id": "RX-2"}
    assert ("the meters are lost" in deviations(office, typed)[1]) is follows


def test_a_model_file_is_warned(office, first, tmp_path):
    model = tmp_path / "m.toml"
    model.write_text('inputs.r = { asset = "RX-1" }\noutputs.y = "2 * r"\n', encoding="utf-8")
    [notice] = (each for each in office.api.budget(model).warnings if each.code == "inherited")
    assert "the meters are lost" in notice.finding
