"""The folder for compiled programs and downloaded sets."""

import contextlib
import functools
import hashlib
import math
import os
import pickle
import re
import secrets
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax
import jaxlib
import platformdirs
from jax.experimental import serialize_executable

from rcpsp_jax._runtime.files import write_atomically
from rcpsp_jax._runtime.tracing import is_tracing

_LEAST_SECONDS_CACHED = "jax_persistent_cache_min_compile_time_secs"
_program_folder: Path | None = None
_compiling = threading.Lock()


def cache_folder() -> Path:
    return Path(os.environ.get("RCPSP_JAX_CACHE") or platformdirs.user_cache_path("rcpsp-jax"))


def keep_compilations() -> None:
    """Turns on JAX's persistent cache. Only for processes that are ours, as the setting is global."""
    global _program_folder
    if jax.config.values["jax_compilation_cache_dir"] is not None:
        return
    folder = cache_folder() / "compiled"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return
    if os.access(folder, os.W_OK):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update(_LEAST_SECONDS_CACHED, 0)
        _program_folder = folder


def stored_jit(function: Callable[..., Any], identity: object, options: Any = None) -> Callable[..., Any]:
    """`jax.jit`, or in a process that keeps compilations, `compiled_once` for each shape of the arguments."""
    jitted = jax.jit(function, compiler_options=options)
    if _program_folder is None or _machine() is None:
        return jitted
    programs: dict[object, Callable[..., Any]] = {}

    def call(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        signature = structure, *((leaf.shape, leaf.dtype) for leaf in leaves)
        with _compiling:
            if signature not in programs:
                programs[signature] = compiled_once(function, *shapes_of(arguments), options, identity)
        return programs[signature](*leaves)

    return lambda *arguments: (jitted if is_tracing() else call)(*arguments)


def shapes_of(arguments: Any) -> tuple[Any, tuple[jax.ShapeDtypeStruct, ...]]:
    leaves, structure = jax.tree.flatten(arguments)
    return structure, tuple(jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves)


def compiled_once(
    function: Callable[..., Any], structure: Any, shapes: Sequence[Any], options: Any, identity: object
) -> Any:
    """`function`, taking its arguments' leaves: compiled, or loaded as it is if an earlier process did that.

    JAX's cache saves compiling but not tracing, which takes as long as solving. `identity` must hold all
    that the function depends on besides its arguments, the code, JAX's settings and the machine.
    """

    def flat(*leaves: Any) -> Any:
        return function(*jax.tree.unflatten(structure, leaves))

    if _program_folder is None or (machine := _machine()) is None:
        return jax.jit(flat).lower(*shapes).compile(options)
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    key = repr((identity, structure, shapes, _code(), machine, jax.__version__, jaxlib.__version__, settings))
    path = _program_folder / f"{hashlib.sha256(key.encode()).hexdigest()}.program"
    with contextlib.suppress(OSError, RuntimeError):
        stored = path.read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            return serialize_executable.deserialize_and_load(*pickle.loads(stored[32:]))
    compiled = _compile_afresh(flat, shapes, options)
    with contextlib.suppress(OSError, RuntimeError, ValueError):
        program = pickle.dumps(serialize_executable.serialize(compiled))
        write_atomically(path, hashlib.sha256(program).digest() + program)
    return compiled


def _compile_afresh(function: Callable[..., Any], shapes: Sequence[Any], options: Any) -> Any:
    """A program that came from JAX's cache loses its code when stored again, so this one stays out of that cache."""
    function.__name__ = f"program_{secrets.token_hex(8)}"
    jax.config.update(_LEAST_SECONDS_CACHED, math.inf)
    try:
        return jax.jit(function).lower(*shapes).compile(options)
    finally:
        jax.config.update(_LEAST_SECONDS_CACHED, 0)


@functools.cache
def _code() -> list[tuple[str, int]]:
    return [(file.name, file.stat().st_mtime_ns) for file in sorted(Path(__file__).parents[1].rglob("*.py"))]


@functools.cache
def _machine() -> str | None:
    """The processor's features, as a cache may be shared between machines; None unless it is one known CPU."""
    if jax.default_backend() != "cpu" or jax.device_count() > 1 or not Path("/proc/cpuinfo").exists():
        return None
    features = re.search(r"^(flags|Features)\s*:.*", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return features[0] if features else None
