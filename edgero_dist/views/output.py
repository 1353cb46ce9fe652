"""Write a file that the user named: whole or not at all, and never over stored results."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from edgero_dist.errors import InputError
from edgero_dist.results.folder import CLAIMS, FAILURES, MARKER, RUNS, SPECS, Folder, Location


@contextmanager
def writing(target: Location) -> Iterator[Path]:
    """Yield a path to fill. It becomes `target`, on disk or on S3, once the block ends well."""
    text = os.fspath(target)
    home, name = _split(text)
    is_stream = home.is_local and _is_stream(text)
    in_place = home.is_local and not is_stream
    final = Path(os.path.realpath(Path(home.root, name)) if in_place else f"{home.root}/{name}")
    _refuse_stored_results(home, final)
    draft = (final.parent if in_place else Path(tempfile.gettempdir())) / f".{uuid.uuid4().hex}"
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if in_place:
            os.replace(draft, final)
        elif is_stream:
            with draft.open("rb") as source, open(text, "wb") as sink:
                shutil.copyfileobj(source, sink)
        else:
            with home.explaining("write to"):
                home.publish(home.stage(draft), name)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(
            f"Cannot write {text}: {reason}. Check the path, its permissions and the free space."
        ) from None
    finally:
        if os.path.exists(draft):
            draft.unlink()


def check_files(targets: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuse, before any long work, files that cannot be written or that are among `inputs`."""
    kept = {os.path.realpath(path) for path in inputs}
    for target in targets:
        home, name = _split(target)
        if not home.is_local or _is_stream(target):
            continue
        path = Path(os.path.realpath(Path(home.root, name)))
        _refuse_stored_results(home, path)
        if str(path) in kept:
            raise InputError(f"{target} is an input of this run. Write somewhere else, to keep it.")
        nearest = next(folder for folder in path.parents if os.path.exists(folder))
        if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
            raise InputError(
                f"Cannot write {target}: {nearest} is no folder that you can write to."
            )


def _split(target: str) -> tuple[Folder, str]:
    parent, name = os.path.split(target)
    if not name or "\0" in target or os.path.isdir(target):
        raise InputError(f"Cannot write to {target!r}: it is not a file's name. Name a file.")
    return Folder(parent or "."), name


def _is_stream(target: str) -> bool:
    return os.path.exists(target) and not os.path.isfile(target)


def _refuse_stored_results(home: Folder, final: Path) -> None:
    """A stray table among the runs would be read as more runs."""
    for path in (final, *final.parents):
        if path.name not in (RUNS, FAILURES, SPECS, CLAIMS, MARKER):
            continue
        owner = Folder(path.parent if home.is_local else f"s3://{path.parent.as_posix()}")
        if owner.read(MARKER) is not None:
            raise InputError(
                f"{owner.location}/{path.name} belongs to a sweep's stored results. "
                f"Write {final.name} somewhere else."
            )
