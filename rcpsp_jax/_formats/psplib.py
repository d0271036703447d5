"""PSPLIB's single-mode format (.sm)."""

import itertools
import re
from collections.abc import Iterator

from rcpsp_jax._formats.jobs import Job, binding_cause, build, numbered_jobs, unsupported
from rcpsp_jax._formats.text import Text, is_number, shortened, words
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._runtime.limits import MAX_ACTIVITIES, MAX_RESOURCES

_SECTIONS = {
    "projectinformation": "PROJECT INFORMATION",
    "precedencerelations": "PRECEDENCE RELATIONS",
    "requestsdurations": "REQUESTS/DURATIONS",
    "resourceavailabilities": "RESOURCEAVAILABILITIES",
}
_KINDS = {"renewable": "R", "nonrenewable": "N", "doublyconstrained": "D"}
_SIGNATURE = re.compile(r"^\W{0,80}(jobs\W*\(incl|precedence\W+relations\W*:)", re.IGNORECASE | re.MULTILINE)
_Rows = list[tuple[int, list[str]]]


def recognises(text: Text) -> bool:
    return bool(_SIGNATURE.search(text.content[:100_000]))


def parse(text: Text, name: str) -> Instance:
    lines = text.lines()
    counts, first_section = _header(text, lines)
    count, kinds = counts["jobs"], [letter for kind, letter in _KINDS.items() for _ in range(counts.get(kind, 0))]
    sections = _sections(text, itertools.chain(first_section, lines), count, len(kinds))
    for line, row in sections.get("projectinformation", [])[1:2]:
        raise text.error(line, unsupported("several projects", f"there is a project {row[0]}"))
    for line, row in sections.get("projectinformation", []):
        if len(row) > 2 and text.whole(line, row[2], "the release date"):
            raise text.error(line, unsupported("release dates", f"the project's is {row[2]}"))

    links = {
        number: (line, _successors(text, line, number, row, count))
        for number, line, row in _by_job(text, sections, "precedencerelations", count)
    }
    jobs = []
    for number, line, row in _by_job(text, sections, "requestsdurations", count):
        if len(row) != 2 + len(kinds):
            raise text.error(
                line, f"job {number} needs a mode, a duration and {len(kinds)} demands, but has {len(row)} values"
            )
        if text.whole(line, row[0], f"the mode of job {number}") != 1:
            raise text.error(line, unsupported("several modes", f"job {number} has a mode {row[0]}"))
        duration = text.whole(line, row[1], f"the duration of job {number}")
        demands = [text.whole(line, word, f"a demand of job {number}") for word in row[2:]]
        jobs.append(Job(str(number), duration, demands, links[number][1], line, links[number][0]))

    capacity_line, capacities = _capacities(text, sections, len(kinds))
    renewable = kinds.count("R")
    for column in range(renewable, len(kinds)):
        kind = "non-renewable" if kinds[column] == "N" else "doubly constrained"
        label = f"{kinds[column]} {kinds[: column + 1].count(kinds[column])}"
        if cause := binding_cause(label, kind, [job.demands[column] for job in jobs], capacities[column]):
            raise text.error(capacity_line, cause)
    jobs = [job._replace(demands=job.demands[:renewable]) for job in jobs]
    return build(text.source, jobs, capacities[:renewable], has_dummies=True, name=name)


def _key(line: str) -> str:
    return re.sub("[^a-z]", "", line[:200].partition(":")[0].lower())


def _header(text: Text, lines: Iterator[tuple[int, str]]) -> tuple[dict[str, int], list[tuple[int, str]]]:
    """The counts above the first section, and that section's first line."""
    counts: dict[str, int] = {}
    for number, line in lines:
        key = re.sub("^jobsincl.*", "jobs", _key(line))
        if key in _SECTIONS:
            for needed in ("jobs", "renewable"):
                if needed not in counts:
                    raise text.error(number, f"the header above does not give the number of {needed!r}")
            return counts, [(number, line)]
        if ":" not in line or key not in ("projects", "jobs", *_KINDS):
            continue
        counts[key] = value = text.whole(number, next(words(line.partition(":")[2]), ""), f"the number of {key}")
        if key == "projects" and value > 1:
            raise text.error(number, unsupported("several projects", f"the file has {value}"))
        if key == "jobs" and value > MAX_ACTIVITIES + 2:
            text.within(number, value, MAX_ACTIVITIES, "jobs")
        if key in _KINDS:
            text.within(number, value, MAX_RESOURCES, "resources")
    raise text.cut_off("PRECEDENCE RELATIONS")


