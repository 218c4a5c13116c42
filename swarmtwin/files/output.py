"""Writing results so that nothing is overwritten by accident and nothing half-written passes for whole."""

import csv
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import filelock

from swarmtwin.foundations.errors import InputError

DRAFT_SUFFIX = ".partial"  # follows the process number


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into an error that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror or error}). Free some space or choose another place."
        ) from None


@contextmanager
def locked(path: Path, lock_file: Path) -> Iterator[None]:
    """Hold `path` against other processes. The lock ends with this process, however that ends."""
    lock = filelock.FileLock(lock_file, blocking=False)
    with writing(path):
        lock_file.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(f"{path} is being written by another run. Wait for it or choose another --out.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            lock_file.unlink()
        lock.release()


def lock_file_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.lock")


def is_locked(lock_file: Path) -> bool:
    try:
        if lock_file.exists():
            with filelock.FileLock(lock_file, blocking=False):
                pass
    except OSError as error:
        return isinstance(error, filelock.Timeout)
    return False


def refuse_existing(path: Path, force: bool) -> None:
    with writing(path):
        if path.exists() and not force:
            raise InputError(f"{path} already exists. Choose another --out, or add --force to replace it.")


@contextmanager
def new_file(path: Path, force: bool = False) -> Iterator[Path]:
    """Claim `path` and yield a draft beside it, which takes its place if the block ends well.

    Entering fails at once if the place is taken or unwritable, so enter before the work that fills the file.
    """
    with writing(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a plain file. Give --out the name of a file.")
    with locked(path, lock_file_of(path)):
        refuse_existing(path, force)
        draft = path.with_name(f"{path.name}.{os.getpid()}{DRAFT_SUFFIX}")
        try:
            with writing(path):
                draft.touch()
                yield draft
                with draft.open("rb+") as file:
                    os.fsync(file.fileno())
                if path.exists() and not force:
                    kept = draft.rename(path.with_stem(f"{path.stem}-{os.getpid()}"))
                    raise InputError(f"{path} appeared meanwhile and was left alone. The result is in {kept}.")
                draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def write_text(path: Path, text: str, force: bool = False) -> None:
    with new_file(path, force) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Missing values are empty, and text that a spreadsheet would run as a formula gets an apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return f"'{value}" if value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else value
        return "" if value != value else value

    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(map(cell, row) for row in chain([header], rows))


def write_columns(path: Path, columns: Mapping[str, Sequence[Any]]) -> None:
    write_csv(path, list(columns), zip(*columns.values(), strict=True))


@contextmanager
def new_files(folder: Path, force: bool = False) -> Iterator[Path]:
    """Yield a draft folder, whose files move into `folder` if the block ends well and none would be overwritten."""
    with locked(folder, folder / ".lock"):
        draft = folder / f".{os.getpid()}{DRAFT_SUFFIX}"
        try:
            with writing(folder):
                draft.mkdir(exist_ok=True)
                yield draft
                for file in draft.iterdir():
                    refuse_existing(folder / file.name, force)
                for file in draft.iterdir():
                    file.replace(folder / file.name)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
