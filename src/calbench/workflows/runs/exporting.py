"""A run's raw readings, for use elsewhere."""

from typing import Any

import pandas as pd

from calbench.certificates.csv.writer import inert
from calbench.records.readings import load_readings
from calbench.records.runs import RunInfo, timestamp
from calbench.records.store import Store
from calbench.tables.cells import is_number


def readings_csv(store: Store, run: RunInfo) -> str:
    frame = _readings(store, run)
    for name in frame.columns:
        if not pd.api.types.is_numeric_dtype(frame[name]):
            texts = (cell for cell in frame[name].unique() if isinstance(cell, str))
            risky = {t: inert(t) for t in texts if inert(t) != t and not is_number(t)}
            frame[name] = frame[name].replace(risky) if risky else frame[name]
    return frame.to_csv(index=False, lineterminator="\n")


def readings_json(store: Store, run: RunInfo) -> list[dict[Any, Any]]:
    frame = _readings(store, run).astype(object)
    return frame.where(frame.notna(), None).to_dict("records")


def _readings(store: Store, run: RunInfo) -> pd.DataFrame:
    frame = load_readings(store, run)
    frame["time"] = frame["time"].map(lambda t: timestamp(t, "milliseconds"), na_action="ignore")
    frame.insert(0, "run", run.id)
    if run.simulated:
        frame["simulated"] = "SIMULATED"
    return frame
