"""A task table as people keep it in a spreadsheet (.csv)."""

import warnings
from collections.abc import Mapping, Sequence

from rcpsp_jax._formats import sheet as sheets
from rcpsp_jax._formats.jobs import Job, binding_cause, build, unsupported
from rcpsp_jax._formats.references import Directory
from rcpsp_jax._formats.sheet import Row, Sheet, heading, plain_id
from rcpsp_jax._formats.text import Text, is_number, shortened
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.limits import MAX_ACTIVITIES, MAX_RESOURCES

Capacities = Mapping[str, int] | Sequence[int] | None

ID = ("id", "task id", "activity id", "job id", "#", "no", "nr", "jobnr", "activity", "task", "job")
NAME = ("name", "task name", "activity name", "title", "activity", "task", "job", "description")
_DURATION = ("duration", "durations", "dur", "duration days", "days", "hours", "minutes")
_PREDECESSORS = (
    *("predecessors", "predecessor", "preds", "pred", "immediate predecessors"),
    *("depends on", "dependencies", "after"),
)
_SUCCESSORS = ("successors", "successor", "succs", "succ")
_CAPACITY_ROW = ("capacity", "capacities", "available", "availability", "limit")
_TOTALS = ("total", "totals", "sum", "grand total")
_REMARKS = ("note", "notes", "comment", "comments", "remarks", "description", "")
# Columns that are harmless only while all their cells are alike, or are empty or 0.
_ALIKE = {"several modes": ("mode",), "several projects": ("project", "project id", "project name")}
_EMPTY = {
    "time lags": ("lag", "lags", "time lag", "time lags", "min lag", "max lag", "delay"),
    "release dates": ("release", "release date", "earliest start"),
    "deadlines": ("deadline", "due date"),
}


def find(text: Text) -> Sheet | None:
    def is_header(cells: list[str]) -> bool:
        headings = set(map(heading, cells))
        return bool(headings & set(_DURATION) and headings & {*ID, *NAME, *_PREDECESSORS})

    return sheets.find(text, is_header)


def parse(sheet: Sheet, name: str, capacities: Capacities) -> Instance:
    text = sheet.text
    duration = sheet.column(*_DURATION)
    id_column = sheet.column(*ID, *NAME)
    if id_column is None or duration is None:
        raise text.error(sheet.line, "the table needs a column named 'id' or 'name'")
    title = sheet.column(*(label for label in NAME if label != heading(sheet.header[id_column])))
    links = sheet.column(*_PREDECESSORS), sheet.column(*_SUCCESSORS)
    if links == (None, None):
        raise text.error(sheet.line, "the table needs a column named 'predecessors', even if it is empty")
    rows, capacity_row = _rows(sheet, [id_column] if title is None else [id_column, title], duration)
    taken = {id_column, title, duration, *links, *_refuse_unmodelled(sheet, rows)}
    others = [column for column in range(len(sheet.header)) if column not in taken]
    limits = _resources(sheet, others, rows, capacity_row, capacities)

    ids = _ids(text, rows, id_column)
    if all(label.isdecimal() and len(label) < 19 for label in ids):  # as in PSPLIB, numbers fix the order
        rows.sort(key=lambda row: int(plain_id(row[1][id_column])))
        ids.sort(key=int)
    titles = () if title is None else tuple(cells[title] for _, cells in rows)
    jobs = [
        Job(
            label,
            text.whole(line, cells[duration], f"the duration of {label}"),
            [text.whole(line, _or_zero(cells[r]), f"the demand of {label} for {sheet.header[r]}") for r in limits],
            [],
            line,
        )
        for label, (line, cells) in zip(ids, rows, strict=True)
    ]
    for job in jobs:
        if heading(job.id) in _TOTALS and 2 * job.duration == sum(other.duration for other in jobs):
            raise text.error(job.line, "this looks like a row of totals; remove it, or rename the activity")
    _link(text, jobs, rows, links, Directory(ids, titles))
    names = [sheet.header[column] for column in limits]
    text.warn_if_names_are_guessed([*ids, *titles, *names])
    return build(
        text.source, jobs, list(limits.values()), has_dummies=False, name=name, titles=titles, resource_names=names
    )


def _or_zero(cell: str) -> str:
    return "0" if cell in ("", "-", "–") else cell


def _rows(sheet: Sheet, label_columns: list[int], duration: int) -> tuple[list[Row], Row | None]:
    rows, capacity_row = [], None
    for line, cells in sheet.rows():
        if _or_zero(cells[duration]) != cells[duration] and any(
            heading(cells[c]) in _CAPACITY_ROW for c in label_columns
        ):
            if capacity_row:
                raise sheet.text.error(line, f"a second capacity row; the first is on line {capacity_row[0]}")
            capacity_row = line, cells
        else:
            rows.append((line, cells))
            sheet.text.within(line, len(rows), MAX_ACTIVITIES, "activities")
    if not rows:
        raise sheet.text.error(sheet.line, "the table has no activities below its header")
    return rows, capacity_row


