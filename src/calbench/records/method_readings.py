"""A run's readings as they would be if some roles had never been read."""

import json
from collections.abc import Collection

import pandas as pd

from calbench.records.runs import RunInfo
from calbench.records.store import Store


def without_roles(
    store: Store, run: RunInfo, readings: pd.DataFrame, roles: Collection[str]
) -> pd.DataFrame:
    """The rest of `readings`, numbered anew: to a method, a gap means a reading that was lost."""
    if not (apart := readings["role"].isin(list(roles))).any():
        return readings
    own = readings.assign(reading=readings["reading"] - apart.cumsum())[~apart]
    # The rows without tags have turned a column of whole numbers into floats.
    stored = store.rows(
        "SELECT DISTINCT role, tags FROM readings WHERE run = ? AND reading <= ?",
        (run.key, int(readings["reading"].max())),
    )
    tags = pd.DataFrame([json.loads(text or "{}") for role, text in stored if role not in roles])
    return own.astype(dict(tags.dtypes)).reset_index(drop=True)
