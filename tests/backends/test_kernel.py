"""The kernel under sanitizers, and the package without a usable kernel."""

import os
import platform
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
from support import HAS_KERNEL, ROOT, needs_kernel, python

from rcpsp_jax._backends.native import library

needs_compiler = pytest.mark.skipif(not shutil.which("c++"), reason="no C++ compiler")
AVX2 = ["-mavx2", "-mbmi", "-mbmi2"]
FLAGS = {"portable": [], "avx2": AVX2, "avx512": [*AVX2, "-mavx512f", "-mavx512bw", "-mavx512vl", "-mavx512dq"]}


@needs_compiler
def test_the_kernel_is_built_wherever_it_can_be():
    """A failed build leaves a working package, so nothing else would notice it."""
    assert HAS_KERNEL, library.status()[1]
    best = library.INSTRUCTION_SETS[library._open("processor").rcpsp_processor_level()]
    in_checkout = "RCPSP_JAX_VENV" not in os.environ  # there, only the best is built
    wanted = [best] if in_checkout or platform.machine() != "x86_64" else FLAGS
    assert all(library._path(f"kernel-{name}") for name in wanted)


@needs_compiler
@needs_kernel
@pytest.mark.slow
def test_arbitrary_input_under_sanitizers(tmp_path):
    options = ["-std=c++17", "-O0", "-pthread", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    probe = subprocess.run(
        ["c++", *options, "-xc++", "-", "-o", tmp_path / "probe"], input=b"int main(){}", capture_output=True
    )
    if probe.returncode:
        pytest.skip("the compiler has no sanitizer libraries")
    source, include = Path(__file__).with_name("fuzz_kernel.cc"), ROOT / "rcpsp_jax/_backends/native/kernel"
    subprocess.run(
        ["c++", *options, *FLAGS[library.status()[0]], "-I", include, source, "-o", tmp_path / "fuzz"], check=True
    )
    done = subprocess.run(
        [tmp_path / "fuzz", "300"], capture_output=True, text=True, env={"ASAN_OPTIONS": "detect_leaks=0"}
    )
    assert (done.returncode, done.stdout) == (0, "300 rounds agree\n"), done.stderr


@pytest.mark.parametrize(
    ("sabotage", "reason"),
    [
        ("library._path = lambda name: None", "was not built"),
        pytest.param("library._jaxlib_ffi_version = lambda: (9, 0)", "built for FFI", marks=needs_kernel),
    ],
)
@pytest.mark.slow
def test_without_a_kernel_the_scan_runs_and_says_so_once(sabotage, reason):
    script = f"""
import rcpsp_jax as rj
from rcpsp_jax._backends.native import library
{sabotage}
instance = rj.Instance.from_arrays([2, 3], [[1], [1]], [1], [])
print(rj.decode(instance, [0, 1]).makespan)
print(rj.decode(instance, [1, 0]).makespan)
try:
    rj.decode(instance, [0, 1], "native")
except rj.InputError as error:
    print(error)
"""
    done = python("-W", "always::RuntimeWarning", "-c", script, JAX_PLATFORMS="cpu", XLA_FLAGS="")
    assert done.stdout.startswith("5\n5\nthe CPU kernel is not available"), done.stderr
    assert done.stderr.count("using the slower scan") == 1
    assert reason in done.stderr


def test_pip_builds_it_against_the_oldest_jaxlib_that_we_support():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    (oldest,) = (
        entry.partition(">=")[2] for entry in settings["project"]["dependencies"] if entry.startswith("jaxlib")
    )
    assert any(entry.startswith(f"jaxlib=={oldest};") for entry in settings["build-system"]["requires"])
