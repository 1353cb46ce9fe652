"""The files of a results folder on a local or shared disk."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
from pyarrow import fs

from edgero_dist.errors import InputError

PART = ".part"
"""The suffix of a small file that is being written."""


class Disk:
    """Like `s3.Bucket`, it takes whole paths and raises `OSError`."""

    def __init__(self, root: str, staging: str) -> None:
        self._root, self._staging = Path(root), Path(staging)
        self._files = fs.LocalFileSystem()

    def listing(self, path: str, recursive: bool) -> list[fs.FileInfo]:
        if self._root.is_file():
            raise InputError(f"{self._root} is a file. Give a folder for the results.")
        selector = fs.FileSelector(path, allow_not_found=True, recursive=recursive)
        return self._files.get_file_info(selector)

    def read(self, path: str) -> bytes:
        return Path(path).read_bytes()

    def open(self, path: str) -> pa.NativeFile:
        return self._files.open_input_file(path)

    def write(self, path: str, data: bytes) -> None:
        try:
            self._write_once(path, data)
        except FileNotFoundError:  # Whoever has just claimed the folder cleared the draft away.
            self._write_once(path, data)

    def _write_once(self, path: str, data: bytes) -> None:
        draft = self.drafts() / f"edgero-{uuid.uuid4().hex}{PART}"
        try:
            draft.write_bytes(data)
            _sync(draft)
            self.move(str(draft), path)
        finally:
            draft.unlink(missing_ok=True)

    def delete(self, path: str) -> None:
        os.remove(path)

    def drafts(self) -> Path:
        """Return the local folder in which files are built: the one in which they are staged."""
        self._staging.mkdir(parents=True, exist_ok=True)
        return self._staging

    def stage(self, draft: Path, path: str) -> None:
        _sync(draft)

    def move(self, source: str, path: str) -> None:
        target = Path(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        os.replace(source, target)
        for parent in target.parents[: len(target.parts) - len(self._root.parts)]:
            with suppress(OSError):  # Some network file systems cannot sync a directory.
                _sync(parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
