"""The `rcpsp-jax` command: arguments and printing only."""

import gc
import sys
import warnings

import jax
import typer

from rcpsp_jax._cache import keep_compilations
from rcpsp_jax._cli import batch, files, info, solve
from rcpsp_jax._cli.terminal import BAD_INPUT, say
from rcpsp_jax._errors import InputError

app = typer.Typer(
    help="Evaluate, improve and solve resource-constrained project schedules.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    solve.solve,
    files.check,
    files.generate,
    files.convert,
    batch.experiment,
    batch.report,
    batch.fetch,
    info.info,
):
    app.command()(command)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):  # a name that the terminal cannot encode is no reason to fail
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    gc.freeze()  # or each collection, and the exit, would walk all of JAX's modules
    keep_compilations()
    run(sys.argv[1:])


def run(arguments: list[str]) -> None:
    """Runs a command and exits; bad input gets a message, not a traceback."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            app(arguments, prog_name="rcpsp-jax")
    except InputError as error:
        say(f"error: {error}")
    except OSError as error:
        say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
    except MemoryError:
        say("error: out of memory")
    except jax.errors.JaxRuntimeError as error:
        if "RESOURCE_EXHAUSTED" not in str(error):
            raise
        say(f"error: out of memory: {str(error).splitlines()[0]}")
    sys.exit(BAD_INPUT)
