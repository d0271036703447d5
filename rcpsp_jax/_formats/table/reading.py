"""From a sheet to a plan, and so to an instance."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from rcpsp_jax._formats.account import Account, listed
from rcpsp_jax._formats.options import Options
from rcpsp_jax._formats.plan.building import instance_of, override_capacities
from rcpsp_jax._formats.plan.tasks import ELAPSED, PERCENT, Plan, Span, Task, Way
from rcpsp_jax._formats.sheet import Row, Sheet, heading, plain_id
from rcpsp_jax._formats.table import (
    assignments,
    cells,
    headings,
    identity,
    links,
    outline,
    resources,
    side_tables,
    terms,
)
from rcpsp_jax._formats.table.layout import LINK_ROLES, Layout
from rcpsp_jax._formats.table.rows import by_activity, split
from rcpsp_jax._formats.table.side_tables import SideTable
from rcpsp_jax._formats.text import shortened
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.timeline import Timeline

_NO_DURATION = Span(0, "missing")  # only a summary may have it


def parse(
    sheet: Sheet, name: str, options: Options, others: Sequence[SideTable] = (), account: Account | None = None
) -> Instance:
    """`others` are the tables on a workbook's other sheets."""
    plan = Plan(sheet.text.source, account or Account(sheet.text.source), options.timeline(Timeline()))
    _Reader(plan, sheet, options, list(others)).read()
    return instance_of(plan, name)