def _sections(text: Text, lines: Iterator[tuple[int, str]], count: int, resources: int) -> dict[str, _Rows]:
    """Each section's rows of numbers."""
    sections: dict[str, _Rows] = {}
    rows: _Rows = []
    for number, line in lines:
        if (key := _key(line)) in _SECTIONS:
            if key in sections:
                raise text.error(number, unsupported("several projects", f"{_SECTIONS[key]} comes twice"))
            rows = sections[key] = []
            continue
        row = list(itertools.islice(words(line), 2 * count + resources + 8))
        if row and is_number(row[0]):
            if "[" in line:
                raise text.error(number, unsupported("time lags", f"the row has {shortened(line)}"))
            rows.append((number, row))
            text.within(number, len(rows), MAX_ACTIVITIES + 2, "rows")
        elif rows and re.search(r"\d", line) and rows is not sections.get("resourceavailabilities"):
            raise text.error(number, f"expected a row of numbers, not {shortened(line)}")
    return sections


def _by_job(text: Text, sections: dict[str, _Rows], key: str, count: int) -> list[tuple[int, int, list[str]]]:
    """(job, line, the rest of its row) for jobs 1 to count, in whatever order the file has them."""
    title = _SECTIONS[key]
    found: dict[int, tuple[int, int, list[str]]] = {}
    for line, row in sections.get(key, []):
        number = text.whole(line, row[0], "the job number")
        if not 1 <= number <= count:
            raise text.error(line, f"there is a job {number}, but the header gives jobs 1 to {count}")
        if number in found:
            raise text.error(line, f"job {number} is listed twice under {title}, first on line {found[number][1]}")
        found[number] = (number, line, row[1:])
    for number in range(1, count + 1):
        if number not in found and "resourceavailabilities" not in sections:
            raise text.cut_off(f"job {number} of {title}")
        if number not in found:
            nearest = found[number - 1][1] if number > 1 else None
            raise text.error(nearest, f"job {number} is missing under {title}")
    return sorted(found.values())


def _successors(text: Text, line: int, number: int, row: list[str], count: int) -> list[int]:
    values = [text.whole(line, word, f"a value for job {number}") for word in row]
    if values and values[0] != 1:
        raise text.error(line, unsupported("several modes", f"job {number} has {values[0]}"))
    if len(values) < 2 or values[1] != len(values) - 2:
        announced = values[1] if len(values) > 1 else "no count of"
        raise text.error(line, f"job {number} announces {announced} successors but lists {len(values[2:])}")
    for successor in values[2:]:
        if not 1 <= successor <= count:
            raise text.error(line, f"job {number} has the unknown successor {successor}; jobs are 1 to {count}")
    return [successor - 1 for successor in values[2:]]


def _capacities(text: Text, sections: dict[str, _Rows], resources: int) -> tuple[int | None, list[int]]:
    rows = sections.get("resourceavailabilities", [])
    if not resources:
        return None, []
    # Without a line end after it, the last number may have lost digits.
    if not rows or rows[0][0] > text.content.count("\n"):
        raise text.cut_off("the end of RESOURCEAVAILABILITIES")
    line, row = rows[0]
    if len(rows) > 1:
        raise text.error(rows[1][0], unsupported("capacities that change over time", "there is a second row"))
    if len(row) != resources:
        raise text.error(line, f"expected {resources} capacities, found {len(row)}")
    return line, [text.whole(line, word, "a capacity") for word in row]


def dumps(instance: Instance) -> str:
    jobs, rule, path = numbered_jobs(instance), "*" * 72, instance.critical_path
    names = "".join(f"  R {number}" for number in range(1, instance.num_resources + 1))

    def cells(values: list[int]) -> str:
        return "".join(f" {value:4}" for value in values)

    lines = [
        rule,
        "file with basedata            : rcpsp-jax",
        "initial value random generator: 0",
        rule,
        "projects                      :  1",
        f"jobs (incl. supersource/sink ):  {len(jobs)}",
        f"horizon                       :  {sum(job.duration for job in jobs)}",
        "RESOURCES",
        f"  - renewable                 :  {instance.num_resources}   R",
        "  - nonrenewable              :  0   N",
        "  - doubly constrained        :  0   D",
        rule,
        "PROJECT INFORMATION:",
        "pronr.  #jobs rel.date duedate tardcost  MPM-Time",
        f"    1 {instance.num_activities:6}      0 {path:8}        0 {path:8}",
        rule,
        "PRECEDENCE RELATIONS:",
        "jobnr.    #modes  #successors   successors",
        *(
            f"{job.id:>4}        1 {len(job.successors):10}       {cells([s + 1 for s in job.successors])}"
            for job in jobs
        ),
        rule,
        "REQUESTS/DURATIONS:",
        f"jobnr. mode duration{names}",
        "-" * 72,
        *(f"{job.id:>3}      1 {job.duration:5}   {cells(job.demands)}" for job in jobs),
        rule,
        "RESOURCEAVAILABILITIES:",
        names,
        cells(instance.capacities.tolist()),
        rule,
    ]
    return "".join(line.rstrip() + "\n" for line in lines)
