"""Jitted functions that can be compiled ahead, and that our own processes keep on disk.

JAX's persistent cache saves compiling but not tracing, which takes as long as a default `solve`.
"""

import contextlib
import functools
import glob
import hashlib
import math
import os
import pickle
import re
import secrets
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jaxlib
from jax.experimental import serialize_executable
from jax.tree_util import Partial

from rcpsp_jax._runtime.cache import cache_folder
from rcpsp_jax._runtime.devices import chosen_default
from rcpsp_jax._runtime.files import write_atomically
from rcpsp_jax._runtime.meshes import mesh_of, on_mesh
from rcpsp_jax._runtime.tracing import is_tracing

_LEAST_SECONDS_CACHED = "jax_persistent_cache_min_compile_time_secs"
_DAMAGED_ENTRY = re.compile(r"Error reading persistent compilation cache entry for '([^'/]+)'")
_DIGEST_BYTES = hashlib.sha256().digest_size
_program_folder: Path | None = None
_compiling = threading.Lock()


def keep_compilations() -> None:
    """Turns on JAX's persistent cache, and ours. Only for processes that are ours, as the setting is global."""
    global _program_folder
    if jax.config.values["jax_compilation_cache_dir"] is not None or (cache := cache_folder()) is None:
        return
    folder = cache / "compiled"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return
    if os.access(folder, os.W_OK):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update(_LEAST_SECONDS_CACHED, 0)
        _program_folder = folder
        warnings.showwarning = functools.partial(_unless_about_a_damaged_entry, folder, warnings.showwarning)


def _unless_about_a_damaged_entry(folder: Path, show: Callable[..., None], message: object, *details: Any) -> None:
    """JAX never replaces an entry that it cannot read. Once that is gone, it stores what it is about to compile."""
    if not (damaged := _DAMAGED_ENTRY.match(str(message))):
        return show(message, *details)
    for entry in folder.glob(f"{glob.escape(damaged[1])}-*"):
        with contextlib.suppress(OSError):
            entry.unlink()
    return None


class Program:
    """A jitted function, with XLA options, whose compilations can be stored.

    The `repr` of `identity` must hold all that the function depends on besides its arguments, our code,
    JAX's settings and the machine. Without one, nothing is stored.
    """

    def __init__(self, function: Callable[..., Any], identity: object, options: Any = None) -> None:
        self.function, self.identity, self.options = function, identity, options
        self._jitted = jax.jit(function, compiler_options=options)

    def __call__(self, *arguments: Any, batch_axes: int = 0) -> Any:
        """A mesh's devices may share so many first axes of the last argument, over which the function maps."""
        if (mesh := mesh_of(arguments)) is not None:
            return on_mesh(self.function, mesh, batch_axes)(*arguments)
        return self.off_mesh(*arguments)

    def off_mesh(self, *arguments: Any) -> Any:
        """For a caller that knows that there is no mesh."""
        if _program_folder is None or _machine() is None or is_tracing():
            return self._jitted(*arguments)
        return self.compiled_for(*arguments)(*arguments)

    def compiled_for(self, *arguments: Any) -> Callable[..., Any]:
        """The function, ready to run at once on arguments of these shapes."""
        leaves, structure = jax.tree.flatten(arguments)
        types = tuple(map(jax.typeof, leaves))
        executable = _executable(self, structure, types, jax.config.values["jax_enable_x64"], chosen_default())
        return lambda *arguments: executable(*jax.tree.leaves(arguments))


@functools.lru_cache(maxsize=256)
def _executable(program: Program, structure: Any, types: tuple[Any, ...], x64: bool, device: Any) -> Any:
    """The program, taking its arguments' leaves: compiled for the default `device`, or loaded from disk."""
    shapes = [jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, weak_type=leaf.weak_type) for leaf in types]

    def flat(*leaves: Any) -> Any:
        return program.function(*jax.tree.unflatten(structure, leaves))

    is_storable = program.identity is not None and not _holds_a_function(structure)
    if _program_folder is None or (machine := _machine()) is None or not is_storable:
        return jax.jit(flat).lower(*shapes).compile(program.options)
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    key = (
        program.identity,
        structure,
        shapes,
        x64,
        code_digest(),
        machine,
        jax.__version__,
        jaxlib.__version__,
        settings,
    )
    path = _program_folder / f"{hashlib.sha256(repr(key).encode()).hexdigest()}.program"
    with contextlib.suppress(OSError, RuntimeError):
        stored = path.read_bytes()
        digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        if digest == hashlib.sha256(content).digest():
            return serialize_executable.deserialize_and_load(*pickle.loads(content))
    compiled = _compile_afresh(flat, shapes, program.options)
    with contextlib.suppress(OSError, RuntimeError, ValueError):
        content = pickle.dumps(serialize_executable.serialize(compiled))
        write_atomically(path, hashlib.sha256(content).digest() + content)
    return compiled


def _holds_a_function(structure: Any) -> bool:
    """Whether arguments hold a user's function. It may differ in the next process, so its program is not stored."""
    node = structure.node_data()
    return node is not None and (node[0] is Partial or any(map(_holds_a_function, structure.children())))


def _compile_afresh(function: Callable[..., Any], shapes: list[Any], options: Any) -> Any:
    """Compiles past JAX's cache, as a program that came from there loses its code when it is stored again."""
    function.__name__ = f"program_{secrets.token_hex(8)}"
    with _compiling:  # the setting is global
        jax.config.update(_LEAST_SECONDS_CACHED, math.inf)
        try:
            return jax.jit(function).lower(*shapes).compile(options)
        finally:
            jax.config.update(_LEAST_SECONDS_CACHED, 0)


@functools.cache
def code_digest() -> str:
    """A hash of the package's source. Times would not do, as images and package stores give all files the same."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()


@functools.cache
def _machine() -> str | None:
    """The processor's features, as a cache may be shared between machines; None unless it is one known CPU."""
    if jax.default_backend() != "cpu" or jax.device_count() > 1 or not Path("/proc/cpuinfo").exists():
        return None
    features = re.search(r"^(flags|Features)\s*:.*", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return features[0] if features else None
