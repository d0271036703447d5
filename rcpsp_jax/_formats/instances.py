"""Reads an instance in whichever format it is, and writes one in the format asked for."""

from pathlib import Path, PurePath

from rcpsp_jax._formats import patterson, psplib, table
from rcpsp_jax._formats.text import Text, load
from rcpsp_jax._instance.instance import Instance, require_single
from rcpsp_jax._runtime.errors import located
from rcpsp_jax._runtime.files import PathLike, write_atomically

_WRITERS = {"sm": psplib.dumps, "rcp": patterson.dumps, "csv": table.dumps}


def read(path: PathLike, *, capacities: table.Capacities = None, encoding: str | None = None) -> Instance:
    """Reads a PSPLIB file, a Patterson file or a task table, told apart by content.

    A source and sink that take no time and use nothing are left out. Raises `InputError`, naming the
    line and the cause, for anything that is malformed, ambiguous or not modelled.

    Args:
        path: The file.
        capacities: For a task table: by column name, or in column order. They override its capacity row.
        encoding: For a file in a legacy code page other than Windows-1252.
    """
    return parse(load(path, encoding), capacities)


def parse(text: Text, capacities: table.Capacities = None) -> Instance:
    name, is_psplib = PurePath(text.source).stem, psplib.recognises(text)
    if not is_psplib and (sheet := table.find(text)):
        return table.parse(sheet, name, capacities)
    instance = (psplib if is_psplib else patterson).parse(text, name)
    if capacities is not None:
        raise text.error(None, "capacities can be given only for a task table; this file has its own")
    return instance


def format_of(path: PathLike, format: str | None = None) -> str:
    chosen = (format or Path(path).suffix.removeprefix(".")).lower()
    if chosen not in _WRITERS:
        raise located(path, None, f"cannot write the format {chosen!r}; use one of {', '.join(_WRITERS)}")
    return chosen


def write(path: PathLike, instance: Instance, *, format: str | None = None) -> None:
    """Writes an instance as "sm", "rcp" or "csv"; by default as the extension says.

    The first two number the activities from 2 and hold no names.
    """
    require_single(instance)
    write_atomically(path, _WRITERS[format_of(path, format)](instance))
