"""What there is to run, and to run it on."""

from pathlib import Path
from typing import Any

from calbench.errors import BadInputError
from calbench.lab.files import read_toml
from calbench.lab.folder import Kind, Lab
from calbench.methods import find_method, method_names

_HEADINGS: dict[Kind, str] = {
    "procedure": "procedures",
    "bench": "benches",
    "datasheet": "datasheets",
    "model": "models",
}


def catalogue(lab: Lab) -> dict[str, list[dict[str, Any]]]:
    """A broken file is listed with what is wrong, so that it hides no other."""
    found = {
        heading: [
            {"name": name, "description": _describe(path), "own": lab.path in path.parents}
            for name, path in lab.files(kind).items()
        ]
        for kind, heading in _HEADINGS.items()
    }
    found["methods"] = [
        {"name": name, "description": _title(name), "own": False} for name in method_names()
    ]
    return found


def _title(method: str) -> str:
    try:
        return find_method(method).title
    except BadInputError as error:
        return f"UNREADABLE: {error}"


def _describe(path: Path) -> str:
    try:
        data = read_toml(path)
    except BadInputError as error:
        return f"UNREADABLE: {error}"
    return str(data.get("description") or data.get("name") or "")
