"""Reads a task table's links."""

import re
from typing import NamedTuple

from rcpsp_jax._formats.jobs import Job, Link
from rcpsp_jax._formats.references import Directory
from rcpsp_jax._formats.sheet import Row, Sheet, plain_id
from rcpsp_jax._formats.table.rows import is_blank, shared_cell
from rcpsp_jax._formats.text import shortened
from rcpsp_jax._instance.links import TYPES
from rcpsp_jax._runtime.errors import InputError

_UNITS = [
    ("h", "hr", "hrs", "hour", "hours"),
    ("min", "mins", "minute", "minutes"),
    ("w", "wk", "wks", "week", "weeks"),
]
_DAYS = ("d", "day", "days")


class Columns(NamedTuple):
    """Where the links stand. Lags and types in columns of their own are those of the predecessors."""

    predecessors: int | None
    successors: int | None
    lag: int | None
    type: int | None


def units_of(duration_heading: str) -> tuple[str, ...]:
    """The spellings of the durations' unit: days if the heading names none, and none if it names an unknown one."""
    said = set(re.findall(r"[^\W\d_]+", duration_heading.casefold())) - {"duration", "durations", "dur", "in"}
    return next((names for names in [_DAYS, *_UNITS] if said <= set(names)), ())


def connect(
    sheet: Sheet, jobs: list[Job], rows: list[list[Row]], columns: Columns, directory: Directory, units: tuple[str, ...]
) -> None:
    """Gives the jobs their successors."""
    for index, (job, own_rows) in enumerate(zip(jobs, rows, strict=True)):
        cells = [shared_cell(sheet, job.id, own_rows, column) for column in columns]
        found = []
        for line, cell in cells[:2]:
            try:
                found.append(directory.find_all(cell, units))
            except InputError as error:
                raise sheet.text.error(line, f"in the links of {job.id}, {error}") from None
        for link in _with_details(sheet, job.id, found[0], *cells[2:]):
            jobs[link.job].successors.append(link._replace(job=index))
        job.successors.extend(found[1])


def _with_details(
    sheet: Sheet, label: str, links: list[Link], lags: tuple[int, str], types: tuple[int, str]
) -> list[Link]:
    """A cell of lags, or of types, has one entry for all the links, or one for each."""
    text = sheet.text
    for field, (line, cell) in [("lag", lags), ("type", types)]:
        if is_blank(cell) or plain_id(cell).upper() in ("0", "FS"):
            continue
        entries = re.split(r"[\s;,|]+", cell) if len(links) > 1 and plain_id(cell) == cell else [cell]
        if not links or len(entries) not in (1, len(links)):
            raise text.error(
                line, f"{label} has {len(links)} predecessors, and {len(entries)} entries for their {field}s"
            )
        for at, link in enumerate(links):
            entry, what = entries[at % len(entries)], f"the {field} of a link of {label}"
            value = text.whole(line, entry, what, signed=True) if field == "lag" else entry.upper()
            if field == "type" and value not in TYPES:
                raise text.error(line, f"{what} is {shortened(entry)}, not one of {', '.join(TYPES)}")
            if getattr(link, field) not in (value, Link._field_defaults[field]):
                raise text.error(line, f"{what} is given twice, as {getattr(link, field)} and as {value}")
            links[at] = link._replace(**{field: value})  # type: ignore[arg-type]
    return links
