"""Tries the `read` lines that a message offers on the file, before the user sees them."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from edgero_dist.errors import InputError
from edgero_dist.reading.option_checks import as_list, as_yaml
from edgero_dist.reading.read_options import ReadOptions, make_read_options

_MOST_BYTES = 8_000_000
"""All trials together read no more than this, so that a message never takes long."""
_MOST_TRIALS = 24
_MOST_FOLLOWERS = 6
_TEXT = r"""(?<!\w)'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_OFFER = r"""`read: \{(?:"(?:[^"\\]|\\.)*"|[^"`])*\}`"""
_TOKEN = re.compile(rf"(?P<offer>{_OFFER})|{_TEXT}|(?P<stop>[.;] )")


def offers_in(message: str) -> list[str]:
    return list(dict.fromkeys(token[0] for token in _TOKEN.finditer(message) if token["offer"]))


class Trials:
    """`fault_under` reads the file with some options, and returns what stops it, if anything."""

    def __init__(
        self, options: ReadOptions, size: int, fault_under: Callable[[ReadOptions], str | None]
    ) -> None:
        self._options, self._fault_under = options, fault_under
        self._most = min(_MOST_TRIALS, _MOST_BYTES // max(size, 1))
        self._faults: dict[str, str | None] = {}

    def pruned(self, message: str) -> str:
        """Leave out each offer that the file contradicts."""
        failing = {offer for offer in offers_in(message) if self._fails(offer, message)}
        return _without(message, failing) if failing else message

    def completed(self, message: str) -> str:
        """Where there is no choice, let one offer settle the faults that would follow it too."""
        if len(offers := offers_in(message := self.pruned(message))) != 1:
            return message
        last, followers = offers[0], list[str]()
        while len(followers) < _MOST_FOLLOWERS and (fault := self._fault_after(last)):
            following = offers_in(fault := self.pruned(fault))
            if len(following) != 1 or not self._builds_on(following[0], last):
                break
            known, wanted = _section(last), _section(following[0])
            news = {name: value for name, value in wanted.items() if known.get(name) != value}
            followers.append(fault.replace(following[0], f"`{as_yaml(news)[1:-1]}`"))
            last = following[0]
        more = f" That line also settles what would follow. {' '.join(followers)}"
        return message.replace(offers[0], last) + more * bool(followers)

    def _fails(self, offer: str, message: str) -> bool:
        """Whether an offer is refused, changes nothing, or could only be taken back."""
        if (fault := self._fault_after(offer)) is None:
            return False
        if re.sub(_OFFER, "", fault) == re.sub(_OFFER, "", message):
            return True
        if following := offers_in(fault):
            return not any(self._builds_on(each, offer) for each in following)
        return fault.startswith("read.")

    def _builds_on(self, later: str, earlier: str) -> bool:
        given, known = self._options.given, _section(earlier)
        news = {name: value for name, value in known.items() if given.get(name) != value}
        return later != earlier and _includes(_section(later), news)

    def _fault_after(self, offer: str) -> str | None:
        if offer not in self._faults and len(self._faults) < self._most:
            try:
                options = make_read_options(self._options.parameter, _section(offer))
                self._faults[offer] = self._fault_under(options)
            except InputError as error:
                self._faults[offer] = str(error)
        return self._faults.get(offer)


@lru_cache(maxsize=1024)
def _section(offer: str) -> Mapping[str, Any]:
    """Return an offer's options as a spec would read them."""
    from ruamel.yaml import YAML

    (options,) = YAML(typ="safe").load(offer[1:-1])["read"].values()
    return options


def _includes(whole: Any, part: Any) -> bool:
    if isinstance(part, Mapping):
        is_mapping = isinstance(whole, Mapping)
        return is_mapping and all(k in whole and _includes(whole[k], v) for k, v in part.items())
    return all(item in as_list(whole) for item in as_list(part))


def _without(message: str, offers: set[str]) -> str:
    """Drop the clauses that hold these offers, and keep the sentences whole."""
    cuts = [token.end() for token in _TOKEN.finditer(message) if token["stop"]]
    text = ""
    for start, end in zip([0, *cuts], [*cuts, None], strict=True):
        clause = message[start:end]
        if offers.isdisjoint(offers_in(clause)) or not start:
            now_leads = text.endswith(". ") and message[start - 2] == ";"
            text += clause[0].upper() + clause[1:] if now_leads else clause
        elif text.endswith("; ") and not clause.endswith("; "):
            text = text[:-2] + ". "
    return text.rstrip()
