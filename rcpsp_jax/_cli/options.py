"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

import rcpsp_jax as rj
from rcpsp_jax._files import check_writable

InstanceFile = Annotated[
    Path, typer.Argument(help="A PSPLIB file, a Patterson file or a CSV task table.", show_default=False)
]
Capacities = Annotated[str | None, typer.Option(help="For a task table: crew=4,crane=1, or 4,1 in column order.")]
Encoding = Annotated[str | None, typer.Option(help="For files in a legacy code page other than Windows-1252.")]
Backend = Annotated[str, typer.Option(help="auto, native (the CPU kernel) or scan (pure JAX).")]
Seed = Annotated[int, typer.Option(help="Fixes the random choices.")]
TimeLimit = Annotated[
    float | None, typer.Option(help="Seconds for the default solver, without compilation.", show_default="0.5")
]
MaxSchedules = Annotated[
    int | None, typer.Option(help="Decoding passes for the default solver; repeatable, unlike a time limit.")
]
Format = Annotated[str | None, typer.Option("--format", help="sm, rcp or csv.", show_default="by extension")]


def read_instance(file: Path, capacities: str | None, encoding: str | None) -> rj.Instance:
    if capacities is None:
        return rj.read(file, encoding=encoding)
    entries = [entry.rpartition("=") for entry in capacities.split(",")]
    names = {name.strip() for name, _, _ in entries}
    well_formed = all(value.strip().isdecimal() and len(value) < 20 for _, _, value in entries)
    if not well_formed or (names != {""} and ("" in names or len(names) < len(entries))):
        raise rj.InputError(f"--capacities must look like crew=4,crane=1 or 4,1, not {capacities!r}")
    if names == {""}:
        return rj.read(file, capacities=[int(value) for _, _, value in entries], encoding=encoding)
    return rj.read(file, capacities={name.strip(): int(value) for name, _, value in entries}, encoding=encoding)


def check_output(path: Path, *inputs: Path | None) -> None:
    check_writable(path)
    if any(other and path.exists() and other.exists() and path.samefile(other) for other in inputs):
        raise rj.InputError(f"{path}: writing it would overwrite the input")
