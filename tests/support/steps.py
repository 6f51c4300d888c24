"""Runs a test's own steps in place of a method's."""

import pytest

from calbench.methods.resistance.direct.method import DirectComparison
from calbench.runner.bench_run import BenchRun


class _Done(KeyboardInterrupt):
    """Ends the run before its readings are evaluated."""


def follow(go, steps, method=DirectComparison, *, to_the_end=False, **attendance):
    """`go` is a Rehearsal's start or resume. `steps` is given the method's run and its plan.

    With `to_the_end`, the runner also makes its checks of the last readings.
    """
    acquire_and_check = BenchRun.acquire

    def own_steps(self, run):
        steps(run, self.plan())
        if not to_the_end:
            raise _Done

    def acquire(run):
        acquire_and_check(run)
        raise _Done

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(method, "acquire", own_steps)
        patch.setattr(BenchRun, "acquire", acquire)
        with pytest.raises(_Done):
            go(**attendance)
