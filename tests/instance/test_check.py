import numpy as np
import pytest
from support import command

import rcpsp_jax as rj


def test_check_names_each_violation():
    instance = rj.Instance.from_arrays([2, 3, 1], [[2], [1], [2]], [2], [[0, 2]], ids="abc", resource_names=["crew"])
    assert rj.check(instance, [0, 2, 5]) == []
    assert rj.check(instance, [0, -1, 1]) == [
        "activity b starts at -1, before time 0",
        "activity c starts at 1, before its predecessor a finishes at 2",
        "resource crew is used 3 of capacity 2 from time 0 to 1, by activities a, b",
        "resource crew is used 5 of capacity 2 from time 1 to 2, by activities a, b, c",
    ]


def test_an_activity_of_zero_duration_needs_no_room():
    instance = rj.Instance.from_arrays([4, 0], [[1], [7]], [1], [])
    assert rj.check(instance, [0, 2]) == []
    for backend in ["scan", "auto"]:
        assert rj.decode(instance, [0, 1], backend).start.tolist() == [0, 0]


def test_other_durations():
    instance = rj.Instance.from_arrays([2, 3, 1], [[2], [1], [2]], [2], [[0, 2]])
    longer = np.array([4, 3, 1])
    assert rj.check(instance, rj.decode(instance, [0, 1, 2], durations=longer), durations=longer) == []
    assert rj.check(instance, [0, 2, 5], durations=longer) == [
        "resource R1 is used 3 of capacity 2 from time 2 to 4, by activities 0, 1"
    ]
    for durations, cause in [([1, 2], "shape"), ([1, -2, 1], "negative"), ([1, 1.5, 1], "whole")]:
        with pytest.raises(rj.InputError, match=cause):
            rj.check(instance, [0, 2, 5], durations=durations)


@pytest.mark.parametrize(
    ("source", "sink", "violations"),
    [
        (0, 6, []),
        (1, 9, []),
        (0, 5, ["the sink, job 4, starts at 5, before activity 3 finishes at 6"]),
        (2, 6, ["the source, job 1, starts at 2, after activity 2 starts at 1"]),
    ],
)
def test_the_dummies_must_enclose_the_work(tmp_path, source, sink, violations):
    rj.write(file := tmp_path / "a.sm", rj.Instance.from_arrays([2, 3], [[1], [1]], [1], []))
    start = [source, 1, 3, sink]
    assert rj.check(rj.read(file), start) == violations
    (tmp_path / "s.csv").write_text(
        "activity,start\n" + "".join(f"{job},{time}\n" for job, time in enumerate(start, 1))
    )
    code, output, _ = command("check", file, tmp_path / "s.csv")
    assert (code, output.splitlines()[:-1]) == (len(violations), violations)
    assert rj.read_schedule(tmp_path / "s.csv", rj.read(file)).tolist() == [1, 3]


def test_a_sink_without_a_source(tmp_path):
    (file := tmp_path / "a.rcp").write_text("3 1\n1\n2 1 1 2\n3 1 1 3\n0 0 0\n")
    assert rj.check(rj.read(file), [0, 2, 4]) == ["the sink, job 3, starts at 4, before activity 2 finishes at 5"]
