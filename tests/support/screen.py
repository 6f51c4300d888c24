"""The bench screen on a free loopback port, and a client that uses it as its pages do."""

import html
import re
import time
from contextlib import closing, contextmanager

import httpx

from calbench import Laboratory
from calbench.web.server import Screen

PATIENCE = 60  # s; only a failing test waits this long
# No instrument has an address, so a run on this bench is a real one that touches nothing.
HAND_BENCH = """
[instruments.supply]
model = "gwinstek-gps-3030dd"
[instruments.left]
model = "extech-ex542"
[instruments.right]
model = "extech-ex542"
[roles]
source = "supply"
meter_n = "left"
meter_x = "right"
"""


def write(lab, name, text):
    path = lab.path / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def until(found):
    end = time.monotonic() + PATIENCE
    while not (value := found()):
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.01)
    return value


def words(response):
    """What a page says, without its markup."""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


class Client:
    def __init__(self, url):
        self.url = url
        self.http = httpx.Client(
            base_url=url, follow_redirects=True, trust_env=False, timeout=PATIENCE
        )
        self.get = self.http.get
        self.token = re.search(r'data-token="([^"]+)"', self.get("/none").text)[1]

    def post(self, path, fields=None, **options):
        return self.http.post(path, data={"token": self.token, **(fields or {})}, **options)

    def plan(self, procedure, fields=None):
        return self.post(f"/start/{procedure}", {"bench": "/simulated", **(fields or {})})

    def start(self, procedure, fields=None, hands="simulated"):
        plan = self.plan(procedure, fields)
        assert plan.url.path.startswith("/plans/"), words(plan)
        assert self.post(plan.url.path, {"hands": hands}).url.path == "/live"

    def live(self):
        return self.get("/live/state").json()["live"]

    def wait(self, holds):
        return until(lambda: holds(live := self.live()) and live)

    def prompt(self):
        return self.wait(lambda live: live["prompt"])["prompt"]

    def answer(self, prompt, text="", **fields):
        return self.post("/live/answer", {"prompt": prompt["id"], "text": text, **fields})

    def confirm_until(self, kind):
        while (prompt := self.prompt())["kind"] != kind:
            self.answer(prompt)
        return prompt

    def ending(self):
        return self.wait(lambda live: live["ended"])

    def finish(self):
        self.post("/live/speed", {"speed": ""})
        live = self.ending()
        assert live["phase"] == "complete", live["message"]
        return live["run"]

    def run(self, procedure, fields=None):
        self.start(procedure, fields)
        return self.finish()


@contextmanager
def serving(lab):
    with Screen(Laboratory(lab.path), 0) as screen:
        client = Client(screen.url)
        client.screen = screen
        with closing(client.http):
            yield client
