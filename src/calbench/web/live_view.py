"""The running result and its plots. They are worked out for the page, never on the run's thread."""

import threading
import time
from typing import Any

from calbench.lab.folder import Lab
from calbench.records.readings import load_readings
from calbench.records.store import Store
from calbench.results import notation
from calbench.web.failures import EXPECTED, warned
from calbench.web.live_run import LiveRun
from calbench.web.reading_figures import reading_figures
from calbench.web.result_figures import result_figures
from calbench.workflows.runs.evaluating import evaluate_run

SHORTEST_REST = 0.4  # s between evaluations
REST_FACTOR = 4  # times what the last one took, so that the run keeps most of the processor
_HEADLINES = 3
_NOTHING: dict[str, Any] = {"results": [], "coverage": "", "figures": [], "warnings": []}


class LiveView:
    def __init__(self, lab: Lab, live: LiveRun) -> None:
        self._lab, self._live = lab, live
        self._lock = threading.Lock()
        self._not_before = 0.0
        self._view: dict[str, Any] = _NOTHING | {"changes": -1}

    def to_json(self) -> dict[str, Any]:
        """The latest view. While one request works a new one out, others get the last."""
        if self._lock.acquire(blocking=False):
            try:
                began = time.monotonic()
                due = began >= self._not_before or self._live.outcome
                if due and self._view["changes"] != self._live.changes:
                    self._view = self._work_out()
                    now = time.monotonic()
                    self._not_before = now + max(SHORTEST_REST, REST_FACTOR * (now - began))
            finally:
                self._lock.release()
        return self._view

    def _work_out(self) -> dict[str, Any]:
        live = self._live
        view = _NOTHING | {"changes": live.changes}
        if live.run is None:
            return view
        with Store(self._lab.store) as store:
            figures = reading_figures(load_readings(store, live.run))
            try:
                evaluated = evaluate_run(store, live.run, live.method)
            except EXPECTED:  # there is no result yet
                return view | {"figures": figures}
        results = evaluated.document["results"]
        return view | {
            "coverage": f", ± U for {100 * results[-1]['probability']:.4g} % coverage",
            "results": [
                {
                    "name": notation.result_name(result),
                    "value": notation.interval(result["value"], result["U"], result),
                }
                for result in (results if len(results) <= _HEADLINES else results[-1:])
            ],
            "figures": [*result_figures(evaluated.document, evaluated.evaluation), *figures],
            "warnings": [warned(warning) for warning in evaluated.document["warnings"]],
        }
