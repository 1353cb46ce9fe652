"""The one place where files become bytes and bytes become text."""

import codecs
import os
import stat
from pathlib import Path

from edgero_dist.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # first: it starts like UTF-16's mark
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path | str, limit: int, what: str) -> bytes:
    """Read a regular file of at most `limit` bytes. `what` names its role, such as "spec"."""
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "not a regular file"
            raise InputError(f"The {what} {path} is {kind}; give the path of a file.")
        if status.st_size <= limit:
            with open(path, "rb") as file:
                if len(data := file.read(limit + 1)) <= limit:
                    return data
    except FileNotFoundError:
        raise InputError(f"The {what} {path} does not exist; check the path.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"The {what} {path} cannot be read: {cause}.") from None
    raise InputError(
        f"The {what} {path} has {status.st_size:,} bytes, above the limit of {limit:,}; "
        "make it smaller."
    )


def decode(data: bytes, name: str) -> str:
    """Return a file's text, without its byte-order mark."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
