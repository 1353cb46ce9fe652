"""Fill the template of a self-contained page, in which users' text stays text."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from edgero_dist import __version__
from edgero_dist.wording import counted, printable


def render_page(
    package: Any, template: str, filters: Mapping[str, Callable[..., Any]], **values: object
) -> str:
    """`template` is a file in `package`. It also gets `version`, `made` and `counted`."""
    templates = Environment(
        loader=PackageLoader(package, "."),
        autoescape=True,
        finalize=_without_control_characters,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"counted": counted, **filters}
    made = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
    return templates.get_template(template).render(values, version=__version__, made=made)


def _without_control_characters(value: object) -> object:
    if not isinstance(value, str) or hasattr(value, "__html__") or value.isprintable():
        return value
    return "\n".join(map(printable, value.expandtabs().splitlines()))
