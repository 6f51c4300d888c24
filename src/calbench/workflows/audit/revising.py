"""Reviewing a finished run: leaving an observation out, and verifying what is stored."""

import time
from collections.abc import Mapping

from calbench.errors import BadInputError, MeasurementError, StoreError
from calbench.records import runs
from calbench.records.readings import exclude
from calbench.records.runs import RunInfo
from calbench.records.store import Store
from calbench.uncertainty import UncertaintyError
from calbench.workflows.audit.verifying import Verification, altered_records, verify
from calbench.workflows.issuing.draft import finished_result
from calbench.workflows.runs.evaluating import conclude
from calbench.workflows.runs.preparing import bind

__all__ = ["Verification", "exclude_observation", "verify"]


def exclude_observation(
    store: Store, run: RunInfo, observation: str, *, reason: str, by: str
) -> None:
    """Store a new revision of the result without that observation. Nothing is deleted.

    An issued certificate stays as it is, and then needs an amendment.
    """
    if not (reason + by).isprintable():
        raise BadInputError("The reason and the name are one line of text each.")
    with store.transaction():
        earlier = finished_result(store, run).document["results"]
        if altered := altered_records(store, run):  # a new revision would seal the alteration in
            raise StoreError(" ".join([*altered, "Nothing is excluded. Restore a backup."]))

        def truth(name: str, point: Mapping[str, float]) -> float | None:
            same = (r for r in earlier if r["name"] == name and r["point"] == dict(point))
            return next((result.get("truth") for result in same), None)

        now = time.time()
        exclude(store, run, observation.strip(), reason=reason, person=by, time=now)
        try:
            conclude(store, run, bind(runs.load_setup(store, run)), time=now, truth=truth)
        except (MeasurementError, UncertaintyError) as error:
            raise BadInputError(
                f'Without observation "{observation}", {run.id} would have no result, so it is '
                f"not excluded. {error}"
            ) from error
