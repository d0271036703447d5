"""The commands for batch work: `experiment`, `report` and `fetch`. Each imports its heavy parts itself."""

from pathlib import Path
from typing import Annotated

import typer

from rcpsp_jax._cli import options, terminal
from rcpsp_jax._machine import thread_count

_THREADS_PER_WORKER = 8  # about as many as one instance's searches keep busy


def experiment(
    sources: Annotated[list[Path], typer.Argument(help="Instance files, folders or zip archives.", show_default=False)],
    out: Annotated[Path, typer.Option("--out", "-o", help="The folder for the results. Run again to carry on.")],
    algorithms: Annotated[
        str, typer.Option(help="Separated by commas; 'all' is the twelve, 'solve' the default solver.")
    ] = "all",
    starts: Annotated[
        int | None, typer.Option(help="Runs per instance and algorithm.", show_default="100, or 1 for 'solve' alone")
    ] = None,
    seed: options.Seed = 0,
    classes: Annotated[str | None, typer.Option(help="PSPLIB classes to keep, such as 21-40.")] = None,
    time_limit: options.TimeLimit = None,
    max_schedules: options.MaxSchedules = None,
    backend: options.Backend = "auto",
    workers: Annotated[
        int | None, typer.Option(help="Local processes that share the cores.", show_default="one per 8 cores")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(help="The address of a Dask scheduler to run on.")] = None,
) -> None:
    """Run algorithms on many instances. Exits with 1 if some could not be run."""
    import jax

    from rcpsp_jax._experiment.runner import run

    if workers is None:
        alone = scheduler or jax.default_backend() != "cpu"
        workers = 1 if alone else max(thread_count() // _THREADS_PER_WORKER, 1)
    try:
        with terminal.progress("experiment") as update:
            table = run(
                sources,
                algorithms,
                starts=starts,
                seed=seed,
                out=out,
                classes=classes,
                time_limit=time_limit,
                max_schedules=max_schedules,
                backend=backend,
                workers=workers,
                scheduler=scheduler,
                progress=lambda done, total: update(done, total, f"{done}/{total} instances"),
            )
    except (KeyboardInterrupt, OSError) as error:
        terminal.say(f"stopped; what had finished is kept in {out}, and the same command carries on")
        raise typer.Exit(terminal.INTERRUPTED) if isinstance(error, KeyboardInterrupt) else error from None
    print(
        terminal.plain(
            f"wrote {out / 'results.csv'} (runs: {len(table):,}, instances: {table['instance'].nunique():,})"
        )
    )
    if failures := table.attrs["failures"]:
        terminal.say(f"error: {len(failures)} could not be run: {', '.join(failures)}")
        raise typer.Exit(terminal.FOUND_PROBLEMS)


def report(
    folder: Annotated[Path, typer.Argument(help="An experiment's --out.", show_default=False)],
    best_known: Annotated[
        Path | None, typer.Option(help="A PSPLIB solution list, or a CSV file of instance and makespan.")
    ] = None,
    instance: Annotated[
        str | None, typer.Option(help="The instance of Tables 2 and 3.", show_default="the first")
    ] = None,
    classes: Annotated[
        str | None, typer.Option(help="The classes of Figures 1 and 2.", show_default="21-40 if all are there")
    ] = None,
) -> None:
    """Summarise an experiment, and write its figures and an HTML page."""
    from rcpsp_jax._experiment.report import build

    written = build(folder, best_known, instance, classes)
    print(terminal.plain("\n".join(written.remarks)))
    for table in written.tables:
        terminal.show_table(table.title, table.cells())
    print(terminal.plain(f"\nwrote {written.page}, and its figures beside it"))


def fetch(
    name: Annotated[str, typer.Argument(help="j30, j60, j90 or j120.", show_default=False)],
    base_url: Annotated[str | None, typer.Option(help="A mirror of PSPLIB's site.")] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="The folder to download into.", show_default="the cache")
    ] = None,
) -> None:
    """Download a PSPLIB set and its solution list, and print where they are."""
    from rcpsp_jax import _fetch

    instances, solutions = _fetch.fetch(name, base_url or _fetch.BASE_URL, out)
    terminal.show({"instances": instances, "best known": solutions})
