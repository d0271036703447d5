"""Reads an instance in whichever format it is, and writes one in the format asked for."""

from collections.abc import Callable, Collection
from pathlib import Path, PurePath
from typing import NamedTuple

from rcpsp_jax._formats import json_text, patterson, psplib, rcpsp_max, table, whole
from rcpsp_jax._formats.text import Text, load
from rcpsp_jax._instance.instance import Instance, require_single
from rcpsp_jax._instance.parts import NAMES
from rcpsp_jax._runtime.errors import InputError, located
from rcpsp_jax._runtime.files import PathLike, write_atomically

_ONE_RELEASE = "a release date"  # the same for every activity


class _Writer(NamedTuple):
    """A format that can be written."""

    dumps: Callable[[Instance], str]
    holds: Collection[str]  # of the wider model
    keeps_ids: bool


_EVERYTHING = (*NAMES.values(), _ONE_RELEASE)
WRITERS = {
    "sm": _Writer(psplib.dumps, [_ONE_RELEASE], keeps_ids=False),
    "mm": _Writer(psplib.dumps, [_ONE_RELEASE, NAMES["modes"]], keeps_ids=False),
    "rcp": _Writer(patterson.dumps, [], keeps_ids=False),
    "csv": _Writer(table.dumps, _EVERYTHING, keeps_ids=True),
    "json": _Writer(whole.dumps, _EVERYTHING, keeps_ids=True),
}


def read(path: PathLike, *, capacities: table.Capacities = None, encoding: str | None = None) -> Instance:
    """Reads a PSPLIB, MMLIB, Patterson or RCPSP/max file, a task table, or our JSON, told apart by content.

    A source and sink that take no time and use nothing are left out. Raises `InputError`, naming the
    line and the cause, for anything that is malformed, ambiguous or not modelled.

    Args:
        path: The file.
        capacities: For a task table: by column name, or in column order. They override its capacity row.
        encoding: For a file in a legacy code page other than Windows-1252.
    """
    return parse(load(path, encoding), capacities)


def parse(text: Text, capacities: table.Capacities = None) -> Instance:
    name = PurePath(text.source).stem
    readers = [
        (json_text.is_json, whole.parse),
        (psplib.recognises, psplib.parse),
        (rcpsp_max.recognises, rcpsp_max.parse),
    ]
    reader = next((reader for recognises, reader in readers if recognises(text)), None)
    if reader is None and (sheet := table.find(text)):
        return table.parse(sheet, name, capacities)
    instance = (reader or patterson.parse)(text, name)
    if capacities is not None:
        raise text.error(None, "capacities can be given only for a task table; this file has its own")
    return instance


def format_of(path: PathLike, format: str | None = None) -> str:
    chosen = (format or Path(path).suffix.removeprefix(".")).lower()
    if chosen not in WRITERS:
        raise located(path, None, f"cannot write the format {chosen!r}; use one of {', '.join(WRITERS)}")
    return chosen


def write(path: PathLike, instance: Instance, *, format: str | None = None) -> None:
    """Writes an instance as "sm", "mm", "rcp", "csv" or "json"; by default as the extension says.

    The first three number the activities from 2 and hold no names. A format that cannot hold a part of the instance
    is refused. JSON holds all.
    """
    require_single(instance)
    chosen, parts = format_of(path, format), instance._parts.names()
    if len(set(instance.releases.tolist())) == 1:
        parts = [_ONE_RELEASE if part == NAMES["releases"] else part for part in parts]
    if lost := [part for part in parts if part not in WRITERS[chosen].holds]:
        others = (name for name, writer in WRITERS.items() if all(part in writer.holds for part in parts))
        raise located(path, None, f"the format {chosen!r} cannot hold {' or '.join(lost)}; use {' or '.join(others)}")
    try:
        content = WRITERS[chosen].dumps(instance)
    except InputError as error:
        raise located(path, None, f"{error}; use json") from None
    write_atomically(path, content)
