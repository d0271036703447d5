"""How short the default solver's schedules are. Every schedule is checked."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import rcpsp_jax as rj
from benchmarks import measure, peers
from rcpsp_jax._instance.schedule import ScheduleLike, makespan_of
from rcpsp_jax._search.budget import Budget
from rcpsp_jax._search.genetic.settings import Settings
from rcpsp_jax._search.solve import Search

HEADER = ["instances", "above critical path", "gap to best known", "at best known", "below it", "proven optimal"]


class Scores:
    def __init__(self, best_known: dict[str, int], records: Path) -> None:
        self.best_known, self.records = best_known, records
        self.rows: list[tuple[float, float, bool]] = []

    def add(self, instance: rj.Instance, start: ScheduleLike, proven: bool) -> None:
        if violations := rj.check(instance, start):
            raise SystemExit(f"error: {instance.name}: {violations[0]}")
        makespan = makespan_of(instance, start)
        best = self.best_known.get(instance.name.lower(), math.nan)
        if makespan < best:
            self.records.mkdir(parents=True, exist_ok=True)
            rj.write_schedule(self.records / f"{instance.name}-{makespan}.csv", instance, start)
        self.rows.append((makespan / instance.critical_path - 1, makespan / best - 1, proven))

    def cells(self) -> list[object]:
        if not self.rows:
            return [0, *"–" * 5]
        above, gap, proven = np.array(self.rows).T
        gap = gap[~np.isnan(gap)]
        known = [f"{gap.mean():.2%}", (gap <= 0).sum(), (gap < 0).sum()] if len(gap) else ["–"] * 3
        return [len(above), f"{above.mean():.2%}", *known, int(proven.sum())]


def _budget(text: str) -> dict[str, Any]:
    return {"time_limit": float(text[:-1])} if text.endswith("s") else {"max_schedules": int(text)}


def solver(instances: list[rj.Instance], budgets: list[str], best_known: dict[str, int], records: Path) -> None:
    def rows() -> Iterator[list[object]]:
        for budget in budgets:
            scores, solutions = Scores(best_known, records), []
            for instance in instances:
                solutions.append(solution := rj.solve(instance, **_budget(budget)))
                scores.add(instance, solution, solution.optimal)
            makespan, schedules, seconds = np.array([(s.makespan, s.schedules, s.seconds) for s in solutions]).T
            yield [
                budget,
                *scores.cells(),
                f"{makespan.mean():.2f}",
                f"{schedules.sum() / seconds.sum():,.0f}",
                f"{seconds.max():.2f}",
            ]

    measure.table("The default solver", ["budget", *HEADER, "mean makespan", "schedules a second", "longest s"], rows())


def against_cp_sat(instances: list[rj.Instance], budgets: list[str], best_known: dict[str, int], records: Path) -> None:
    def rows() -> Iterator[list[object]]:
        for seconds in (float(budget[:-1]) for budget in budgets if budget.endswith("s")):
            ours, theirs, wins = Scores(best_known, records), Scores(best_known, records), np.zeros(2, int)
            for instance in instances:
                solution, (start, proven) = rj.solve(instance, seconds), peers.cp_sat(instance, seconds)
                ours.add(instance, solution, solution.optimal)
                makespan = math.inf if start is None else makespan_of(instance, start)
                wins += [solution.makespan < makespan, makespan < solution.makespan]
                if start is not None:
                    theirs.add(instance, start, proven)
            yield [f"{seconds}s", "rcpsp-jax", *ours.cells(), wins[0]]
            yield [f"{seconds}s", "CP-SAT", *theirs.cells(), wins[1]]

    if peers.installed("ortools"):
        measure.table("Against CP-SAT, at equal time and cores", ["budget", "solver", *HEADER, "shorter on"], rows())


def ablation(instances: list[rj.Instance], budgets: list[str], best_known: dict[str, int], records: Path) -> None:
    variants = {
        "defaults": Settings(),
        "no spacing, only duplicates dropped": Settings(spacing=0),
        "a random crossover window": Settings(windows=1),
        "no mutation": Settings(noise_rate=0, shift_rate=0),
    }

    def rows() -> Iterator[list[object]]:
        for text in budgets:
            budget = Budget.checked(**{"time_limit": None, "max_schedules": None} | _budget(text))
            for name, settings in variants.items():
                scores, polished = Scores(best_known, records), Scores(best_known, records)
                for instance in instances:
                    solution = Search(instance, budget, 0, "auto", settings).run(None)
                    scores.add(instance, solution, solution.optimal)
                    if name == "defaults":
                        order = rj.local_search(instance, solution.order, "FBIn+Ex'").lists
                        polished.add(instance, np.asarray(rj.decode(instance, order).start), solution.optimal)
                yield [text, name, *scores.cells()]
                if polished.rows:
                    yield [text, "defaults, then FBIn+Ex' on the best for free", *polished.cells()]

    measure.table("What each part of the solver is worth", ["budget", "variant", *HEADER], rows())
