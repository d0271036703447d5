"""Other packages, run on the same work: the Numba SGS of discrete-optimization, and OR-Tools CP-SAT."""

import importlib.util

import numpy as np

import rcpsp_jax as rj
from benchmarks import measure
from benchmarks.baseline import Baseline
from rcpsp_jax._runtime.machine import thread_count


def installed(module: str) -> bool:
    if importlib.util.find_spec(module) is None:
        print(f"\nSkipped: {module} is not installed. Run with PEERS=1 to install it.")
        return False
    return True


def numba_decoder(instance: rj.Instance, count: int = 256) -> None:
    if not installed("discrete_optimization"):
        return
    from discrete_optimization.rcpsp.problem import RcpspProblem

    size, names = instance.num_activities, instance.resource_names
    amounts = zip(instance.durations.tolist(), instance.demands.tolist(), strict=True)
    nothing = (0, [0] * len(names))
    modes = {
        job: {1: {"duration": duration, **dict(zip(names, demands, strict=True))}}
        for job, (duration, demands) in enumerate([nothing, *amounts, nothing])
    }
    successors = {0: list(range(1, size + 1)), **{a + 1: [] for a in range(size)}, size + 1: []}
    for before, after in instance.precedences.tolist():
        successors[before + 1].append(after + 1)
    successors |= {job: [size + 1] for job in range(1, size + 1) if not successors[job]}
    problem = RcpspProblem(
        resources=dict(zip(names, instance.capacities.tolist(), strict=True)),
        non_renewable_resources=[],
        mode_details=modes,
        successors=successors,
        horizon=int(instance.durations.sum()) + 1,
    )
    lists, baseline = np.asarray(rj.random_lists(0, instance, count)), Baseline(instance)
    jobs = np.column_stack([np.zeros(count, int), lists + 1, np.full(count, size + 1)])
    single_mode = np.zeros(size + 2, int)

    def makespans(start: np.ndarray) -> np.ndarray:
        return (start + np.asarray(instance.durations)).max(1)

    # Its compiled function is called directly, without the solution objects around it.
    seconds = measure.side_by_side(
        {
            "baseline": lambda: makespans(baseline.decode(lists)),
            "Numba SGS": lambda: [
                problem.func_sgs(permutation_task=row, modes_array=single_mode)[0][size + 1][1] for row in jobs
            ],
            "rcpsp-jax": lambda: rj.decode(instance, lists).makespan,
        }
    )
    rates = [f"{count / value:,.0f}" for value in seconds.values()]
    measure.table(
        f"Against discrete-optimization: {count} lists, schedules a second",
        ["instance", *seconds],
        [[instance.name, *rates]],
    )


def cp_sat(instance: rj.Instance, seconds: float) -> tuple[np.ndarray | None, bool]:
    """The usual interval model on as many workers as we have threads: the starts, and if they are proven optimal."""
    from ortools.sat.python import cp_model

    model, durations = cp_model.CpModel(), instance.durations.tolist()
    starts = [model.new_int_var(0, sum(durations), "") for _ in durations]
    intervals = [model.new_fixed_size_interval_var(s, d, "") for s, d in zip(starts, durations, strict=True)]
    for before, after in instance.precedences.tolist():
        model.add(starts[after] >= starts[before] + durations[before])
    for demands, capacity in zip(instance.demands.T.tolist(), instance.capacities.tolist(), strict=True):
        model.add_cumulative(intervals, demands, capacity)
    makespan = model.new_int_var(0, sum(durations), "")
    for start, duration in zip(starts, durations, strict=True):
        model.add(makespan >= start + duration)
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, thread_count()
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, False
    return np.array([solver.value(start) for start in starts]), status == cp_model.OPTIMAL
