"""The files of a results folder on S3, reached as the AWS configuration says.

This uses boto3 because Arrow's own client ignores AWS_CA_BUNDLE, proxies and a profile's endpoint.
"""

import io
import os
import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import boto3
import botocore.session
import pyarrow as pa
from boto3.s3.transfer import TransferConfig
from botocore import UNSIGNED, exceptions
from botocore.config import Config
from pyarrow import fs

from edgero_dist.errors import InputError

Result = TypeVar("Result")

PATIENCE_S = 600.0
"""How long a request is tried again, once the server has been seen to work."""
BRIEF_PATIENCE_S = 5.0
"""The same at the first contact, when the address may be wrong, and after an interrupt."""
_LONGEST_PAUSE_S = 5.0
_READ_AHEAD_BYTES = 2**18
_PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
_PASSING_CODES = {"InternalError", "RequestTimeout", "SlowDown", "ExpiredToken"}
_PASSING_ERRORS = (
    exceptions.ConnectionError,
    exceptions.HTTPClientError,
    exceptions.IncompleteReadError,
    exceptions.CredentialRetrievalError,
)
_CLIENT = Config(
    retries={"mode": "standard", "total_max_attempts": 1},
    connect_timeout=10,
    request_checksum_calculation="when_required",  # Many other servers refuse the newer ones.
    response_checksum_validation="when_required",
)
_TRANSFER = TransferConfig(multipart_threshold=2**25, multipart_chunksize=2**24, max_concurrency=4)


class Bucket:
    """Like `disk.Disk`, it takes whole paths, here BUCKET/KEY, and raises `OSError`."""

    def __init__(self, name: str, say: Callable[[str], None], hurried: Callable[[], bool]) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]+", name):
            raise InputError(f"{name!r} is not a bucket's name. Write s3://BUCKET/FOLDER.")
        self._name, self._say, self._hurried = name, say, hurried
        self._has_worked = self._gave_up = False
        self._next_warning = 0.0
        try:
            self._client = _connect()
        except (exceptions.BotoCoreError, ValueError) as error:
            raise OSError(str(error)) from None

    def listing(self, path: str, recursive: bool) -> list[fs.FileInfo]:
        prefix = f"{path}/".partition("/")[2]
        query = {"Bucket": self._name, "Prefix": prefix} | ({} if recursive else {"Delimiter": "/"})
        found = []
        while True:
            page = self._request(lambda: self._client.list_objects_v2(**query))
            for item in page.get("CommonPrefixes", ()):
                inner = f"{self._name}/{item['Prefix'][:-1]}"
                found.append(fs.FileInfo(inner, fs.FileType.Directory))
            for item in page.get("Contents", ()):
                if not item["Key"].endswith("/"):  # Other tools mark folders with such objects.
                    known = {"size": item["Size"], "mtime": item["LastModified"]}
                    inner = f"{self._name}/{item['Key']}"
                    found.append(fs.FileInfo(inner, fs.FileType.File, **known))
            if not page.get("IsTruncated"):
                return found
            query["ContinuationToken"] = page["NextContinuationToken"]

    def read(self, path: str) -> bytes:
        return self.get(path)[1]

    def get(self, path: str, **conditions: str) -> tuple[dict[str, Any], bytes]:
        """Return the headers and the bytes of an object, or of a range of it."""

        def fetch() -> tuple[dict[str, Any], bytes]:
            response = self._client.get_object(**self._object(path), **conditions)
            return response, response["Body"].read()

        return self._request(fetch)

    def open(self, path: str) -> pa.NativeFile:
        return pa.PythonFile(_ObjectReader(self, path), mode="r")

    def write(self, path: str, data: bytes) -> None:
        self._request(lambda: self._client.put_object(**self._object(path), Body=data))

    def delete(self, path: str) -> None:
        self._request(lambda: self._client.delete_object(**self._object(path)))

    def drafts(self) -> Path:
        return Path(tempfile.gettempdir())

    def stage(self, draft: Path, path: str) -> None:
        def upload() -> None:
            with draft.open("rb") as source:
                self._client.upload_fileobj(source, **self._object(path), Config=_TRANSFER)

        self._request(upload)
        draft.unlink()

    def move(self, source: str, path: str) -> None:
        original, copy = self._object(source), self._object(path)
        self._request(lambda: self._client.copy(original, **copy, Config=_TRANSFER))
        self.delete(source)

    def _object(self, path: str) -> dict[str, str]:
        return {"Bucket": self._name, "Key": path.partition("/")[2]}

    def _request(self, send: Callable[[], Result]) -> Result:
        """Send a request until it works, or fails for good. Every one is safe to repeat."""
        began = time.monotonic()
        while True:
            try:
                result = send()
            except exceptions.ClientError as error:
                code = error.response["Error"].get("Code")
                if code in ("NoSuchKey", "404"):
                    self._has_worked = True
                    raise FileNotFoundError(str(error)) from None
                status = error.response["ResponseMetadata"].get("HTTPStatusCode")
                if status not in _PASSING_STATUSES and code not in _PASSING_CODES:
                    raise OSError(str(error)) from None
                self._pause_or_give_up(error, time.monotonic() - began)
            except _PASSING_ERRORS as error:
                self._pause_or_give_up(error, time.monotonic() - began)
            except exceptions.BotoCoreError as error:
                raise OSError(str(error)) from None
            else:
                self._has_worked = True
                return result

    def _pause_or_give_up(self, error: Exception, waited_s: float) -> None:
        patient = self._has_worked and not self._hurried()
        if self._gave_up or waited_s >= (PATIENCE_S if patient else BRIEF_PATIENCE_S):
            self._gave_up = True  # So that tidying up does not wait all over again.
            raise OSError(f"{error} (tried for {waited_s:.0f} s)") from None
        if waited_s >= BRIEF_PATIENCE_S and time.monotonic() >= self._next_warning:
            self._next_warning = time.monotonic() + 60
            self._say(f"S3 is failing; trying for up to {PATIENCE_S / 60:.0f} minutes. {error}")
        time.sleep(min(0.1 + waited_s / 2, _LONGEST_PAUSE_S))


