"""Stored results and assets as uncertain values, with their sources, for model files."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from calbench.errors import BadInputError
from calbench.lab.assets import Asset, Calibration, Certified, due_date, is_simulated
from calbench.lab.folder import Lab
from calbench.lab.models import StoredInput
from calbench.lab.values import UncertainValue
from calbench.records import assets, runs
from calbench.records.store import Store
from calbench.results.notation import result_name
from calbench.results.shortcomings import SHORTCOMINGS
from calbench.tables import parse_quantity
from calbench.uncertainty import Caution, Uncertain, loads

UNITS = {"range": "V", "voltage": "V", "current": "A", "frequency": "Hz"}  # of a point's keys
_MOST_OFFERED = 6


def pick(
    results: Sequence[Mapping[str, Any]], name: str | None, point: Mapping[str, Any], where: str
) -> int:
    """The place of the one result that has this name, and this much of a point."""

    def is_at(key: str, written: Any, own: Mapping[str, Any]) -> bool:
        if key not in own or isinstance(own[key], str):
            return bool(own.get(key) == written)
        return math.isclose(own[key], parse_quantity(written, UNITS.get(key, "1")), rel_tol=1e-9)

    found = [
        place
        for place, result in enumerate(results)
        if name in (None, result["name"]) and all(is_at(*p, result["point"]) for p in point.items())
    ]
    if len(found) != 1:
        offered = [result_name(results[place]) for place in found or range(len(results))]
        listed = "; ".join(offered[:_MOST_OFFERED]) + "; …" * (len(offered) > _MOST_OFFERED)
        problem = f"{len(found)} such results" if found else "no such result"
        raise BadInputError(f"{where} has {problem}. Choose by result and point among: {listed}.")
    return found[0]


def certified_source(asset: Asset, calibration: Calibration, value: Certified) -> Uncertain:
    """A value from a certificate. A single one has the source that runs against it have."""
    from calbench.methods.common.standards import as_source, calibration_key

    if kept := calibration.sources([value]):
        return kept[value.key]
    stated = UncertainValue.model_validate(value.written()).stated()
    key = calibration_key(asset.id, stated.value, stated.u, simulated=is_simulated(asset.id))
    if value != calibration.main_value():
        key += f"/{value.name}/{value.point}"
    return as_source(stated, label=f"{asset.id} certificate", id=key)


@dataclass
class StoredInputs:
    """Finds what a model file names, and remembers what there is to say about it."""

    lab: Lab
    simulated: list[str] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)

    def __call__(self, wanted: StoredInput) -> Uncertain:
        if not self.lab.store.exists():
            raise BadInputError(f"the lab {self.lab.path} has no records. Name one with --lab.")
        with Store(self.lab.store) as store:
            if wanted.run is not None:
                return self._result(store, runs.find_run(store, wanted.run), wanted)
            return self._asset(store, assets.find_asset(store, wanted.asset or ""), wanted)

    @property
    def warnings(self) -> list[Caution]:
        names = ", ".join(dict.fromkeys(self.simulated))
        marked = [Caution("simulated", f"SIMULATED: this rests on {names}.")] if names else []
        return [*marked, *dict.fromkeys(self.cautions)]

    def _result(self, store: Store, run: runs.RunInfo, wanted: StoredInput) -> Uncertain:
        # Here, since it brings in pandas, which most model files do not need.
        from calbench.records.results import intact_revisions, load_result

        if (stored := load_result(store, run)) is None:
            raise BadInputError(f"{run.id} is {run.status}, and has no result yet.")
        if not intact_revisions(store, run)[stored.revision]:
            raise BadInputError(f"its result has been altered. See: calbench verify {run.id}")
        self.simulated += [run.id] * run.simulated
        self.cautions += [
            Caution(warning["code"], f"{run.id}: {warning['message']}")
            for warning in stored.document["warnings"]
            if warning["code"] in (*SHORTCOMINGS, "out-of-calibration")
        ]
        place = pick(stored.document["results"], wanted.result, wanted.point, run.id)
        return loads(stored.archive)[str(place)]

    def _asset(self, store: Store, asset: Asset, wanted: StoredInput) -> Uncertain:
        today = datetime.date.today()
        calibration = assets.calibration_on(store, asset.id, datetime.date.max)
        if calibration is None or not calibration.values:
            raise BadInputError(f"{asset.id} has no calibration with a value.")
        self.simulated += [asset.id] * is_simulated(asset.id)
        if (due := due_date(asset, calibration)) and due < today:
            message = f"{asset.id} was due for calibration on {due}."
            self.cautions.append(Caution("out-of-calibration", message))
        if asset.drift or asset.alpha or asset.beta:
            message = f"{asset.id} enters as certified, with no drift or temperature correction."
            self.cautions.append(Caution("as-certified", message))
        value = None if wanted.result or wanted.point else calibration.main_value()
        if value is None:
            listed = [each.model_dump() for each in calibration.values]
            value = calibration.values[pick(listed, wanted.result, wanted.point, asset.id)]
        return certified_source(asset, calibration, value)
