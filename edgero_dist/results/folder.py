"""A results folder, on disk or on S3. A file appears in it whole or not at all."""

import errno
import json
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa
from pyarrow import fs

from edgero_dist.errors import InputError
from edgero_dist.results import s3
from edgero_dist.results.columns import FORMAT_VERSION

MARKER = "edgero.json"
RUNS, FAILURES, SPECS, CLAIMS, STAGING = "runs", "failures", "specs", "claims", ".staging"
_MARK = json.dumps({"format_version": FORMAT_VERSION})
_LEFT_BY_SYSTEMS = {"lost+found", ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", ".gitignore"}

Location = str | os.PathLike[str]


class Folder:
    """Files by names relative to the folder, with `/` between the parts."""

    def __init__(self, location: Location) -> None:
        self.location = text = os.fspath(location)
        if not text or "\0" in text:
            raise InputError(f"The results folder is {text!r}. Give a path or s3://BUCKET/FOLDER.")
        # A pathlib.Path has lost one of the two slashes.
        scheme = re.match(r"(?i)(s3):/+|([a-z][a-z0-9+]+)://", text)
        self.is_local = scheme is None
        if scheme is None:
            self.root = os.path.realpath(os.path.expanduser(text))
            if re.search("[\ud800-\udfff]", self.root):
                raise InputError(f"The path {self.root!r} is not UTF-8. Choose another folder.")
            self._files = fs.LocalFileSystem()
        elif scheme[1]:
            self.root = re.sub("/+", "/", text[scheme.end() :]).strip("/")
            self.location = f"s3://{self.root}"
            with self.explaining("reach"):
                self._files = s3.connect(self.root.partition("/")[0])
        else:
            raise InputError(f"Cannot keep results at {text}. Give a path or s3://BUCKET/FOLDER.")

    @classmethod
    def open(cls, location: Location) -> "Folder":
        """Open a folder that already holds a sweep."""
        folder = cls(location)
        if not folder._is_marked():
            raise InputError(
                f"{folder.location} is not a results folder: there is no {MARKER} in it. "
                f"Give the folder that `edgero run` had as --out.{folder._if_marker_was_lost()}"
            )
        return folder

    @classmethod
    def create(cls, location: Location) -> "Folder":
        """Open a results folder, or make one where nothing else is."""
        folder = cls(location)
        # Listed first, so that a driver which starts beside this one is not taken for a stranger.
        present = {info.base_name for info in folder.listing("")}
        if folder._is_marked():
            return folder
        if foreign := sorted(present - _LEFT_BY_SYSTEMS - {STAGING}):
            raise InputError(
                f"{folder.location} is not a results folder, and holds other files such as "
                f"{foreign[0]!r}. Choose a new or empty folder.{folder._if_marker_was_lost()}"
            )
        folder.write(MARKER, f"{_MARK}\n".encode())
        return folder

    def listing(self, name: str, recursive: bool = False) -> list[fs.FileInfo]:
        """List a subfolder in order of name; an absent one is empty."""
        selector = fs.FileSelector(self._path(name), allow_not_found=True, recursive=recursive)
        with self.explaining("read"):
            if self.is_local and os.path.isfile(self.root):
                raise InputError(f"{self.location} is a file. Give a folder for the results.")
            return sorted(self._files.get_file_info(selector), key=lambda info: info.path)

    def names(self, name: str, suffix: str) -> list[str]:
        """Name the visible files of one kind anywhere under a subfolder."""
        return [
            info.path[len(self.root) :].lstrip("/")
            for info in self.listing(name, recursive=True)
            if info.is_file and info.path.endswith(suffix) and info.base_name[0] not in "._"
        ]

    def read(self, name: str) -> bytes | None:
        """Return a small file's contents, or None if it is absent."""
        with (
            self.explaining("read"),
            suppress(FileNotFoundError, NotADirectoryError),
            self._files.open_input_stream(self._path(name), compression=None) as file,
        ):
            return file.read()
        return None

    def open_file(self, name: str) -> pa.NativeFile:
        return self._files.open_input_file(self._path(name))

    def write(self, name: str, data: bytes) -> None:
        """Create or replace a file."""
        with self.explaining("write to"):
            draft = self.new_draft()
            try:
                draft.write_bytes(data)
                self.publish(self.stage(draft), name)
            finally:
                draft.unlink(missing_ok=True)

    def delete(self, name: str) -> None:
        with self.explaining("write to"), suppress(FileNotFoundError):
            self._files.delete_file(self._path(name))

    def new_draft(self, suffix: str = ".part") -> Path:
        """Return an unused local path on which to build a file for `stage`."""
        home = Path(self._path(STAGING) if self.is_local else tempfile.gettempdir())
        home.mkdir(parents=True, exist_ok=True)
        return home / f"edgero-{uuid.uuid4().hex}{suffix}"

    def stage(self, draft: Path) -> str:
        """Make a draft durable inside the folder, out of readers' sight, and return its name."""
        name = f"{STAGING}/{draft.name}"
        if self.is_local:
            _sync(draft)
        else:
            # An error here can leave a partial object, which is why it is not yet in its place.
            with (
                draft.open("rb") as source,
                self._files.open_output_stream(self._path(name), compression=None) as target,
            ):
                shutil.copyfileobj(source, target, 1 << 20)
            draft.unlink()
        return name

    def publish(self, staged: str, name: str) -> None:
        """Move a staged file to its place in one step."""
        if not self.is_local:
            self._files.move(self._path(staged), self._path(name))
            return
        target = Path(self._path(name))
        target.parent.mkdir(parents=True, exist_ok=True)
        os.replace(self._path(staged), target)
        for parent in target.parents[: name.count("/") + 1]:
            with suppress(OSError):  # Some network file systems cannot sync a directory.
                _sync(parent)

    @contextmanager
    def explaining(self, action: str) -> Iterator[None]:
        """Turn a fault of the storage into a message with its mend."""
        try:
            yield
        except (OSError, pa.ArrowInvalid) as error:
            number = getattr(error, "errno", None)
            reason = os.strerror(number) if number and self.is_local else str(error).strip()
            if number in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                mend = "Free some space and run the same command again; what is stored is intact."
            elif self.is_local:
                mend = "Check the path and its permissions, or choose another folder."
            else:
                mend = "Check that the bucket exists, and the AWS credentials, region and endpoint."
            raise InputError(
                f"Cannot {action} {self.location}: {reason.rstrip('.')}. {mend}"
            ) from None

    def _path(self, name: str) -> str:
        return f"{self.root}/{name}" if name else self.root

    def _if_marker_was_lost(self) -> str:
        with suppress(InputError):
            if self.listing(RUNS) and self.listing(SPECS):
                return f" If it does hold results, add a file {MARKER} that reads {_MARK}."
        return ""

    def _is_marked(self) -> bool:
        if (data := self.read(MARKER)) is None:
            return False
        try:
            version = json.loads(data)["format_version"]
        except (ValueError, KeyError, TypeError, RecursionError):
            version = None
        if not isinstance(version, int):
            raise InputError(
                f"{self.location}/{MARKER} is damaged, or edgero did not write it. If the folder "
                f"does hold results, make the file read {_MARK}."
            )
        check_format(version, self.location)
        return True


def check_format(version: int, place: str) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{place} has format {version}, and this edgero reads up to {FORMAT_VERSION}. "
            "Upgrade edgero."
        )


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
