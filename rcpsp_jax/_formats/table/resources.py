"""Finds a task table's resource columns, with their capacities, changes and budgets."""

import warnings
from collections.abc import Mapping, Sequence

from rcpsp_jax._formats.jobs import Resources
from rcpsp_jax._formats.references import Directory
from rcpsp_jax._formats.sheet import Row, Sheet, heading
from rcpsp_jax._formats.table.headings import REMARKS, RESOURCE_IF_LIMITED
from rcpsp_jax._formats.table.rows import Limits, is_blank
from rcpsp_jax._formats.text import is_number
from rcpsp_jax._runtime.limits import MAX_RESOURCES

Capacities = Mapping[str, int] | Sequence[int] | None


def is_called_non_renewable(name: str) -> bool:
    return "nonrenewable" in name.casefold().replace("-", "").replace(" ", "")


def find(
    sheet: Sheet, columns: list[int], rows: list[Row], limits: Limits, given: Capacities
) -> tuple[Resources, list[int], list[int]]:
    """The resources among these columns, and the columns of demands and of costs. No number is dropped silently."""
    text, header = sheet.text, sheet.header
    text.within(sheet.line, len(columns), 2 * MAX_RESOURCES + 16, "columns")
    capacities, budgets = (_entries(sheet, columns, row) for row in (limits.capacity, limits.budget))
    line = limits.capacity[0] if limits.capacity else sheet.line
    candidates = [
        column
        for column in columns
        if column in capacities | budgets
        or (heading(header[column]) not in REMARKS and any(is_number(cells[column]) for _, cells in rows))
    ]
    for column, value in _by_column(sheet, columns, candidates, capacities | budgets, given).items():
        (budgets if column in budgets else capacities)[column] = line, str(value)
    for column in columns:
        name = header[column]
        if column in capacities and column in budgets:
            raise text.error(
                budgets[column][0], f"column {name!r} has both a capacity and a budget; give each a column"
            )
        if column in capacities and is_called_non_renewable(name):
            budgets[column] = capacities.pop(column)
        if column in capacities | budgets or heading(name) in RESOURCE_IF_LIMITED:
            continue
        if column in candidates:
            advice = "add a row named 'capacity', give --capacities, or remove the column"
            raise text.error(line, f"column {name!r} has no capacity; {advice}")
        if heading(name) not in REMARKS and any(cells[column] for _, cells in rows):
            warn_of_unused(sheet, column)
    renewable, others = sorted(capacities), sorted(budgets)
    found = Resources(
        [text.whole(*capacities[column], f"the capacity of {header[column]}") for column in renewable],
        [header[column] for column in renewable],
        _changes(sheet, columns, renewable, limits),
        [text.whole(*budgets[column], f"the budget of {header[column]}") for column in others],
        [header[column] for column in others],
    )
    return found, renewable, others


def warn_of_unused(sheet: Sheet, column: int) -> None:
    warnings.warn(f"{sheet.text.source}: the text column {sheet.header[column]!r} is not used", stacklevel=6)


def _entries(sheet: Sheet, columns: list[int], row: Row | None) -> dict[int, tuple[int, str]]:
    """A row's cells that are neither blank nor remarks, with their line."""
    if row is None:
        return {}
    line, cells = row
    return {
        column: (line, cells[column])
        for column in columns
        if is_number(cells[column]) or not (is_blank(cells[column]) or heading(sheet.header[column]) in REMARKS)
    }


def _by_column(
    sheet: Sheet, columns: list[int], candidates: list[int], limited: Mapping[int, object], given: Capacities
) -> dict[int, int]:
    """The capacities that the caller gave."""
    header = sheet.header
    if given is not None and not isinstance(given, Mapping):
        if len(given) != len(candidates):
            candidates = [c for c in candidates if c in limited or heading(header[c]) not in RESOURCE_IF_LIMITED]
        if len(given) != len(candidates):
            names = ", ".join(header[column] for column in candidates)
            raise sheet.text.error(sheet.line, f"{len(given)} capacities were given for the resource columns: {names}")
        return dict(zip(candidates, given, strict=True))
    directory, found = Directory([header[column] for column in columns]), {}
    for label, value in (given or {}).items():
        if (index := directory.find(label)) is None:
            raise sheet.text.error(sheet.line, f"a capacity was given for {label!r}, but there is no such column")
        found[columns[index]] = value
    return found


def _changes(sheet: Sheet, columns: list[int], renewable: list[int], limits: Limits) -> list[tuple[int, int, int]]:
    changes: dict[tuple[int, int], int] = {}
    for time, row in limits.changes:
        for column, (line, cell) in _entries(sheet, columns, row).items():
            name = sheet.header[column]
            if column not in renewable:
                raise sheet.text.error(line, f"column {name!r} has no capacity that could change")
            capacity = sheet.text.whole(line, cell, f"the capacity of {name}")
            if changes.setdefault((time, renewable.index(column)), capacity) != capacity:
                raise sheet.text.error(line, f"{name} is given two capacities at time {time}")
    return [(*key, capacity) for key, capacity in changes.items()]
