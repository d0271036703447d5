"""The commands that work on single files: `check`, `generate` and `convert`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import rcpsp_jax as rj
from rcpsp_jax._cli import options, terminal
from rcpsp_jax._formats.instances import format_of
from rcpsp_jax._formats.schedules import check_file

Target = Annotated[Path, typer.Argument(help="The file to write: .sm, .rcp or .csv.", show_default=False)]


def check(
    file: options.InstanceFile,
    schedule: Annotated[Path, typer.Argument(help="A schedule, as CSV or JSON.", show_default=False)],
    capacities: options.Capacities = None,
    encoding: options.Encoding = None,
) -> None:
    """Verify a schedule and name each violation. Exits with 1 if there is one."""
    instance = options.read_instance(file, capacities, encoding)
    start, violations = check_file(schedule, instance, encoding)
    for violation in violations:
        print(terminal.plain(violation))
    if violations:
        print(f"infeasible: {len(violations)} violation{'s' * (len(violations) > 1)}")
        raise typer.Exit(terminal.FOUND_PROBLEMS)
    print(f"feasible, makespan {(start + np.asarray(instance.durations)).max()}")


def generate(
    out: Target,
    activities: Annotated[int, typer.Option("--activities", "-n", help="Without source and sink.")] = 120,
    resources: Annotated[int, typer.Option(help="Renewable resources.")] = 4,
    network_complexity: Annotated[float, typer.Option(help="Arcs per node; PSPLIB has 1.5 to 2.1.")] = 1.8,
    resource_factor: Annotated[float, typer.Option(help="The share of the resources that an activity uses.")] = 0.5,
    resource_strength: Annotated[float, typer.Option(help="From 0, tight, to 1, no conflicts.")] = 0.3,
    max_duration: Annotated[int, typer.Option(help="Durations run from 1 to this.")] = 10,
    max_demand: Annotated[int, typer.Option(help="Demands run from 1 to this.")] = 10,
    seed: options.Seed = 0,
    format: options.Format = None,
) -> None:
    """Write a random instance in the style of PSPLIB's."""
    format_of(out, format)
    options.check_output(out)
    instance = rj.generate(
        activities,
        num_resources=resources,
        network_complexity=network_complexity,
        resource_factor=resource_factor,
        resource_strength=resource_strength,
        max_duration=max_duration,
        max_demand=max_demand,
        seed=seed,
    )
    _write(out, instance, format)


def convert(
    file: options.InstanceFile,
    out: Target,
    format: options.Format = None,
    capacities: options.Capacities = None,
    encoding: options.Encoding = None,
) -> None:
    """Write an instance in another format."""
    options.check_output(out, file)
    instance = options.read_instance(file, capacities, encoding)
    numbers = tuple(str(number + 2) for number in range(instance.num_activities))
    if format_of(out, format) != "csv" and instance.ids != numbers:
        first, last = instance.ids[0], instance.ids[-1]
        terminal.say(f"note: this format has no names; activities {first} to {last} become jobs 2 to {numbers[-1]}")
    _write(out, instance, format)


def _write(out: Path, instance: rj.Instance, format: str | None) -> None:
    rj.write(out, instance, format=format)
    terminal.say(
        f"wrote {out}: {instance.num_activities} activities, {instance.num_resources} resources, "
        f"{len(instance.precedences)} precedences"
    )
