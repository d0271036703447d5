"""A user's function on a real Dask cluster, of processes on the loopback address."""

import contextlib
import json
import subprocess
import sys
import time

import pandas as pd
import pytest
from support import INTERRUPTIBLE, ROOT, command

pytestmark = pytest.mark.slow

# An instance waits while a file of its name is in the folder "hold", and says so.
METHOD = """
import os, pathlib, time
import numpy as np, rcpsp_jax as rj

def shuffled(instance, lists, seed):
    while (gate := pathlib.Path({hold!r}, instance.name)).exists():
        gate.with_suffix(".pid").write_text(str(os.getpid()))
        time.sleep(0.05)
    return rj.repair(instance, np.random.default_rng(seed).permuted(lists, axis=1))
"""
WITHOUT_OUR_PACKAGE = "import sys; sys.modules['rcpsp_jax'] = None; "


def until(condition):
    deadline = time.monotonic() + 240
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


@pytest.fixture
def start(tmp_path):
    """Starts a process, which is killed at the test's end."""
    with contextlib.ExitStack() as stack:

        def started(*arguments, **options):
            options = {"cwd": ROOT, "stderr": subprocess.DEVNULL} | options
            process = stack.enter_context(subprocess.Popen(list(map(str, arguments)), **options))
            stack.callback(process.kill)
            return process

        yield started


def dask(start, kind, *arguments, prefix=""):
    script = f"{prefix}from distributed.cli.dask_{kind} import main; main()"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    return start(sys.executable, "-c", script, *arguments, *quiet)


def scheduler_at(start, file):
    process = dask(start, "scheduler", "--port", 0, "--scheduler-file", file, prefix=WITHOUT_OUR_PACKAGE)
    return process, json.loads(
        until(lambda: file.exists() and file.read_text().strip().endswith("}") and file.read_text())
    )["address"]


def worker_for(start, address, tmp_path, prefix=""):
    return dask(start, "worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path, prefix=prefix)


def test_a_killed_worker_and_a_killed_scheduler_change_no_result(inputs, tmp_path, start, monkeypatch):
    (hold := tmp_path / "hold").mkdir()
    (tmp_path / "cluster_method.py").write_text(METHOD.format(hold=str(hold)))  # no worker can import it
    arguments = [
        "experiment",
        inputs,
        "--algorithms",
        f"lft,{tmp_path}/cluster_method.py:shuffled",
        "--starts",
        3,
        "--out",
    ]
    monkeypatch.setattr(sys, "path", list(sys.path))
    assert command(*arguments, tmp_path / "unbroken")[0] == 0

    def holder(name):
        with contextlib.suppress(OSError, ValueError):
            return int((hold / f"{name}.pid").read_text())

    for name in ["j301_2", "j303_2"]:
        (hold / name).touch()
    out, log = tmp_path / "out", tmp_path / "errors"
    scheduler, address = scheduler_at(start, tmp_path / "first.json")
    with log.open("w") as errors:
        client = start(*INTERRUPTIBLE, *arguments, out, "--scheduler", address, stderr=errors)
    until(lambda: "has no workers" in log.read_text())
    workers = {worker.pid: worker for worker in (worker_for(start, address, tmp_path) for _ in range(2))}
    workers[until(lambda: holder("j301_2"))].kill()
    (hold / "j301_2").unlink()
    until(lambda: holder("j303_2") and list(out.glob("parts/*.json")))
    scheduler.kill()
    assert client.wait(120) == 2
    *_, last = said = log.read_text().splitlines()
    assert [line.partition(":")[0] for line in said if not line.startswith("experiment")] == ["warning", "error"], said
    assert "lost the Dask scheduler" in last
    assert "the same command carries on" in last
    assert 0 < len(list(out.glob("parts/*.json"))) < 12

    (hold / "j303_2").unlink()
    _, address = scheduler_at(start, tmp_path / "second.json")
    unfit = worker_for(start, address, tmp_path, WITHOUT_OUR_PACKAGE)
    code, _, errors = command(*arguments, out, "--scheduler", address)
    assert (code, errors.count("needs the same rcpsp-jax")) == (2, 1)
    unfit.terminate()
    unfit.wait()
    worker_for(start, address, tmp_path)
    assert command(*arguments, out, "--scheduler", address)[0] == 0
    resumed, unbroken = (
        pd.read_csv(folder / "results.csv").drop(columns="seconds") for folder in (out, tmp_path / "unbroken")
    )
    pd.testing.assert_frame_equal(resumed, unbroken)
