import re
import shutil

import numpy as np
import pandas as pd
import pytest
from support import SAMPLES, command

import rcpsp_jax as rj
from rcpsp_jax._experiment import figures, statistics

RUNS = pd.DataFrame(
    {
        "instance": ["j301_1"] * 4 + ["j301_2"] * 4,
        "algorithm": "Ex",
        "initial": [100, 110, 120, 130] + [50] * 4,
        "makespan": [90, 99, 96, 104] + [40] * 4,
        "seconds": 0.5,
        "covered": 10,
        "decoded": 2,
        "class": 1,
        "critical_path": [80] * 4 + [40] * 4,
    }
)


def test_measures_against_figures_worked_by_hand():
    runs = statistics.with_measures(RUNS, {"J301_1.sm": 90})
    assert statistics.summary(runs).loc["Ex"].tolist() == pytest.approx([17.5, 10.78125, 6.25, 725 / 90, 0, 1, 0.5])
    assert statistics.one_instance(runs[:4]).loc["Ex"].tolist() == pytest.approx([90, 15, np.sqrt(100 / 3), 2, 40, 8])
    assert statistics.by_group(runs, "seconds").loc["X1", "Ex"] == pytest.approx(35)
    fit = statistics.regression(runs[:4]).loc["Ex"]
    assert fit[["slope", "MS regression", "MS residual", "F"]].tolist() == pytest.approx(
        [0.39, 76.05, 13.35, 76.05 / 13.35]
    )
    assert statistics.regression(runs[4:]).empty


def test_paired_tests_and_the_profile_against_figures_worked_by_hand():
    makespans = pd.DataFrame({"a": [100] * 6, "b": [101, 102, 103, 104, 105, 106], "c": [100] * 5 + [np.nan]})
    tests = statistics.paired_tests(makespans)
    assert tests[["shorter", "equal", "longer"]].to_numpy().tolist() == [[6, 0, 0], [0, 5, 0], [0, 0, 5]]
    assert tests["p"].tolist() == pytest.approx([2 / 2**6, 1, 2 / 2**5])  # all signs alike
    assert tests["adjusted p"].tolist() == pytest.approx([3 * 2 / 2**6, 1, 2 * 2 / 2**5])
    curves = figures.profile(statistics.excess_over_best(makespans)).axes[0].lines
    assert curves[1].get_xydata()[[0, 3, -1]].tolist() == [[0, 0], [3, 50], [pytest.approx(6.3), 100]]
    assert curves[2].get_ydata().max() == pytest.approx(500 / 6)


def test_a_read_only_folder_is_left_as_it_is(tmp_path, monkeypatch):
    folder = shutil.copytree(SAMPLES / "experiment-v1", tmp_path / "stored")
    before = sorted(folder.rglob("*"))
    folder.chmod(0o555)
    monkeypatch.chdir(tmp_path)
    assert "wrote stored-report/report.html" in command("report", folder)[1]
    assert command("report", folder, "--out", "other/place")[0] == 0
    assert (tmp_path / "other/place/tables.tex").exists()
    assert sorted(folder.rglob("*")) == before
    folder.chmod(0o755)


def test_twelve_lines_differ_without_colour():
    styles = [figures._style(algorithm) for algorithm in (*rj.ALGORITHMS, "solve")]
    assert len({(style["marker"], style["linestyle"]) for style in styles}) == 13


@pytest.mark.slow
def test_the_report_is_one_page_with_its_figures(inputs, tmp_path):
    rj.experiment.run(inputs, starts=5, out=tmp_path)
    (tmp_path / "known.csv").write_text("j301_1,1\n")
    code, output, _ = command("report", tmp_path, "--best-known", tmp_path / "known.csv", "--instance", "j302_1")
    assert code == 0
    assert all(part in output for part in ["Table 2: j302_1", "Table 3", "gap %", "11 of 12 instances have no best"])
    page = (tmp_path / "report.html").read_text()
    assert re.findall(r'(?:src|href)="(.{10})', page) == ["data:image"] * 5
    assert len(list(tmp_path.glob("*.png"))) == 5
    assert "Paired tests: 66 rows, on the page" in output
    assert pd.read_csv(tmp_path / "by-instance.csv").columns.tolist() == [
        "instance",
        "lower bound",
        "best known",
        *rj.ALGORITHMS,
    ]


def test_names_stay_text_even_in_the_smallest_experiment(tmp_path):
    name = r"=<script>$\x$"

    def own(instance, lists, seed):
        return lists

    own.__name__ = r"=_$\y$ & 5%"
    rj.experiment.run(rj.Instance.from_arrays([0], [[]], [], [], name=name), ["fbi", own], starts=1, out=tmp_path)
    page = rj.experiment.report(tmp_path).read_text()
    assert "=&lt;script&gt;" in page
    assert "<script>" not in page
    assert (tmp_path / "results.csv").read_text().splitlines()[1].startswith(f"'{name},")
    assert rj.experiment.load(tmp_path)["instance"].tolist() == [name] * 2
    assert r"=\_\$\textbackslash{}y\$ \& 5\%" in (tmp_path / "tables.tex").read_text()
    for file in ["results.csv", "by-instance.csv"]:
        assert not re.search("(^|,)=", (tmp_path / file).read_text(), re.MULTILINE)
