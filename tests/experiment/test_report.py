import re

import numpy as np
import pandas as pd
import pytest
from support import command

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
    assert statistics.summary(runs).loc["Ex"].tolist() == pytest.approx([17.5, 10.78125, 6.25, 725 / 90, 0, 1, 4])
    assert statistics.one_instance(runs[:4]).loc["Ex"].tolist() == pytest.approx([90, 15, np.sqrt(100 / 3), 2, 40, 8])
    assert statistics.by_group(runs, "seconds").loc["X1", "Ex"] == pytest.approx(35)
    fit = statistics.regression(runs[:4]).loc["Ex"]
    assert fit[["slope", "MS regression", "MS residual", "F"]].tolist() == pytest.approx(
        [0.39, 76.05, 13.35, 76.05 / 13.35]
    )
    assert statistics.regression(runs[4:]).empty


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
    assert re.findall(r'(?:src|href)="(.{10})', page) == ["data:image"] * 4
    assert len(list(tmp_path.glob("figure*.png"))) == 4


def test_names_stay_text_even_in_the_smallest_experiment(tmp_path):
    name = r"=<script>$\x$"
    rj.experiment.run(rj.Instance.from_arrays([0], [[]], [], [], name=name), "fbi", starts=1, out=tmp_path)
    page = rj.experiment.report(tmp_path).read_text()
    assert "=&lt;script&gt;" in page
    assert "<script>" not in page
    assert (tmp_path / "results.csv").read_text().splitlines()[1].startswith(f"'{name},")
    assert rj.experiment.load(tmp_path)["instance"].tolist() == [name]
