"""The paper's figures."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from rcpsp_jax._search.algorithms import ALGORITHMS

# Colours from Okabe and Ito's colour-blind-safe palette. A first-improvement algorithm shares its
# twin's colour and marker, and is dashed and hollow.
_FAMILIES = {
    "FBI": ("#999999", "X"),
    "FBIn": ("#000000", "P"),
    "Ex": ("#56B4E9", "o"),
    "Re": ("#0072B2", "s"),
    "Ex+Re": ("#009E73", "D"),
    "FBIn+Ex": ("#E69F00", "^"),
    "FBIn+Re": ("#D55E00", "v"),
}
_MAX_TICKS = 30


def _style(algorithm: str) -> dict[str, Any]:
    colour, marker = _FAMILIES[algorithm.replace("'", "")] if algorithm in ALGORITHMS else ("#CC79A7", "*")
    first = "'" in algorithm
    return {
        "color": colour,
        "marker": marker,
        "linestyle": "--" if first else "-",
        "markerfacecolor": "white" if first else colour,
    }


def lines_by_group(table: pd.DataFrame, label: str, *, logarithmic: bool = False) -> Figure:
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    ax, places = figure.add_subplot(), np.arange(len(table))
    for number, algorithm in enumerate(table):
        # A small sideways offset keeps the markers of lines that coincide in sight.
        offset = (number - (table.shape[1] - 1) / 2) * 0.03
        ax.plot(
            places + offset, table[algorithm], label=algorithm, linewidth=1.1, markersize=5.5, **_style(str(algorithm))
        )
    ticks = places[:: -(-len(places) // _MAX_TICKS)]
    names = [str(name)[:24] for name in table.index[ticks]]
    ax.set_xticks(ticks, names, rotation=90 if max(map(len, names)) > 4 else 0, parse_math=False)
    ax.set(ylabel=label, xlim=(-0.6, len(table) - 0.4))
    if logarithmic and (table.to_numpy() > 0).any():
        ax.set_yscale("log", nonpositive="mask")
        ax.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        ax.yaxis.set_major_formatter("{x:,g}")
    ax.grid(alpha=0.25)
    figure.legend(loc="outside right center", handlelength=3.5)
    return figure


def regressions(runs: pd.DataFrame, fits: pd.DataFrame) -> Figure:
    columns = min(len(fits), 4)
    rows = -(-len(fits) // columns)
    figure = Figure(figsize=(max(2.75 * columns, 4), 2.4 * rows + 0.5), layout="constrained")
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for ax, (algorithm, fit) in zip(axes, fits.iterrows(), strict=False):
        own = runs[runs["algorithm"] == algorithm]
        ends = np.array([own["initial"].min(), own["initial"].max()])
        ax.scatter(own["initial"], own["makespan"], s=9, color=_style(str(algorithm))["color"], alpha=0.7)
        ax.plot(ends, fit["intercept"] + fit["slope"] * ends, color="black", linewidth=1)
        ax.set_title(str(algorithm) + (f"   R² = {fit['R²']:.2f}" if fit["R²"] >= 0 else ""), fontsize=10)
    for ax in axes[len(fits) :]:
        ax.set_visible(False)
    figure.supxlabel("initial makespan", fontsize=10)
    figure.supylabel("final makespan", fontsize=10)
    return figure
