"""A results folder, on disk or on S3. A file appears in it whole or not at all."""

import errno
import json
import os
import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
from pyarrow import fs

from edgero_dist.errors import InputError
from edgero_dist.results.columns import FORMAT_VERSION
from edgero_dist.results.disk import Disk

if TYPE_CHECKING:
    from edgero_dist.results.s3 import Bucket

MARKER = "edgero.json"
RUNS, FAILURES, SPECS, CLAIMS, STAGING = "runs", "failures", "specs", "claims", ".staging"
FORGOTTEN, SUSPECTS = "forgotten", "suspects.json"
FIXED_RUNS = "fixed_placements"
"""A results folder of its own inside another, for the runs of `regret`."""
_MARK = json.dumps({"format_version": FORMAT_VERSION})
_LEFT_BY_SYSTEMS = {"lost+found", ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", ".gitignore"}
_LOG_NAME = re.compile(r"(?i)(^|[._-])(logs?|stdout|stderr)($|[._-])|\.(out|err)$")

Location = str | os.PathLike[str]


class Folder:
    """Files by names relative to the folder, with `/` between the parts.

    While S3 fails, requests are repeated and `say` is told so; only briefly, if `hurried`.
    """

    def __init__(
        self,
        location: Location,
        say: Callable[[str], None] = lambda _: None,
        hurried: Callable[[], bool] = lambda: False,
    ) -> None:
        self._storage: Disk | Bucket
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
            self._storage = Disk(self.root, self._path(STAGING))
        elif scheme[1]:
            from edgero_dist.results import s3  # boto3 takes a while to load.

            self.root = re.sub("/+", "/", text[scheme.end() :]).strip("/")
            self.location = f"s3://{self.root}"
            with self.explaining("reach"):
                self._storage = s3.Bucket(self.root.partition("/")[0], say, hurried)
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
    def create(cls, location: "Location | Folder") -> "Folder":
        """Open a results folder, or make one where nothing else is."""
        folder = location if isinstance(location, Folder) else cls(location)
        # Listed first, so that a driver which starts beside this one is not taken for a stranger.
        present = folder.listing("")
        if folder._is_marked():
            return folder
        if foreign := [info.base_name for info in present if not folder._is_incidental(info)]:
            raise InputError(
                f"{folder.location} is not a results folder, and holds other files such as "
                f"{foreign[0]!r}. Choose a new or empty folder.{folder._if_marker_was_lost()}"
            )
        folder.write(MARKER, f"{_MARK}\n".encode())
        return folder

    @property
    def fixed_runs_location(self) -> str:
        return f"{self.location.rstrip('/')}/{FIXED_RUNS}"

    def of_fixed_runs(self) -> "Folder | None":
        """Open the folder of `regret`'s runs, if that got as far as storing its spec."""
        has_any = self.names(f"{FIXED_RUNS}/{SPECS}", ".json")
        return Folder.open(self.fixed_runs_location) if has_any else None

    def listing(self, name: str, recursive: bool = False) -> list[fs.FileInfo]:
        """List a subfolder in order of name; an absent one is empty."""
        with self.explaining("read"):
            found = self._storage.listing(self._path(name), recursive)
        return sorted(found, key=lambda info: info.path)

    def names(self, name: str, suffix: str) -> list[str]:
        """Name the visible files of one kind anywhere under a subfolder."""
        return [
            info.path[len(self.root) :].lstrip("/")
            for info in self.listing(name, recursive=True)
            if info.is_file and info.path.endswith(suffix) and info.base_name[0] not in "._"
        ]

    def read(self, name: str) -> bytes | None:
        """Return a small file's contents, or None if it is absent."""
        with self.explaining("read"), suppress(FileNotFoundError, NotADirectoryError):
            return self._storage.read(self._path(name))
        return None

    def open_file(self, name: str) -> pa.NativeFile:
        return self._storage.open(self._path(name))

    def write(self, name: str, data: bytes) -> None:
        """Create or replace a small file."""
        with self.explaining("write to"):
            self._storage.write(self._path(name), data)

    def delete(self, name: str) -> None:
        with self.explaining("write to"), suppress(FileNotFoundError):
            self._storage.delete(self._path(name))

    def new_draft(self, suffix: str) -> Path:
        """Return an unused local path on which to build a file for `stage`."""
        return self._storage.drafts() / f"edgero-{uuid.uuid4().hex}{suffix}"

    def stage(self, draft: Path) -> str:
        """Make a draft durable inside the folder, out of readers' sight, and return its name."""
        name = f"{STAGING}/{draft.name}"
        self._storage.stage(draft, self._path(name))
        return name

    def publish(self, staged: str, name: str) -> None:
        """Move a staged file to its place in one step, over any file that is there."""
        self._storage.move(self._path(staged), self._path(name))

    @contextmanager
    def explaining(self, action: str) -> Iterator[None]:
        """Turn a fault of the storage into a message with its mend."""
        try:
            yield
        except (OSError, pa.ArrowInvalid) as error:
            number = getattr(error, "errno", None)
            reason = os.strerror(number) if number and self.is_local else str(error).strip()
            if number in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                where = "" if self.is_local else f" in {self._storage.drafts()}, or set TMPDIR,"
                mend = (
                    f"Free some space{where} and run the same command again; what is stored is "
                    "intact."
                )
            elif self.is_local:
                mend = "Check the path and its permissions, or choose another folder."
            else:
                mend = (
                    "Check that the bucket exists, and the AWS credentials, region and endpoint; "
                    "what is stored is intact."
                )
            raise InputError(
                f"Cannot {action} {self.location}: {reason.rstrip('.')}. {mend}"
            ) from None

    def _path(self, name: str) -> str:
        return f"{self.root}/{name}" if name else self.root

    def _is_incidental(self, info: fs.FileInfo) -> bool:
        """Whether a file is one that systems leave, or a log, as of this very command."""
        name = info.base_name
        if name in _LEFT_BY_SYSTEMS or name == STAGING or _LOG_NAME.search(name):
            return True
        for descriptor in (1, 2) if self.is_local else ():
            with suppress(OSError):
                if os.path.samestat(os.fstat(descriptor), os.stat(info.path)):
                    return True
        return bool(info.is_file and not info.size)  # As `tee` has just made it.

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
