"""What the server refuses. Every forged request here goes to the test's own server."""

import re

import pytest
from support.screen import words

from calbench.lab.folder import shipped_root
from calbench.web.app import PAGES
from calbench.web.guard import LARGEST_FORM, LARGEST_UPLOAD


def test_it_listens_on_the_loopback_address_only(client):
    assert client.screen.address[0] == "127.0.0.1"


def test_a_foreign_host_or_origin_is_refused(client):
    port = client.screen.address[1]
    for host in (f"elsewhere.invalid:{port}", f"localhost.invalid:{port}", "127.0.0.1"):
        refused = client.get("/", headers={"Host": host})
        assert refused.status_code == 403
        assert client.token not in refused.text
    for origin in ("http://elsewhere.invalid", "null", "http://127.0.0.1", f"{client.url}0"):
        assert client.post("/live/stop", headers={"Origin": origin}).status_code == 403
    assert client.get("/", headers={"Host": f"localhost:{port}"}).status_code == 200
    assert client.post("/live/stop", headers={"Origin": client.url}).status_code == 200


@pytest.mark.parametrize("fields", [{}, {"token": "wrong"}, {"token": "Ω"}])
def test_every_request_that_changes_anything_needs_the_token(client, fields):
    changing = [route for route in PAGES if route.methods - {"GET", "HEAD"}]
    assert len(changing) > 10
    for route in changing:
        path = re.sub(r"{\w+}", "x", route.path)
        assert client.http.post(path, data=fields).status_code == 403, path


def test_every_answer_forbids_framing_and_foreign_or_inline_scripts(client):
    for path in ("/", "/none", "/static/page.js", "/live/state"):
        policy = client.get(path).headers["Content-Security-Policy"]
        assert "frame-ancestors 'none'" in policy
        assert "script-src 'self';" in policy
        assert "unsafe" not in policy


def test_a_long_or_unmeasured_body_is_refused(client):
    assert client.post("/live/stop", {"x": "x" * LARGEST_FORM}).status_code == 413
    upload = {"table": ("t.csv", b"0" * LARGEST_UPLOAD)}
    assert client.post("/evaluate/direct-comparison", files=upload).status_code == 413
    assert client.http.post("/live/stop", content=iter([b"token=x"])).status_code == 411


def test_a_path_is_not_taken_for_a_name(client, by_hand, lab, monkeypatch):
    bench = lab.path / "benches" / "by-hand.toml"
    assert "There is no bench" in words(client.plan("direct-comparison", {"bench": str(bench)}))
    monkeypatch.chdir(shipped_root() / "procedures")
    assert "There is no procedure" in words(client.get("/start/direct-comparison.toml"))


def test_only_the_forms_own_keys_are_taken(client):
    extra = {
        "simulation": "star",
        "standard.value": "1 ohm",
        "standard.archive": "{}",
        "method": "x",
    }
    plan = client.plan("direct-comparison", extra | {"item.id": "RX-18"})
    procedure = client.screen.state.plan(plan.url.path.split("/")[-1]).plan.setup.procedure
    assert (procedure.simulation, procedure.item.id) == ("resistance", "RX-18")
    assert procedure.standard.certified.value == "100.0003 ohm"
    assert procedure.standard.archive is None


def test_users_text_stays_text_on_every_page(client):
    markup = "<b onclick='x'>\"&</b>"
    entries = dict.fromkeys(("item.id", "item.description", "job.customer", "job.operator"), markup)
    pages = [client.plan("direct-comparison", entries | {"parameters.current": markup})]
    pages.append(client.plan("direct-comparison", entries))
    run = client.run("direct-comparison", entries)
    client.post(f"/runs/{run}/readings", {"observation": "1", "reason": markup, "by": markup})
    paths = ("/live", "/runs", *(f"/runs/{run}{tab}" for tab in ("", "/readings", "/certificate")))
    pages += [*map(client.get, paths), client.get("/asset", params={"id": markup})]
    for page in pages:
        assert "&lt;b onclick" in page.text, page.url
        assert "<b onclick" not in page.text, page.url
