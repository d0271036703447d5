import errno
import os
import shutil
import signal
import subprocess
import time

import pandas as pd
import pytest
from support import INTERRUPTIBLE, SAMPLES, command

import rcpsp_jax as rj

SETTINGS = {"algorithms": "fbin,ex-first", "starts": 5, "seed": 7}
FLAGS = ["--algorithms", "fbin,ex-first", "--starts", "5", "--seed", "7"]
# Long enough to be stopped midway.
SOLVER = {"algorithms": "solve", "max_schedules": 12_000, "starts": 2}
SOLVER_FLAGS = ["--algorithms", "solve", "--max-schedules", "12000", "--starts", "2"]
RESULTS = ["instance", "algorithm", "start", "initial", "makespan", "covered"]


def results(table):
    return table[RESULTS].to_numpy().tolist()


def stored(folder):
    return results(pd.read_csv(folder / "results.csv"))


@pytest.fixture(scope="module")
def unbroken(inputs):
    return rj.experiment.run(inputs, **SETTINGS)


def test_a_row_per_run_from_the_same_start_lists(unbroken):
    assert len(unbroken) == 12 * 2 * 5
    assert (unbroken.groupby(["instance", "start"])["initial"].nunique() == 1).all()
    assert (unbroken.groupby("instance")["initial"].nunique() > 1).all()
    assert unbroken["makespan"].between(unbroken["lower_bound"], unbroken["initial"]).all()
    assert (unbroken["makespan"] < unbroken["initial"]).any()


@pytest.mark.slow
def test_order_selection_archives_and_workers_change_no_result(inputs, unbroken, tmp_path):
    archive = shutil.make_archive(tmp_path / "j30.sm", "zip", inputs)
    assert results(rj.experiment.run(sorted(inputs.iterdir(), reverse=True), **SETTINGS)) == results(unbroken)
    assert results(rj.experiment.run(archive, classes="2-3", **SETTINGS)) == results(
        unbroken[unbroken["class"].isin([2, 3])]
    )
    assert results(rj.experiment.run(inputs, workers=2, **SETTINGS)) == results(unbroken)
    assert results(rj.experiment.run(inputs, **SETTINGS | {"seed": 8})) != results(unbroken)


@pytest.mark.parametrize("budget", [{"max_schedules": 600}, {"time_limit": 0.002}])
def test_the_solver_is_an_algorithm(inputs, budget):
    table = rj.experiment.run(inputs, "solve", classes=[1], **budget)
    assert table["algorithm"].tolist() == ["solve"] * 3
    assert (table["makespan"] < table["initial"]).all()
    assert table["decoded"].max() <= budget.get("max_schedules", float("inf"))


def test_a_bad_file_is_reported_and_the_rest_run(inputs, unbroken, tmp_path):
    (bad := tmp_path / "bad.sm").write_text("5 1\n3\n0 0")
    code, _, errors = command("experiment", inputs, bad, *FLAGS, "--out", tmp_path / "out")
    assert code == 1
    assert "bad.sm, line 3: the file is cut off" in errors
    assert stored(tmp_path / "out") == results(unbroken)


@pytest.fixture(scope="module")
def solved(inputs):
    return results(rj.experiment.run(inputs, **SOLVER))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_a_killed_run_carries_on(inputs, solved, tmp_path, how):
    arguments = ["experiment", inputs, *SOLVER_FLAGS, "--out"]
    out = tmp_path / "out"
    with subprocess.Popen(
        [*INTERRUPTIBLE, *arguments, out],
    ) as process:
        while len(list(out.glob("parts/*.json"))) < 2:
            assert process.poll() is None
            time.sleep(0.005)
        process.send_signal(how)
    assert process.returncode == (130 if how == signal.SIGINT else -9)
    kept = {part: part.read_bytes() for part in out.glob("parts/*.json")}
    assert len(kept) < 12
    assert command(*arguments, out)[0] == 0
    assert stored(out) == solved
    assert all(part.read_bytes() == content for part, content in kept.items())


def test_a_full_disk_and_a_damaged_part_lose_nothing(inputs, unbroken, tmp_path, monkeypatch):
    writes = []

    def fills_up(descriptor):
        writes.append(descriptor)
        if len(writes) > 4:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fills_up)
        code, _, errors = command("experiment", inputs, *FLAGS, "--out", tmp_path)
    assert code == 2
    assert "No space left" in errors
    assert results(rj.experiment.load(tmp_path)) == results(unbroken)[:30]
    part = next((tmp_path / "parts").iterdir())
    part.write_text(part.read_text().replace('"makespan": [', '"makespan": [1'))
    with pytest.raises(rj.InputError, match="damaged"):
        rj.experiment.load(tmp_path)
    assert command("experiment", inputs, *FLAGS, "--out", tmp_path)[0] == 0
    assert stored(tmp_path) == results(unbroken)


def test_other_settings_and_a_second_writer_are_refused(inputs, tmp_path):
    refusals = []

    def intrude(*_):
        refusals.append(command("experiment", inputs, *FLAGS, "--out", tmp_path / "out"))

    rj.experiment.run(inputs / "j301_1.sm", out=tmp_path / "out", progress=intrude, **SETTINGS)
    assert refusals[0][0] == 2
    assert "another run is writing" in refusals[0][2]
    with pytest.raises(rj.InputError, match="seed was 7 and is now 8"):
        rj.experiment.run(inputs, out=tmp_path / "out", **SETTINGS | {"seed": 8})
    shutil.copy(inputs / "j302_1.sm", tmp_path / "j301_1.sm")
    with pytest.raises(rj.InputError, match="instance j301_1 has changed"):
        rj.experiment.run(tmp_path / "j301_1.sm", out=tmp_path / "out", **SETTINGS)
    with pytest.raises(rj.InputError, match="same name"):
        rj.experiment.run([inputs, tmp_path / "j301_1.sm"], **SETTINGS)


def test_a_version_1_folder_opens_and_carries_on(tmp_path):
    out = shutil.copytree(SAMPLES / "experiment-v1", tmp_path / "out")
    expected = pd.read_csv(out / "results.csv")
    pd.testing.assert_frame_equal(rj.experiment.load(out).drop(columns="class"), expected.drop(columns="class"))
    for part in out.glob("parts/house*"):
        part.unlink()
    table = rj.experiment.run(SAMPLES.parents[1] / "data/house.csv", "fbin,ex", starts=3, seed=1, out=out)
    assert results(table) == results(expected)
    (out / "manifest.json").write_text((out / "manifest.json").read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(rj.InputError, match="newer"):
        rj.experiment.load(out)


@pytest.mark.slow
def test_a_cluster_survives_losing_a_worker(inputs, solved, tmp_path):
    import distributed

    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        cluster.get_client() as client,
    ):
        victim, killed = next(iter(client.run(os.getpid).values())), []

        def kill_a_worker(done, _):
            if done == 2:
                os.kill(victim, signal.SIGKILL)
                killed.append(victim)

        table = rj.experiment.run(inputs, scheduler=cluster.scheduler_address, progress=kill_a_worker, **SOLVER)
    assert killed
    assert results(table) == solved