def _refuse_unmodelled(sheet: Sheet, rows: list[Row]) -> list[int]:
    """Refuses columns that use a feature that is not modelled; returns those that only name one."""
    harmless = []
    for feature, names in [*_ALIKE.items(), ("several modes", ("modes",)), *_EMPTY.items()]:
        if (column := sheet.column(*names)) is None:
            continue
        allowed = "0" if feature in _EMPTY else "1" if names == ("modes",) else plain_id(rows[0][1][column])
        for line, cells in rows:
            if plain_id(cells[column]) not in ("", "-", allowed):
                evidence = f"column {sheet.header[column]!r} has {shortened(cells[column])}"
                raise sheet.text.error(line, unsupported(feature, evidence))
        harmless.append(column)
    return harmless


def _resources(
    sheet: Sheet, columns: list[int], rows: list[Row], capacity_row: Row | None, given: Capacities
) -> dict[int, int]:
    """The capacity of each resource column. A column of numbers is never dropped silently."""
    text, header = sheet.text, sheet.header
    text.within(sheet.line, len(columns), MAX_RESOURCES + 16, "columns")
    line, limits = capacity_row or (sheet.line, [""] * len(header))
    for column in columns:
        if heading(header[column]) in _REMARKS and not is_number(limits[column]):
            limits[column] = ""
    candidates = [
        column
        for column in columns
        if limits[column] or (heading(header[column]) not in _REMARKS and any(is_number(c[column]) for _, c in rows))
    ]
    if given is not None and not isinstance(given, Mapping):
        if len(given) != len(candidates):
            names = ", ".join(header[column] for column in candidates)
            raise text.error(sheet.line, f"{len(given)} capacities were given for the resource columns: {names}")
        given = {header[column]: value for column, value in zip(candidates, given, strict=True)}
    directory = Directory([header[column] for column in columns])
    for label, value in (given or {}).items():
        if (index := directory.find(label)) is None:
            raise text.error(sheet.line, f"a capacity was given for {label!r}, but there is no such column")
        limits[columns[index]] = str(value)

    capacities = {}
    for column in columns:
        if limits[column]:
            capacities[column] = text.whole(line, limits[column], f"the capacity of {header[column]}")
        elif column in candidates:
            raise text.error(
                line,
                f"column {header[column]!r} has no capacity; add a row named 'capacity', "
                "give --capacities, or remove the column",
            )
        elif heading(header[column]) not in _REMARKS and any(cells[column] for _, cells in rows):
            warnings.warn(f"{text.source}: the text column {header[column]!r} is not used", stacklevel=5)
    for column in list(capacities):
        if "nonrenewable" in header[column].casefold().replace("-", "").replace(" ", ""):
            demands = [text.whole(at, _or_zero(cells[column]), header[column]) for at, cells in rows]
            if cause := binding_cause(header[column], "non-renewable", demands, capacities.pop(column)):
                raise text.error(line, cause)
    return capacities


def _ids(text: Text, rows: list[Row], column: int) -> list[str]:
    lines: dict[str, int] = {}
    for line, cells in rows:
        if not (label := plain_id(cells[column])):
            raise text.error(line, "the row has no id or name")
        if label in lines:
            cause = f"{shortened(label)} is already on line {lines[label]} (several modes are not supported)"
            raise text.error(line, cause)
        lines[label] = line
    return list(lines)


def _link(
    text: Text, jobs: list[Job], rows: list[Row], columns: tuple[int | None, int | None], directory: Directory
) -> None:
    predecessors, successors = columns
    for index, (line, cells) in enumerate(rows):
        try:
            for before in directory.find_all("" if predecessors is None else cells[predecessors]):
                jobs[before].successors.append(index)
            jobs[index].successors.extend(directory.find_all("" if successors is None else cells[successors]))
        except InputError as error:
            raise text.error(line, f"in the links of {jobs[index].id}, {error}") from None


def dumps(instance: Instance) -> str:
    ids, titles = instance.ids, instance._labels.titles
    separator = next((mark for mark in ";|" if not any(mark in label for label in ids)), "\n")
    predecessors: list[list[str]] = [[] for _ in ids]
    for before, after in instance.precedences.tolist():
        predecessors[after].append(ids[before])
    amounts = zip(instance.durations.tolist(), predecessors, instance.demands.tolist(), strict=True)
    return sheets.dumps(
        [
            ["id", *["name"] * bool(titles), "duration", "predecessors", *instance.resource_names],
            *(
                [ids[a], *titles[a : a + 1], duration, separator.join(before), *demands]
                for a, (duration, before, demands) in enumerate(amounts)
            ),
            ["capacity", *[""] * (2 + bool(titles)), *instance.capacities.tolist()],
        ]
    )