class _Reader:
    def __init__(self, plan: Plan, sheet: Sheet, options: Options, others: list[SideTable]) -> None:
        self.plan, self.sheet, self.options, self.others = plan, sheet, options, others
        self.layout = Layout(sheet, options, plan.account)

    def read(self) -> None:
        plan, layout, text = self.plan, self.layout, self.sheet.text
        rows, given = self._lay_out()
        identity.settle(plan, layout, rows)
        self._take_other_columns(rows)
        activities = by_activity(text, rows, layout.all("id")[0], layout.one("mode"))
        layout.settle_the_rest(rows, activities)

        self.terms = terms.Terms(plan, layout, rows, self.options.date_order)
        self.named = assignments.Assignments(plan, layout, rows, side_tables.resource_names(self.others))
        plan.tasks = [self._task(label, own_rows) for label, own_rows in activities.items()]
        titles = [task.title for task in plan.tasks] if layout.all("name") else []
        # Among names, a 0 may be the first row, counted as pandas does; but not if that row has a 0 itself.
        zero_is_none = any(label[-1].isdigit() for label in activities) or any(
            plain_id(rows[0][1][column]) == "0" for column in layout.all("predecessors")
        )
        mentions = links.Mentions(list(activities), titles, plan.timeline, zero_is_none=zero_is_none)
        for table in self.others:
            if table.kind == "links":
                side_tables.add_links(plan, table, mentions)
            elif table.kind == "assignments":
                side_tables.add_assignments(plan, table, mentions, self.named)
        links.connect(plan, layout, list(activities.values()), mentions)
        outline.give_parents(plan, layout, [own_rows[0] for own_rows in activities.values()], mentions.directory)
        self._refuse_rows_that_are_no_tasks()

        plan.capacities = {
            self.named.spelled(name): level for name, level in side_tables.capacities(self.others).items()
        }
        override_capacities(plan, given)
        names = [*(self.sheet.header[column] for column in layout.all("amounts")), *self.named.spellings.values()]
        text.warn_if_names_are_guessed([*activities, *titles, *names])

    def _lay_out(self) -> tuple[list[Row], dict[str, int]]:
        """Takes the essential columns, then the resources. Returns the tasks' rows, and the capacities left over."""
        plan, layout, sheet = self.plan, self.layout, self.sheet
        identity.take_sure_columns(layout)
        layout.take("duration")
        for role in LINK_ROLES:
            layout.take(
                role, [column for column in layout.fitting(role) if not headings.is_vague(sheet.header[column])]
            )
        for role in () if layout.all(*LINK_ROLES) else LINK_ROLES:
            layout.take(role)
        layout.take("mode", [column for column in layout.fitting("mode") if heading(sheet.header[column]) == "mode"])
        if not layout.all("duration") and all(layout.fitting(role) or layout.all(role) for role in ("start", "finish")):
            layout.take("start")
            layout.take("finish")

        last = len(sheet.header) - 1
        last_is_a_list = sheet.grid is None and last in layout.all(*LINK_ROLES)
        all_rows = sheet.rows(side_tables.split_off(sheet, self.others), last_is_a_list=last_is_a_list)
        if not (timing := layout.all("duration", "start")):
            layout.require_the_essentials(has_links_elsewhere=bool(self.others))
        labels = layout.all("id", "name") or layout.fitting("id") + layout.fitting("name")
        rows, limits = split(sheet, self._without_titles(all_rows), labels, timing[0], bool(layout.all("mode")))
        layout.require_the_essentials(any(table.kind == "links" for table in self.others))
        side_tables.refuse_or_pass_over(plan, self.others)

        stated = {name: level for name, level in side_tables.capacities(self.others).items() if level.denominator == 1}
        self.demands, self.costs, given = resources.take_columns(
            plan, layout, rows, limits, self.options.capacities, stated
        )
        return rows, given

    def _without_titles(self, rows: Iterable[Row]) -> Iterator[Row]:
        """A row that has a name and nothing else, not even an id, only heads the rows below it."""
        name, titles = self.layout.one("name") if self.layout.all("id") else None, []
        for line, row in rows:
            if name is not None and row[name] and sum(map(bool, row)) == 1:
                titles.append(row[name])
            else:
                yield line, row
        self.plan.account.say("not used", f"the titles {listed(titles)}" if titles else "")

    def _take_other_columns(self, rows: list[Row]) -> None:
        plan, layout = self.plan, self.layout

        def holding(role: str, test: Callable[[str], object]) -> list[int]:
            filled = {
                column: [row[column] for _, row in rows if not cells.is_nothing(row[column])]
                for column in layout.fitting(role)
            }
            return [column for column, values in filled.items() if values and all(map(test, values))]

        terms.refuse_unmodelled(plan, layout, rows)
        layout.take("lag")
        layout.take("link type", layout.fitting("link type") or holding("kind", links.link_type))
        is_certain = [column for column in layout.fitting("unit") if len(headings.words(self.sheet.header[column])) > 1]
        layout.take("unit", holding("unit", cells.unit_of) or is_certain)
        assignments.take_columns(layout, rows)
        terms.take_columns(plan, layout, rows)
        outline.take_columns(layout, rows)
        for column in layout.free if layout.all(*LINK_ROLES) else []:  # MS Project's other views of the same links
            words = headings.words(self.sheet.header[column])
            if words & {"predecessor", "successor"} and words & {"wbs", "unique"}:
                layout.ignored.add(column)
        self._choose_bare_unit(rows)

    def _choose_bare_unit(self, rows: list[Row]) -> None:
        """The unit of numbers that have none: that of the durations' heading, or of all of them."""
        plan, column, units = self.plan, self.layout.one("duration"), self.layout.one("unit")
        name = "" if column is None else self.sheet.header[column]
        stated = set() if units is None else {cells.unit_of(row[units]) or row[units] for _, row in rows if row[units]}
        unit = stated.pop() if len(stated) == 1 and not headings.unit_in(name) else headings.unit_in(name)
        if not unit and column is not None:
            own = {part.unit for _, row in rows for part in cells.spans(row[column]) or [] if part.amount}
            unit = own.pop() if own in ({"hours"}, {"minutes"}, {"seconds"}) else ""
        # Where all is in calendar days, they are the unit, and only dates would tell them from working days.
        self.elapsed = unit if unit.startswith(ELAPSED) and plan.timeline.start else ""
        plan.timeline = plan.timeline._replace(unit=unit.removeprefix(ELAPSED))
        words = headings.words(name)
        if words & {"likely", "probable"}:
            plan.account.assume(f"the durations are the most likely ones, from {name!r}")
        elif "effort" in words:
            plan.account.assume(f"the durations are the efforts, from {name!r}, however many work on a task")

    def _task(self, label: str, rows: list[Row]) -> Task:
        text, header, title = self.sheet.text, self.sheet.header, self.layout.one("name")

        def amounts(line: int, row: list[str], columns: list[int]) -> list[int]:
            return [
                0 if cells.is_blank(row[c]) else text.whole(line, row[c], f"the demand of {label} for {header[c]}")
                for c in columns
            ]

        ways = [
            Way(
                self._duration(line, row, label),
                amounts(line, row, self.demands),
                amounts(line, row, self.costs),
                self.named.uses(line, row, label),
            )
            for line, row in rows
        ]
        task = Task(label, "" if title is None else rows[0][1][title], rows[0][0], ways)
        self.terms.give_to(task, rows)
        return task

    def _duration(self, line: int, row: list[str], label: str) -> Span:
        column, units, milestone = map(self.layout.one, ("duration", "unit", "milestone"))
        if column is None:
            return self.terms.duration_between(line, row, label) if row[self.layout.all("start")[0]] else _NO_DURATION
        if cells.is_nothing(row[column]):
            return Span(0) if milestone is not None and cells.is_yes(row[milestone]) else _NO_DURATION
        word = "" if units is None else row[units]
        unit = (cells.unit_of(word) or (None if word != self.plan.timeline.unit else "")) if word else self.elapsed
        if unit is None or unit == PERCENT:
            raise self.plan.error(line, f"the unit of the duration of {label} is {shortened(word)}, which is unknown")
        return cells.span(self.sheet.text, self.plan.timeline, line, row[column], f"the duration of {label}", unit)

    def _refuse_rows_that_are_no_tasks(self) -> None:
        plan, summaries = self.plan, {task.parent for task in self.plan.tasks}
        activities = [(index, task) for index, task in enumerate(plan.tasks) if index not in summaries]
        linked = {end for tie in plan.ties for end in tie[:2]}
        total = sum(way.duration.amount for _, task in activities for way in task.ways)
        is_primavera = any("original" in headings.words(cell) for cell in self.sheet.header) and self.layout.all("name")
        for index, task in activities:
            if any(way.duration is _NO_DURATION for way in task.ways):
                raise plan.error(task.line, f"the duration of {task.id} is missing, and no task has it as a summary")
            is_called_total = heading(task.id) in headings.TOTALS_ROW or (
                heading(task.title) in headings.TOTALS_ROW and index not in linked
            )
            if is_called_total and 2 * sum(way.duration.amount for way in task.ways) == total:
                raise plan.error(task.line, "this looks like a row of totals; remove it, or rename the activity")
            if is_primavera and not task.title and index not in linked:
                evidence = f"{shortened(task.id)} has no name and no links; export the activities ungrouped"
                raise plan.refusal(task.line, "Primavera's rows for groups", evidence)
