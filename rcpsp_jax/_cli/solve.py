"""The `solve` command."""

import io
import time
from pathlib import Path
from typing import Any

import click
import numpy as np

import rcpsp_jax as rj
from rcpsp_jax._backends.select import backend_in_use
from rcpsp_jax._cli import options, terminal
from rcpsp_jax._formats.schedules import schedule_format
from rcpsp_jax._instance.schedule import makespan_of
from rcpsp_jax._runtime.files import write_atomically
from rcpsp_jax._runtime.limits import whole_number
from rcpsp_jax._search.algorithms import canonical_name
from rcpsp_jax._search.budget import Budget

_PICTURES = ("png", "svg", "pdf")
_Outcome = tuple[np.ndarray, dict[str, object]]


@click.command()
@options.file
@click.option(
    "--algorithm",
    "-a",
    show_default="the default solver",
    help="One of the twelve local searches, such as fbin+ex-first.",
)
@click.option("--starts", type=options.WHOLE, show_default="100", help="Random start lists for --algorithm.")
@options.seed
@options.time_limit
@options.max_schedules
@click.option("--initial", type=Path, help="A schedule for the default solver to start from.")
@click.option("--out", "-o", type=Path, help="Write the schedule here, as .csv or .json.")
@click.option("--plot", type=Path, help="Draw the schedule here, as .png, .svg or .pdf.")
@options.backend
@options.capacities
@options.encoding
def solve(
    file: Path,
    algorithm: str | None,
    starts: int | None,
    seed: int,
    time_limit: float | None,
    max_schedules: int | None,
    initial: Path | None,
    out: Path | None,
    plot: Path | None,
    backend: str,
    capacities: str | None,
    encoding: str | None,
) -> None:
    """Find a short schedule for one instance.

    FILE is a PSPLIB file, a Patterson file or a CSV task table.
    """
    algorithm = None if algorithm is None or algorithm.lower() == "solve" else canonical_name(algorithm)
    if algorithm and (time_limit, max_schedules, initial) != (None, None, None):
        raise rj.InputError("--time-limit, --max-schedules and --initial are for the default solver; drop --algorithm")
    if not algorithm and starts is not None:
        raise rj.InputError("--starts is for the local searches; add --algorithm, such as fbin+ex-first")
    if out:
        schedule_format(out)
        options.check_output(out, file)
    if plot:
        if plot.suffix.lower()[1:] not in _PICTURES:
            raise rj.InputError(f"{plot}: a picture is written as .png, .svg or .pdf")
        options.check_output(plot, file)

    instance = options.read_instance(file, capacities, encoding)
    if algorithm:
        start, facts = _search(instance, algorithm, 100 if starts is None else starts, seed, backend)
    else:
        schedule = rj.read_schedule(initial, instance, encoding=encoding) if initial else None
        start, facts = _solve(
            instance, time_limit, max_schedules, seed=seed, backend=backend, initial_schedule=schedule
        )
    makespan, bound = int(makespan_of(instance, start)), instance.lower_bound
    terminal.show(
        {
            "instance": f"{instance.name} ({instance.num_activities} activities, {instance.num_resources} resources)",
            "makespan": makespan,
            "lower bound": bound,
            "gap": f"{100 * (makespan - bound) / bound:.2f}%" if makespan > bound else "0% (proven optimal)",
            **facts,
            "back end": backend_in_use(backend),
        }
    )
    if out:
        rj.write_schedule(out, instance, start)
    if plot:
        rj.plots.schedule(instance, start).savefig(image := io.BytesIO(), format=plot.suffix.lower()[1:], dpi=130)
        write_atomically(plot, image.getvalue())


def _solve(instance: rj.Instance, time_limit: float | None, max_schedules: int | None, **settings: Any) -> _Outcome:
    budget = Budget.checked(time_limit, max_schedules)
    with terminal.progress("solving") as update:

        def progress(point: rj.Progress) -> None:
            done = max(point.seconds / budget.seconds, point.schedules / budget.schedules)
            update(min(done, 1), 1, f"best {point.makespan}")

        solution = rj.solve(instance, time_limit, max_schedules=max_schedules, progress=progress, **settings)
    return solution.start, {
        "algorithm": f"default solver, stopped by {solution.stopped_by.replace('_', ' ')}",
        "work": f"{solution.schedules:,} schedules decoded",
        "time": f"{solution.seconds:.2f} s",
    }


def _search(instance: rj.Instance, algorithm: str, starts: int, seed: int, backend: str) -> _Outcome:
    began = time.perf_counter()
    with terminal.progress(algorithm) as update:
        lists = rj.random_lists(seed, instance, whole_number(starts, "--starts", 1, 10**6))
        result = rj.local_search(
            instance,
            lists,
            algorithm,
            backend,
            progress=lambda done, best: update(done, starts, f"{done}/{starts} starts, best {best}"),
        )
        start = np.asarray(rj.decode(instance, result.lists, backend).start)[result.makespan.argmin()]
    return start, {
        "algorithm": f"{algorithm}, best of {starts} starts (mean {result.makespan.mean():.1f})",
        "work": f"{result.covered.sum():,} valid neighbours covered, {result.decoded.sum():,} schedules decoded",
        "time": f"{time.perf_counter() - began:.2f} s, with compilation",
    }
