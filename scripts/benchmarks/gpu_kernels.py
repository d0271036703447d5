"""The fused kernels built for real GPUs, and an estimate of their speed. No device is needed, and nothing is run on one."""

import re
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import rcpsp_jax as rj
from benchmarks import measure

ARCHITECTURES = (75, 80, 90)
_THREADS_IN_STEP, _SECTOR_BYTES = 32, 32
# An A100, as in gpu_compiler.py. Each of its 108 multiprocessors issues four instructions in a cycle.
_CYCLES_PER_SECOND, _ISSUED_PER_CYCLE, _BYTES_PER_SECOND = 1.41e9, 108 * 4, 2.039e12
_CYCLES_PER_ACCESS = (30, 200)  # assumed for a thread that runs alone: from the nearest cache, and from the next


class Built(NamedTuple):
    """One kernel for one architecture. The instructions are those written in its PTX, not those executed."""

    registers: int
    spilled_bytes: int  # stack included
    instructions_per_access: float


def build(architecture: int) -> dict[str, Built]:
    """Warp makes the PTX, and CUDA's ptxas makes the cubins and reports on them."""
    import warp as wp

    from rcpsp_jax._backends.warp import decoding, ordering

    kernels = {}
    with tempfile.TemporaryDirectory() as folder, wp.ScopedLogLevel(wp.LOG_WARNING):
        for module in (decoding, ordering):
            (ptx,) = wp.compile_aot_module(module, arch=architecture, module_dir=folder, use_ptx=True)
            command = ["ptxas", "-v", f"-arch=sm_{architecture}", str(ptx), "-o", str(Path(folder, "kernel.cubin"))]
            report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
            codes = {code.partition("(")[0]: code for code in ptx.read_text().split(".entry ")[1:]}
            for entry, facts in re.findall(r"entry function '(\w+)'(.*?registers)", report, re.DOTALL):
                kernels[re.sub(r"_[0-9a-f]{8}_cuda_kernel_forward", "", entry)] = Built(
                    int(facts.split()[-2]),
                    sum(map(int, re.findall(r"(\d+) bytes (?:stack|spill)", facts))),
                    codes[entry].count(";") / len(re.findall(r"(?:ld|st)\.global", codes[entry])),
                )
    return kernels


def _accesses(instance: rj.Instance, order: np.ndarray, start: np.ndarray) -> np.ndarray:
    """[n, 3] reads and writes for each position, in the three loops of warp/placing.py: ready, earliest, reserve."""
    finish, resources, (before, after) = (
        start + np.asarray(instance.durations),
        instance.num_resources,
        instance.precedences.T,
    )
    rows = []
    for position, activity in enumerate(order):
        steps, ready = np.unique([0, *finish[order[:position]]]), finish[before[after == activity]]
        searched, taken = (
            ((since <= steps) & (steps < finish[activity])).sum() for since in (ready.max(initial=0), start[activity])
        )
        around = 20 + 3 * resources  # all that is in no loop, and a new step
        words = instance._predecessor_bits.shape[1]
        rows.append([around + words + len(ready), searched * (2 * resources + 2), taken * (3 * resources + 2)])
    return np.array(rows)


def kernels(instances: list[rj.Instance]) -> None:
    built = {architecture: build(architecture) for architecture in ARCHITECTURES}
    rows = (
        [name, *(f"{each[name].registers}, {each[name].spilled_bytes}" for each in built.values())]
        for name in built[80]
    )
    measure.table("Registers, and bytes spilled", ["kernel", *(f"sm_{number}" for number in ARCHITECTURES)], rows)

    alone, in_step = [], []
    for instance in instances:
        lists = np.asarray(rj.random_lists(0, instance, _THREADS_IN_STEP))
        starts = np.asarray(rj.decode(instance, lists).start)
        accesses = np.stack([_accesses(instance, *each) for each in zip(lists, starts, strict=True)])
        alone.append(accesses.sum((1, 2)).mean())
        in_step.append(accesses.max(0).sum())  # in each loop, threads that go in step wait for the slowest
    per_access = built[80]["decode"].instructions_per_access
    instructions = np.mean(in_step) * per_access / _THREADS_IN_STEP
    least, most = (1e3 * np.mean(in_step) * cycles / _CYCLES_PER_SECOND for cycles in _CYCLES_PER_ACCESS)
    figures = {
        "memory accesses for a list": f"{np.mean(alone):,.0f}",
        "the same for 32 lists in step": f"{np.mean(in_step):,.0f}",
        "PTX instructions for each access": f"{per_access:.1f}",
        "estimate: lists a second, if issuing instructions limits": f"{_CYCLES_PER_SECOND * _ISSUED_PER_CYCLE / instructions:,.0f}",
        "estimate: lists a second, if each access goes to main memory": f"{_BYTES_PER_SECOND / _SECTOR_BYTES / np.mean(alone):,.0f}",
        "estimate: ms for a small batch, if each access waits for the last": f"{least:.1f} to {most:.1f}",
    }
    measure.table("Decoding on an A100: counts, and estimates from them", ["what", "figure"], figures.items())
