"""A function's version: its digest, together with what the user calls it.

A spec keeps both as `HASH:STATED`. Releases before 0.3 kept a bare hash, made by another rule.
"""

import re


def versioned_digest(digest: str, stated: str) -> str:
    return f"{digest}:{re.sub(r'[^A-Za-z0-9._-]', '_', stated)[:40]}"


def version_of(digest: str) -> str:
    """Return it as rows and figures show it, such as `3f2a1b9c` or `2.1+3f2a1b9c`."""
    stated = digest.partition(":")[2]
    return f"{stated}+{digest[:8]}" if stated else digest[:8]


def is_by_earlier_rule(digest: str) -> bool:
    return ":" not in digest
