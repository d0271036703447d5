"""From a sheet to an instance."""

from rcpsp_jax._formats import sheet as sheets
from rcpsp_jax._formats.jobs import Job, Mode, build, unsupported
from rcpsp_jax._formats.references import Directory
from rcpsp_jax._formats.sheet import Row, Sheet, heading, plain_id
from rcpsp_jax._formats.table import headings, links, resources
from rcpsp_jax._formats.table.headings import DURATION, ID, NAME, PREDECESSORS
from rcpsp_jax._formats.table.rows import Limits, by_activity, is_blank, shared_cell, split
from rcpsp_jax._formats.text import Text, is_number, shortened
from rcpsp_jax._instance.instance import Instance


def find(text: Text) -> Sheet | None:
    def is_header(cells: list[str]) -> bool:
        found = set(map(heading, cells))
        return bool(found & set(DURATION) and found & {*ID, *NAME, *PREDECESSORS})

    return sheets.find(text, is_header)


def parse(sheet: Sheet, name: str, capacities: resources.Capacities) -> Instance:
    text, header = sheet.text, sheet.header
    duration, id_column, mode = sheet.column(*DURATION), sheet.column(*ID, *NAME), sheet.column(*headings.MODE)
    if id_column is None or duration is None:
        raise text.error(sheet.line, "the table needs a column named 'id' or 'name'")
    title = sheet.column(*(label for label in NAME if label != heading(header[id_column])))
    link_columns = links.Columns(
        *(sheet.column(*names) for names in (PREDECESSORS, headings.SUCCESSORS, headings.LAG, headings.LINK_TYPE))
    )
    if link_columns[:2] == (None, None):
        raise text.error(sheet.line, "the table needs a column named 'predecessors', even if it is empty")
    rows, limits = split(sheet, [id_column] if title is None else [id_column, title], duration, mode is not None)
    terms = [
        (term, column)
        for term, names in headings.TERMS.items()
        for one in names
        if (column := sheet.column(one)) is not None
    ]
    reserved = [
        mode,
        *link_columns[2:],
        *(c for _, c in terms if heading(header[c]) not in headings.RESOURCE_IF_LIMITED),
    ]
    _refuse_limits_on(sheet, reserved, rows, limits)
    taken = {id_column, title, duration, *link_columns, *reserved, *_refuse_unmodelled(sheet, rows)}
    others = [column for column in range(len(header)) if column not in taken]
    found, *amount_columns = resources.find(sheet, others, rows, limits, capacities)
    term_columns = _terms_in_use(
        sheet, [term for term in terms if not any(term[1] in columns for columns in amount_columns)], rows
    )

    activities = by_activity(text, rows, id_column, mode)
    jobs = [_job(sheet, label, own, duration, amount_columns, term_columns) for label, own in activities.items()]
    for job in jobs:
        if heading(job.id) in headings.TOTALS_ROW and 2 * _total_duration([job]) == _total_duration(jobs):
            raise text.error(job.line, "this looks like a row of totals; remove it, or rename the activity")
    titles = () if title is None else tuple(own[0][1][title] for own in activities.values())
    directory = Directory(list(activities), titles)
    links.connect(sheet, jobs, list(activities.values()), link_columns, directory, links.units_of(header[duration]))
    text.warn_if_names_are_guessed([*activities, *titles, *(header[c] for columns in amount_columns for c in columns)])
    budget_line = (limits.budget or limits.capacity or (None,))[0]
    return build(text.source, jobs, found, has_dummies=False, budget_line=budget_line, name=name, titles=titles)


def _job(
    sheet: Sheet, label: str, rows: list[Row], duration: int, amount_columns: list[list[int]], terms: dict[str, int]
) -> Job:
    text, header = sheet.text, sheet.header

    def amount(line: int, cell: str, column: int) -> int:
        return 0 if is_blank(cell) else text.whole(line, cell, f"the demand of {label} for {header[column]}")

    modes = [
        Mode(
            text.whole(line, cells[duration], f"the duration of {label}"),
            *([amount(line, cells[column], column) for column in columns] for columns in amount_columns),
        )
        for line, cells in rows
    ]
    job = Job(label, modes, [], rows[0][0])
    for term, column in terms.items():
        line, cell = shared_cell(sheet, label, rows, column)
        if not is_blank(cell):
            job.terms[term] = text.whole(line, cell, f"the {heading(header[column])} of {label}")
    return job


def _total_duration(jobs: list[Job]) -> int:
    return sum(mode.duration for job in jobs for mode in job.modes)


def _says_nothing(rows: list[Row], column: int, neutral: str = "0") -> bool:
    return all(plain_id(cells[column]) in ("", "-", neutral) for _, cells in rows)


def _terms_in_use(sheet: Sheet, terms: list[tuple[str, int]], rows: list[Row]) -> dict[str, int]:
    """The column of each of the releases, deadlines, due dates and weights."""
    found: dict[str, int] = {}
    for term, column in terms:
        name = heading(sheet.header[column])
        if name in headings.ZERO_IS_NONE and _says_nothing(rows, column):
            continue
        if name in headings.RESOURCE_IF_LIMITED and not any(is_number(cells[column]) for _, cells in rows):
            if any(cells[column] for _, cells in rows):
                resources.warn_of_unused(sheet, column)
        elif found.setdefault(term, column) != column:
            raise sheet.text.error(
                sheet.line, f"columns {sheet.header[found[term]]!r} and {sheet.header[column]!r} mean the same"
            )
    return found


def _refuse_limits_on(sheet: Sheet, columns: list[int | None], rows: list[Row], limits: Limits) -> None:
    """A column that has both a meaning of its own and a capacity could be read in two ways."""
    for line, cells in filter(None, [limits.capacity, limits.budget, *(row for _, row in limits.changes)]):
        for column in columns:
            if column is None or not is_number(cells[column]):
                continue
            neutral = plain_id(rows[0][1][column]) if heading(sheet.header[column]) in headings.MODE else "0"
            if not _says_nothing(rows, column, neutral):
                raise sheet.text.error(line, f"a column named {sheet.header[column]!r} cannot be a resource; rename it")


def _refuse_unmodelled(sheet: Sheet, rows: list[Row]) -> list[int]:
    """Refuses columns that use a feature that is not modelled; returns those that only name one."""
    harmless = []
    for feature, (names, neutral) in headings.UNMODELLED.items():
        if (column := sheet.column(*names)) is None:
            continue
        for row in rows:
            if not _says_nothing([row], column, plain_id(rows[0][1][column]) if neutral is None else neutral):
                evidence = f"column {sheet.header[column]!r} has {shortened(row[1][column])}"
                raise sheet.text.error(row[0], unsupported(feature, evidence))
        harmless.append(column)
    return harmless
