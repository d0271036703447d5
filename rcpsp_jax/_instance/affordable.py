"""Finds one choice of modes within the budgets, on the host. With two budgets or more that is NP-complete."""

import numpy as np

_PRICE_ROUNDS = 60
_EXACT_SECONDS = 10


def affordable_modes(costs: np.ndarray, budgets: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """[n] usable modes for [n, M, B] costs: within the budgets if any were found, else some that overspend."""
    costs, rows = costs.astype(np.int64), np.arange(len(costs))
    shares = costs / np.maximum(budgets, 1)[None, None]
    prices = np.ones(len(budgets))
    # Each activity takes its cheapest mode at these prices, and a budget's price follows its use.
    for number in range(1, _PRICE_ROUNDS + 1):
        modes = np.where(usable, shares @ prices, np.inf).argmin(1).astype(np.int32)
        overspent = costs[rows, modes].sum(0) > budgets
        if not overspent.any():
            return modes
        prices *= np.where(overspent, 1 + 1 / number, 1)
    exact = _by_integer_program(costs, budgets, usable)
    return exact if exact is not None and (costs[rows, exact].sum(0) <= budgets).all() else modes


def _by_integer_program(costs: np.ndarray, budgets: np.ndarray, usable: np.ndarray) -> np.ndarray | None:
    from scipy import optimize, sparse  # seldom needed, and slow to load

    activity, mode = np.nonzero(usable)
    ones = np.ones(len(mode))
    one_each = optimize.LinearConstraint(sparse.coo_array((ones, (activity, np.arange(len(mode))))), 1, 1)
    within = optimize.LinearConstraint(costs[activity, mode].T, ub=budgets)
    found = optimize.milp(
        0 * ones, constraints=[one_each, within], integrality=ones, options={"time_limit": _EXACT_SECONDS}
    ).x
    return None if found is None else mode[found > 0.5].astype(np.int32)
