"""How a cell names activities: by id or name, one or several."""

import re
from collections.abc import Sequence

from rcpsp_jax._formats.jobs import unsupported
from rcpsp_jax._formats.sheet import plain_id
from rcpsp_jax._formats.text import shortened
from rcpsp_jax._runtime.errors import InputError

_NOTHING = {"", "-", "–", "—", "none", "n/a", "na", "nan", "null"}
_SEPARATORS = [r"\n", ";", r"\|", ",", r"[;,|\n]", r"[;,|\s]"]
_LINK = re.compile(r"(.{1,200}?)\s?(fs|ss|ff|sf)?\s?([+-]\s?\d[\d.,]*\s?[a-z%]*)?", re.IGNORECASE)


class Directory:
    """Looks up activities by the ids and names that a file uses for them."""

    def __init__(self, ids: Sequence[str], titles: Sequence[str] = ()) -> None:
        self._tables: list[dict[str, list[int]]] = [{}, {}, {}, {}]
        for labels, exact, loose in zip([ids, titles], self._tables[:2], self._tables[2:], strict=True):
            for index, label in enumerate(labels):
                exact.setdefault(label, []).append(index)
                loose.setdefault(_loosely(label), []).append(index)

    def find(self, label: str) -> int | None:
        """The activity with this label. An id wins over a name, and an exact match over one in another letter case."""
        for table, key in zip(self._tables, [label, label, *[_loosely(label)] * 2], strict=True):
            if len(found := table.get(key, [])) > 1:
                raise InputError(f"{shortened(label)} may mean any of {len(found)} activities")
            if found:
                return found[0]
        return None

    def find_all(self, cell: str) -> list[int]:
        if cell and (only := self.find(cell)) is not None and (cell == plain_id(cell) or self.find("0") is None):
            return [only]
        if cell.casefold() in _NOTHING:
            return []
        unknown: list[list[str]] = []
        for separator in _SEPARATORS:
            parts = [part.strip() for part in re.split(separator, cell) if part.strip()]
            found = [self._find_link(part) for part in parts]
            if None not in found:
                return [index for index in found if index is not None]
            unknown.append([part for part, index in zip(parts, found, strict=True) if index is None])
        for part in unknown[-2] + unknown[-1]:
            if (link := _LINK.fullmatch(part)) and self.find(link[1]) is not None:
                raise InputError(unsupported("time lags and links other than finish-to-start", shortened(part)))
        raise InputError(f"{shortened(unknown[-2][0])} is an unknown activity")

    def _find_link(self, part: str) -> int | None:
        """Like `find`, but also takes a plain precedence as planning tools write it: 3FS or 3FS+0."""
        found = self.find(part)
        plain = re.fullmatch(r"(.+?)\s?fs(\s?\+\s?0\s?[a-z]*)?", part[:200], re.IGNORECASE)
        return self.find(plain[1]) if found is None and plain else found


def _loosely(label: str) -> str:
    label = " ".join(plain_id(label).casefold().split())
    return label.lstrip("0") or "0" if label.isdecimal() else label