class _ObjectReader(io.RawIOBase):
    """One version of an object as a file. Parquet's many small reads share a few requests."""

    def __init__(self, bucket: Bucket, path: str) -> None:
        self._bucket, self._path = bucket, path
        headers, tail = bucket.get(path, Range=f"bytes=-{_READ_AHEAD_BYTES}")
        self._version = headers["ETag"]
        self._size = int(headers.get("ContentRange", f"/{len(tail)}").rpartition("/")[2])
        self._tail = self._latest = self._size - len(tail), tail
        self._position = 0

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        start = self._position
        end = self._size if size < 0 else min(start + size, self._size)
        if end <= start:
            return b""
        first, data = self._tail if start >= self._tail[0] else self._latest
        if start < first or end > first + len(data):
            wanted = f"bytes={start}-{max(end, start + _READ_AHEAD_BYTES) - 1}"
            _, data = self._bucket.get(self._path, Range=wanted, IfMatch=self._version)
            first, _ = self._latest = start, data
        self._position = end
        return data[start - first : end - first]


def _connect() -> Any:
    configuration = botocore.session.get_session()
    session = boto3.Session(botocore_session=configuration)
    region = os.environ.get("AWS_REGION") or session.region_name or "us-east-1"
    anonymous = session.client(
        "s3", region, config=_CLIENT.merge(Config(signature_version=UNSIGNED))
    )
    endpoint = urlsplit(anonymous.meta.endpoint_url)
    if endpoint.scheme not in ("http", "https"):
        raise InputError(f"The S3 endpoint is {endpoint.geturl()!r}. Write https://HOST[:PORT].")
    # Someone with their own server is not asking a cloud's metadata service for credentials.
    is_aws = re.search(r"\.(amazonaws\.com(\.cn)?|aws)$", endpoint.hostname or "")
    if not is_aws and os.environ.get("AWS_EC2_METADATA_DISABLED", "").lower() != "false":
        configuration.get_component("credential_provider").remove("iam-role")
    return session.client("s3", region, config=_CLIENT) if session.get_credentials() else anonymous
