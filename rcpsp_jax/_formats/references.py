"""How a cell names activities: by id or name, one or several, and with the type and lag of a link."""

import re
from collections.abc import Collection, Sequence

from rcpsp_jax._formats.jobs import Link
from rcpsp_jax._formats.sheet import plain_id
from rcpsp_jax._formats.text import shortened
from rcpsp_jax._runtime.errors import InputError

_NOTHING = {"", "-", "–", "—", "none", "n/a", "na", "nan", "null"}
_SEPARATORS = [r"\n", ";", r"\|", ",", r"[;,|\n]", r"[;,|\s]"]
_LINK = re.compile(r"(.{1,200}?)\s?(fs|ss|ff|sf)?\s?(?:([+−-])\s?(\d[\d.,]{0,20})\s?([a-z%]*))?", re.IGNORECASE)
_TYPED_LINK = re.compile(_LINK.pattern.replace("sf)?", "sf)"), re.IGNORECASE)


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

    def find_all(self, cell: str, units: Collection[str] = ()) -> list[Link]:
        """The links in a cell, such as `2; 3SS; 4FS+2`. A lag may have one of these units, which are the durations'."""
        if cell and (only := self.find(cell)) is not None and (cell == plain_id(cell) or self.find("0") is None):
            return [Link(only)]
        if cell.casefold() in _NOTHING:
            return []
        unknown: list[list[str]] = []
        for separator in _SEPARATORS:
            parts = [part.strip() for part in re.split(separator, cell) if part.strip()]
            found = [self._find_link(part, units) for part in parts]
            if None not in found:
                return [link for link in found if link is not None]
            unknown.append([part for part, link in zip(parts, found, strict=True) if link is None])
        for part in unknown[-2] + unknown[-1]:
            if (link := _LINK.fullmatch(part)) and self.find(link[1]) is not None:
                raise InputError(
                    f"{shortened(part)} is not clear; write a time lag after the link's type, as a whole number in "
                    f"the durations' unit, such as {link[1]}FS+2"
                )
        raise InputError(f"{shortened(unknown[-2][0])} is an unknown activity")

    def _find_link(self, part: str, units: Collection[str]) -> Link | None:
        if (found := self.find(part)) is not None:
            return Link(found)
        if not (link := _TYPED_LINK.fullmatch(part)) or (found := self.find(link[1])) is None:
            return None
        _, kind, sign, number, unit = link.groups("")
        digits = number if re.search(r"[.,]000$", number) else plain_id(number)  # 1.000 may be a thousand
        if not re.fullmatch(r"[0-9]{0,10}", digits) or (int(digits or 0) and unit and unit.casefold() not in units):
            return None
        return Link(found, kind.upper(), int(digits or 0) * (1 if sign == "+" else -1))


def _loosely(label: str) -> str:
    label = " ".join(plain_id(label).casefold().split())
    return label.lstrip("0") or "0" if label.isdecimal() else label
