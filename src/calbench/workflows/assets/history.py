"""An asset as it stands: its calibrations, its due date and its drift."""

import datetime
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from calbench.errors import BadInputError
from calbench.lab.assets import Asset, Calibration, Certified, due_date, is_simulated
from calbench.records import assets as records
from calbench.records.store import Store
from calbench.results import Point, notation
from calbench.workflows.assets.drift import DriftLine, drift_line
from calbench.workflows.assets.values import point_of, unit_of
from calbench.workflows.issuing.inherited import against_certificate

DUE_SOON = 30  # days


@dataclass(frozen=True)
class PastCalibration:
    calibration: Calibration
    due: datetime.date | None
    withdrawn: str  # why it is no longer used
    shortcomings: Sequence[str]  # what is known against it, or against one further up the chain

    @property
    def main(self) -> Certified | None:
        return self.calibration.main_value()

    @property
    def values(self) -> list[tuple[Certified, Point, str]]:
        """Each with its point, and as it is written with its U."""
        return [(v, point_of(v), _written(v)) for v in self.calibration.values]

    @property
    def text(self) -> str:
        count = len(self.calibration.values)
        if self.main is None:
            return f"{count} point{'s' * (count > 1)}" * bool(count)
        return _written(self.main) + f" and {count - 1} more" * (count > 1)

    def to_json(self) -> dict[str, Any]:
        state = {"withdrawn": self.withdrawn, "with_sources": self.calibration.archive is not None}
        own = self.calibration.model_dump(mode="json", exclude={"archive"})
        return own | _figures(self) | state | {"shortcomings": list(self.shortcomings)}


@dataclass(frozen=True, repr=False)
class AssetRecord:
    asset: Asset
    history: Sequence[PastCalibration]  # oldest first, withdrawn ones too
    drift_line: DriftLine | None = None  # it needs three calibrations
    notes: Sequence[str] = ()  # on what has just been entered

    @property
    def id(self) -> str:
        return self.asset.id

    @property
    def simulated(self) -> bool:
        return is_simulated(self.id)

    @property
    def standing(self) -> list[PastCalibration]:
        return [each for each in self.history if not each.withdrawn]

    @property
    def latest(self) -> PastCalibration | None:
        return self.standing[-1] if self.standing else None

    @property
    def due(self) -> datetime.date | None:
        return self.latest.due if self.latest else None

    @property
    def days_left(self) -> int | None:
        return (self.due - datetime.date.today()).days if self.due else None

    @property
    def status(self) -> str:
        if (left := self.days_left) is None:
            return "no due date" if self.latest else "not calibrated"
        return "overdue" if left < 0 else "due soon" if left <= DUE_SOON else "ok"

    @property
    def series(self) -> list[tuple[datetime.date, Certified]]:
        """The history of its one value, where it has one."""
        return [(each.calibration.calibrated, each.main) for each in self.standing if each.main]

    def to_json(self) -> dict[str, Any]:
        latest = self.latest.calibration if self.latest else None
        return {
            **self.asset.model_dump(include={"id", "kind", "description", "serial"}),
            **{key: getattr(self, key) for key in ("simulated", "status", "days_left")},
            "certificate": latest.certificate if latest else "",
            "calibrated": latest.calibrated.isoformat() if latest else None,
            **_figures(self.latest),
        }

    def whole_json(self) -> dict[str, Any]:
        line = json.loads(json.dumps(self.drift_line and asdict(self.drift_line), default=str))
        if line:  # as its certificates have it
            line["unit"] = self.series[-1][1].unit
        past = {"history": [each.to_json() for each in self.history], "drift_line": line}
        return self.asset.model_dump(mode="json") | self.to_json() | past

    def __repr__(self) -> str:
        return f"{self.id}: {self.latest.text if self.latest else 'no value'}, {self.status}"


def asset_record(store: Store, asset: Asset) -> AssetRecord:
    history = [
        PastCalibration(
            own,
            due_date(asset, own),
            entry.withdrawn,
            against_certificate(store, own.run, own.certificate) if own.run else [],
        )
        for entry in records.history(store, asset.id)
        if (own := entry.calibration)
    ]
    return AssetRecord(asset, history)


def with_drift(record: AssetRecord, on: datetime.date | None = None) -> AssetRecord:
    """The forecast is for the day `on`; else for today and for the due date."""
    today = datetime.date.today()
    days = [on] if on else sorted({today, max(record.due or today, today)})
    standing = [each.calibration for each in record.standing]
    return replace(record, drift_line=drift_line(record.asset, standing, days))


def plot_drift(record: AssetRecord, path: Path) -> None:
    from calbench.plots.drift import draw_drift

    if path.exists():
        raise BadInputError(f"{path} exists, and was not replaced. Choose another name.")
    if not (series := record.series):
        raise BadInputError(f"{record.id} has no history of one value to draw.")
    line = record.drift_line
    draw_drift(
        path,
        ", ".join(filter(None, [record.id, record.asset.description])),
        series[-1][1].unit,
        certified=[(day, value.value, value.U) for day, value in series],
        band=[(f.date, f.value, f.U) for f in line.band] if line else [],
        forecast=[(f.date, f.value, f.U) for f in line.forecast] if line else [],
        due=record.due,
    )


def _written(value: Certified) -> str:
    return notation.interval(value.value, value.U, unit_of(value))


def _figures(past: PastCalibration | None) -> dict[str, Any]:
    return {
        "due": past.due.isoformat() if past and past.due else None,
        **{key: getattr(past and past.main, key, None) for key in ("value", "unit", "U", "k")},
        "points": len(past.calibration.values) if past else 0,
    }
