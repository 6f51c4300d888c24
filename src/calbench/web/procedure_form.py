"""The form of one procedure: what may be changed for a single run, and where its errors go."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from calbench.errors import BadInputError, CalbenchError, InvalidKeysError
from calbench.lab.bench import Bench
from calbench.lab.files import read_toml, validate
from calbench.lab.folder import Kind, Lab
from calbench.lab.procedure import Conditions, Item, Job, Procedure, load_procedure
from calbench.methods import Method, find_method
from calbench.records.assets import all_assets
from calbench.records.store import Store
from calbench.web.failures import EXPECTED, explained
from calbench.web.fields import Field, fields_of, settings_from
from calbench.workflows.runs.preparing import prepare

SIMULATED = "/simulated"  # the bench that the procedure names; no file can have this name
_ITEM = ("id", "description", "nominal", "manufacturer", "model", "serial")
_JOB = ("customer", "customer_address", "operator", "remarks")


def named_file(lab: Lab, kind: Kind, name: str) -> Path:
    """A browser names a file from the lab's list, and never gives a path."""
    if (path := lab.files(kind).get(name)) is None:
        raise BadInputError(f'There is no {kind} "{name}" in this lab.')
    return path


def real_benches(lab: Lab) -> dict[str, str]:
    """Names and descriptions. A broken bench is offered too, so that choosing it says why."""
    found = {}
    for name, path in lab.files("bench").items():
        try:
            bench = validate(Bench, read_toml(path), path.name)
        except BadInputError:
            found[name] = f"{name} (has errors)"
        else:
            if bench.simulation is None:
                found[name] = f"{name}: {bench.description}" if bench.description else name
    return found


def _standard_fields(lab: Lab, procedure: Procedure) -> list[Field]:
    """A choice among the registered standards, if there are any."""
    try:
        with Store(lab.store if lab.store.exists() else None) as store:
            ids = [asset.id for asset in all_assets(store) if asset.kind == "standard"]
    except CalbenchError:  # the procedure's own standard can be used all the same
        return []
    own = procedure.standard
    text = f"As in the procedure: {own.asset or own.id or own.description or 'unnamed'}"
    choices = {choice: choice for choice in (text, *ids)}
    return [Field("standard.asset", "Asset", text, choices=choices, default=text)] if ids else []


class ProcedureForm:
    def __init__(self, lab: Lab, name: str, *, for_table: bool = False) -> None:
        self.name, self._lab = name, lab
        self._path = named_file(lab, "procedure", name)
        written = read_toml(self._path)
        self.procedure: Procedure = load_procedure(lab, self._path)
        self.method = find_method(self.procedure.method)
        job = (*_JOB, "date") if for_table else _JOB
        self.groups = {
            "Item": fields_of(Item, "item", written.get("item", {}), _ITEM),
            "Standard": _standard_fields(lab, self.procedure),
            "Job": fields_of(Job, "job", written.get("job", {}), job),
            "Ambient conditions": fields_of(
                Conditions, "conditions", written.get("conditions", {}), ("temperature", "humidity")
            ),
            "Parameters": fields_of(
                self.method.Parameters, "parameters", self.procedure.parameters
            ),
        }
        self.fields: list[Field] = [each for fields in self.groups.values() for each in fields]
        self.entries = {each.key: each.text for each in self.fields} | {"bench": ""}
        self.errors: dict[str, str] = {}  # by field; "" for those of no one field

    def fill(self, given: Mapping[str, Any]) -> None:
        """Take the form's own keys from what was sent, and no others."""
        for key in self.entries:
            if isinstance(text := given.get(key), str):
                self.entries[key] = text.replace("\r\n", "\n").strip()

    def prepare(self) -> Method[Any]:
        chosen = self.entries["bench"]
        own = None if chosen in ("", SIMULATED) else named_file(self._lab, "bench", chosen)
        settings = settings_from(self.fields, self.entries)
        return prepare(self._lab, self._path, bench=own, sim=chosen == SIMULATED, settings=settings)

    def blame(self, error: Exception) -> None:
        """Put each message beside its field, and the rest at the top."""
        if not isinstance(error, EXPECTED):
            raise error
        prefix = f"{self._path.name}, "
        lines = explained(error).splitlines()
        several = isinstance(error, InvalidKeysError)
        general = []
        for line in lines if several else ["\n".join(lines)]:
            place, _, text = line.removeprefix(prefix).partition(": ")
            key = place.partition("[")[0]
            if line.startswith(prefix) and key in self.entries and text:
                self.errors.setdefault(key, text[0].upper() + text[1:])
            else:
                general.append(line)
        self.errors[""] = "\n".join(general)
