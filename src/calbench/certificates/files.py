"""A certificate's files: their contents, and writing them without harm to what is there."""

import os
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path, PureWindowsPath

from calbench.certificates.csv.writer import csv_files
from calbench.certificates.model import Certificate
from calbench.errors import BadInputError, StoreError

FORMATS = ("csv", "pdf", "dcc")


def render(
    certificate: Certificate, formats: Iterable[str] = ("csv",), *, dialect: str = "comma"
) -> dict[str, bytes]:
    """File names and contents. The same certificate always gives the same bytes."""
    wanted = {formats} if isinstance(formats, str) else set(formats)
    if unknown := sorted(wanted - set(FORMATS)):
        raise BadInputError(f'"{unknown[0]}" is not a certificate format. Use csv, pdf or dcc.')
    tables = csv_files(certificate, dialect)
    files = dict(tables) if "csv" in wanted else {}
    if wanted & {"pdf", "dcc"}:  # imported here, so that CSV alone stays quick
        from calbench.certificates.dcc.writer import dcc_file

        dcc = {"certificate.xml": dcc_file(certificate)}
        if "pdf" in wanted:
            from calbench.certificates.pdf.writer import pdf_file

            files["certificate.pdf"] = pdf_file(certificate, dcc | tables)
        if "dcc" in wanted:
            files |= dcc
    return files


def write_files(files: Mapping[str, bytes], folder: Path, *, overwrite: bool = False) -> list[Path]:
    """Put the files in the folder, each one whole or not at all, and return their paths.

    A file that is already there with the same content is left alone. One with other content is
    refused before anything is written, unless `overwrite` is set.
    """
    for name in files:
        if name in ("", "..") or PureWindowsPath(name).name != name:  # knows both / and \
            raise BadInputError(f'"{name}" is not a plain file name.')
    staged: dict[Path, Path] = {}
    try:
        pending = {
            folder / name: content
            for name, content in files.items()
            if not ((folder / name).is_file() and (folder / name).read_bytes() == content)
        }
        for path in pending:
            if path.is_dir() or (os.path.lexists(path) and not overwrite):
                raise _exists(path)
        folder.mkdir(parents=True, exist_ok=True)
        # Stage them all first: a full disk must not leave a new PDF beside an old CSV.
        for path, content in pending.items():
            staged[path] = folder / f".{path.name}.{secrets.token_hex(4)}.part"
            with staged[path].open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
        for path, temporary in staged.items():
            _publish(temporary, path, overwrite)
    except OSError as error:
        raise StoreError(
            f"Cannot write {error.filename2 or error.filename or folder}: {error.strerror}. "
            "Close any program that has the file open, or choose another folder."
        ) from error
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)
    return [folder / name for name in files]


def _publish(temporary: Path, path: Path, overwrite: bool) -> None:
    if not overwrite:
        try:
            path.hardlink_to(temporary)  # unlike a rename, this fails if another writer was first
        except FileExistsError:
            if path.read_bytes() != temporary.read_bytes():
                raise _exists(path) from None
            return
        except OSError:
            pass  # FAT and some network shares have no links
        else:
            return
    temporary.replace(path)


def _exists(path: Path) -> BadInputError:
    return BadInputError(
        f"{path} exists with different content, and was not replaced. "
        "Choose another folder, or ask to overwrite it."
    )
