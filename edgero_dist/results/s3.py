"""Reach an S3 bucket as the AWS environment variables say."""

import os
import re
from urllib.parse import urlsplit

from pyarrow import fs

from edgero_dist.errors import InputError

_NO_METADATA = "AWS_EC2_METADATA_DISABLED"


def connect(bucket: str) -> fs.FileSystem:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]+", bucket):
        raise InputError(f"{bucket!r} is not a bucket's name. Write s3://BUCKET/FOLDER.")
    region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    retries = fs.AwsStandardS3RetryStrategy(max_attempts=4)
    if not endpoint:
        region = region or fs.resolve_s3_region(bucket)
        return fs.S3FileSystem(region=region, retry_strategy=retries)

    parts = urlsplit(endpoint)
    if parts.scheme not in ("http", "https") or not parts.netloc:
        raise InputError(f"The S3 endpoint is {endpoint!r}. Write it as https://HOST[:PORT].")
    # Someone with their own server is not asking AWS for anything. The SDK reads this variable
    # while it builds its chain of credential providers, and has no argument for it.
    chosen = _NO_METADATA in os.environ
    os.environ.setdefault(_NO_METADATA, "true")
    try:
        return fs.S3FileSystem(
            region=region or "us-east-1",
            scheme=parts.scheme,
            endpoint_override=parts.netloc + parts.path.rstrip("/"),
            retry_strategy=retries,
        )
    finally:
        if not chosen:
            os.environ.pop(_NO_METADATA, None)
