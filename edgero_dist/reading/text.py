"""The one place where files become bytes and bytes become text."""

import codecs
import gzip
import io
import os
import re
import stat
import unicodedata
import zlib
from contextlib import suppress
from pathlib import Path

from edgero_dist.errors import InputError
from edgero_dist.reading.notes import Doubt
from edgero_dist.reading.read_options import ReadOptions
from edgero_dist.reading.records import RawInput

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # first: it starts like UTF-16's mark
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ALPHABETIC_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257")
_ASIAN_PAGES = ("cp932", "cp936", "cp949", "cp950")
CODE_PAGES = _ALPHABETIC_PAGES + _ASIAN_PAGES
_ASIAN_SCRIPTS = {"CJK", "HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "HANGUL"}
_WORD = re.compile(r"[^\x00-@\[-`{-\x7f\xa0–—‘’“”„«»…€°²µ·ºª®™]+")
_SAMPLE_BYTES = 100_000


def read_bytes(path: Path | str, limit: int, what: str) -> bytes:
    """Read a regular file of at most `limit` bytes. `what` names its role, such as "spec"."""
    try:
        status = os.stat(path)
        if stat.S_ISREG(status.st_mode) and status.st_size <= limit:
            with open(path, "rb") as file:
                if len(data := file.read(limit + 1)) <= limit:
                    return data
    except FileNotFoundError:
        raise InputError(f"The {what} {path} does not exist; check the path.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"The {what} {path} cannot be read: {cause}.") from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "not a regular file"
        raise InputError(f"The {what} {path} is {kind}; give the path of a file.")
    raise InputError(
        f"The {what} {path} has {status.st_size:,} bytes, above the limit of {limit:,}; "
        "make it smaller."
    )


def unpack(data: bytes, name: str, limit: int) -> bytes:
    """Undo gzip, if the data is packed with it, and hold what comes out to `limit` bytes."""
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(
                f"{name} is packed with gzip, but is damaged ({error}). Copy or export it again."
            ) from None
    if len(data) > limit:
        raise InputError(f"{name} holds more than the limit of {limit:,} bytes; make it smaller.")
    return data


def decode(data: bytes, name: str) -> str:
    """Return a file's text, without its byte-order mark."""
    return _decode_with_page(data, name)[0]


def _decode_with_page(
    data: bytes, name: str, options: ReadOptions | None = None
) -> tuple[str, str | None]:
    """Return a file's text and, unless it is Unicode, the code page that was guessed."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    marked = marked or (options.encoding if options else None)
    encoding, page = marked or _unmarked_utf16(data) or "utf-8", None
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        guess = None if marked or encoding != "utf-8" else _guess_code_page(data)
        if guess is None:
            line = data.count(b"\n", 0, error.start) + 1
            state = (
                options and f", or state its encoding as `encoding` under read.{options.parameter}"
            )
            raise InputError(
                f"{name}, line {line}: the text is not {encoding.upper()} and its encoding "
                f"cannot be told. Save the file as UTF-8{state or ''}."
            ) from None
        text, page = guess
    if "\0" in text:
        raise InputError(f"{name} is not a text file: it holds zero bytes. Save it as UTF-8 text.")
    return text.lstrip("\ufeff"), page


def read_text(data: bytes, raw: RawInput) -> str:
    """Return the text of a table or a graph, and note there any code page that was guessed."""
    text, page = _decode_with_page(data, raw.file, raw.options)
    if page:
        raw.code_page, advice = page, raw.options.advice(encoding=page)
        problem = f"{raw.file} is not Unicode; it was read as Windows code page {page[2:]}."
        mend = f"If its names look right, write {advice}; if not, put its encoding there."
        raw.notes.append(Doubt(f"{problem} {mend}"))
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) <= len(others) / 10:
            return encoding
    return None


def _guess_code_page(data: bytes) -> tuple[str, str] | None:
    """Choose the Windows code page under which most words look like words."""
    unusual = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(unusual)[:_SAMPLE_BYTES]
    oddness = {}
    for page in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            text = codecs.getincrementaldecoder(page)().decode(sample)
            words = {word for word in _WORD.findall(text) if not word.isascii()}
            oddness[page] = sum(not _is_word(word) for word in words) / max(len(words), 1)
            if page == "cp932" and re.search("[ぁ-ヺ]{2}", text):
                oddness[page] -= 0.01  # kana do not come about by chance
    best = [page for page, odd in oddness.items() if odd == min(oddness.values()) and odd < 0.5]
    # Nearly any bytes are words in several Asian pages, so these must win alone.
    if best and (best[0] in _ALPHABETIC_PAGES or len(best) == 1):
        with suppress(UnicodeDecodeError):
            return data.decode(best[0]), best[0]
    return None


def _is_word(word: str) -> bool:
    if not word.isalpha():
        return len(word) == 1  # a sign on its own, such as £ or ©
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
    if scripts <= _ASIAN_SCRIPTS:
        return True
    plain = sum(letter.isascii() for letter in word)
    if len(scripts) > 1 or (scripts == {"LATIN"} and len(word) > 2 and not plain):
        return False
    capitals_inside = any(letter.isupper() and not letter.isascii() for letter in word[1:])
    return scripts <= {"LATIN", "CYRILLIC", "GREEK"} and (word.isupper() or not capitals_inside)
