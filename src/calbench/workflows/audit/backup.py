"""A copy of a whole lab in one file, made while it is in use."""

import os
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

from calbench.errors import BadInputError, StoreError
from calbench.lab.folder import Lab
from calbench.records.certificates import files_state
from calbench.records.soundness import require_sound
from calbench.records.store import Store

_STORE_ONLY = (".sqlite", ".sqlite3", ".db")
_ATTEMPTS = 5


@dataclass(frozen=True)
class Backup:
    path: Path
    files: int
    notes: tuple[str, ...]

    def to_json(self) -> dict[str, object]:
        return {"file": str(self.path), "files": self.files, "notes": list(self.notes)}


def back_up(lab: Lab, target: Path) -> Backup:
    """A zip of the store, the lab's own files and its certificates. Nothing is overwritten.

    A name that ends in .sqlite or .db gets the store alone.
    """
    if not lab.store.exists() and not any(lab.path.glob("**/*.toml")):
        raise BadInputError(
            f"There is no lab in {lab.path}.", advice="Name another.", code="not-a-lab"
        )
    if target.resolve().is_relative_to(lab.path.resolve()):
        raise BadInputError(f"{target} is inside the lab, and would be lost with it. Go elsewhere.")
    if os.path.lexists(target):
        raise _exists(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with (
            tempfile.TemporaryDirectory(prefix=".calbench-", dir=target.parent) as scratch,
            Store(lab.store) as store,
        ):
            made, files, notes = _stage(lab, store, Path(scratch), target.suffix.lower())
            with made.open("r+b") as stream:
                os.fsync(stream.fileno())
            target.touch(exist_ok=False)  # claims the name, on any file system
            made.replace(target)
    except FileExistsError as error:
        raise _exists(Path(error.filename)) from error
    except OSError as error:
        raise StoreError(
            f"No backup was made: {error.filename or target}: {error.strerror}."
        ) from error
    return Backup(target, files, notes)


def _stage(lab: Lab, store: Store, scratch: Path, suffix: str) -> tuple[Path, int, tuple[str, ...]]:
    for attempt in range(_ATTEMPTS):
        copy, archive = scratch / f"{attempt}.sqlite", scratch / "lab.zip"
        state = files_state(store)
        store.copy_to(copy)
        require_sound(copy, lab.store)
        if suffix in _STORE_ONLY:
            return copy, 1, ("This is the store alone. A name ending in .zip gets the whole lab.",)
        paths, notes = _contents(lab)
        try:
            with zipfile.ZipFile(
                archive, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
            ) as out:
                out.write(copy, lab.store.name)
                for path in paths:
                    out.write(path, path.relative_to(lab.path).as_posix())
        except FileNotFoundError:
            if files_state(store) == state:
                raise
        # No lock is held, so that no run waits. A certificate written meanwhile would not match.
        if files_state(store) == state:
            return archive, 1 + len(paths), notes
        copy.unlink()
    raise StoreError("Certificates kept being written during the backup. Try again in a while.")


def _contents(lab: Lab) -> tuple[list[Path], tuple[str, ...]]:
    live = {lab.store.with_name(lab.store.name + end) for end in ("", "-wal", "-shm", "-journal")}
    paths, notes = [], []

    def unreadable(error: OSError) -> None:
        raise error

    for folder, folders, names in os.walk(lab.path, onerror=unreadable):
        if Path(folder) == lab.path / "locks":
            continue
        for path in (Path(folder, name) for name in sorted([*names, *folders])):
            if path in live or path.suffix == ".part":
                continue
            if path.is_file():
                paths.append(path)
            elif path.is_symlink():
                notes.append(f"{path} is a link to a folder, or to nothing, and is not copied.")
    return paths, tuple(notes)


def _exists(path: Path) -> BadInputError:
    return BadInputError(f"{path} exists, and a backup never replaces a file. Choose another name.")
