"""The time left."""

from calbench.methods import Plan
from calbench.runner.control import Progress

PLAN_WEIGHT = 2  # the plan's estimate counts as this many timed observations


class Pace:
    def __init__(self, plan: Plan) -> None:
        self.total = plan.observations
        self._timed = PLAN_WEIGHT
        self._seconds = PLAN_WEIGHT * plan.duration / max(plan.observations, 1)

    def finished(self, seconds: float) -> None:
        self._timed += 1
        self._seconds += seconds

    def progress(self, done: int) -> Progress:
        total = max(self.total, done)
        return Progress(done, total, (total - done) * self._seconds / self._timed)
