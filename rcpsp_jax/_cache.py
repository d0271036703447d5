"""The folder for compiled programs and downloaded sets."""

import contextlib
import hashlib
import os
import pickle
import re
import secrets
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax
import jaxlib
import platformdirs
from jax.experimental import serialize_executable

from rcpsp_jax._files import write_atomically

_program_folder: Path | None = None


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
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        _program_folder = folder


def compiled_once(function: Callable[..., Any], shapes: Sequence[Any], options: Any, identity: object) -> Any:
    """`function` compiled for these shapes, or loaded as it is if an earlier process did that.

    JAX's cache saves compiling but not tracing, which for the solver takes as long as solving.
    `identity` must hold all that the function depends on besides the shapes, the code and the machine.
    """
    if _program_folder is None or (machine := _machine()) is None:
        return jax.jit(function).lower(*shapes).compile(options)
    code = [(file.name, file.stat().st_mtime_ns) for file in sorted(Path(__file__).parent.rglob("*.py"))]
    key = repr((identity, shapes, code, machine, jax.__version__, jaxlib.__version__, os.environ.get("XLA_FLAGS")))
    path = _program_folder / f"{hashlib.sha256(key.encode()).hexdigest()}.program"
    with contextlib.suppress(OSError, RuntimeError):
        stored = path.read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            return serialize_executable.deserialize_and_load(*pickle.loads(stored[32:]))
    compiled = _compile_afresh(function, shapes, options)
    with contextlib.suppress(OSError, RuntimeError, ValueError):
        program = pickle.dumps(serialize_executable.serialize(compiled))
        write_atomically(path, hashlib.sha256(program).digest() + program)
    return compiled


def _compile_afresh(function: Callable[..., Any], shapes: Sequence[Any], options: Any) -> Any:
    """A program that came from JAX's cache loses its code when stored again. A new name misses that cache."""

    def renamed(*arrays: Any) -> Any:
        return function(*arrays)

    renamed.__name__ = f"{function.__name__}_{secrets.token_hex(8)}"
    return jax.jit(renamed).lower(*shapes).compile(options)


def _machine() -> str | None:
    """The processor's features, as a cache may be shared between machines; None unless it is one known CPU."""
    if jax.default_backend() != "cpu" or jax.device_count() > 1 or not Path("/proc/cpuinfo").exists():
        return None
    features = re.search(r"^(flags|Features)\s*:.*", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return features[0] if features else None
