"""Certificate files in the lab: where they go, and that none is lost or replaced unseen."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from calbench import certificates
from calbench.certificates import Certificate
from calbench.errors import StoreError
from calbench.lab.folder import Lab
from calbench.records.certificates import WrittenFile, record_files, recorded_files
from calbench.records.evidence import digest
from calbench.records.runs import RunInfo
from calbench.records.store import Store

FOLDER = "certificates"
EARLIER = "earlier-drafts"


def run_folder(lab: Lab, run: RunInfo) -> Path:
    return lab.path / FOLDER / run.id


def folder_of(lab: Lab, run: RunInfo, number: str) -> Path:
    """A draft lies in the run's folder, and each issued certificate in its own below that."""
    return run_folder(lab, run) / re.sub(r"[^\w-]", "_", number)


def earlier_drafts(lab: Lab, run: RunInfo) -> list[Path]:
    """The folders of drafts that were set aside, oldest first."""
    found = (run_folder(lab, run) / EARLIER).glob("*")
    return sorted(found, key=lambda path: (len(path.name), path.name))


def file_away(
    lab: Lab,
    store: Store,
    run: RunInfo,
    certificate: Certificate,
    files: Mapping[str, bytes],
    dialect: str = "comma",
    *,
    overwrite: bool = False,
) -> list[Path]:
    """Write the files, and keep their digests. `overwrite` applies to drafts only."""
    root, number = run_folder(lab, run), certificate.administration.number
    folder = folder_of(lab, run, number)
    if number and dialect != "comma":
        folder /= dialect
    edition = digest(certificates.certificate_to_json(replace(certificate, observations=())))
    with store.transaction():  # one writer at a time, here and in any other process
        known = {root / file.path: file for file in recorded_files(store, run)}
        stale = [path for path, f in known.items() if not f.number and f.edition != edition]
        wanted = dict(files)
        for name, content in files.items():
            path = folder / name
            if not path.is_file() or (found := path.read_bytes()) == content:
                continue
            if not number:
                stale.append(path)
            elif path in known and known[path].digest == digest(found):
                wanted[name] = found  # as issued; another typst gives other bytes
            else:
                raise StoreError(
                    f"{path} is not as it was issued, and an issued certificate is never "
                    "replaced. Move that file away, and write the certificate again."
                )
        replaced = {folder / name for name in files} if overwrite and not number else set()
        moved = _set_aside(root, [path for path in dict.fromkeys(stale) if path not in replaced])
        paths = certificates.write_files(wanted, folder, overwrite=bool(replaced))
        kept = [
            replace(known[old], path=new.relative_to(root).as_posix(), number=EARLIER)
            for old, new in moved.items()
            if old in known
        ]
        written = [
            WrittenFile(path.relative_to(root).as_posix(), digest(content), number, edition)
            for path, content in zip(paths, wanted.values(), strict=True)
        ]
        record_files(store, run, [*kept, *written], [known[p].path for p in stale if p in known])
    return paths


def _set_aside(root: Path, paths: list[Path]) -> dict[Path, Path]:
    if not (present := [path for path in paths if path.is_file()]):
        return {}
    folders = (root / EARLIER / str(n) for n in itertools.count(1))
    folder = next(each for each in folders if not each.exists())
    try:
        folder.mkdir(parents=True)
        return {path: path.rename(folder / path.name) for path in present}
    except OSError as error:
        raise StoreError(
            f"Cannot set the earlier draft {error.filename} aside: {error.strerror}. "
            "Close any program that has the file open."
        ) from error
