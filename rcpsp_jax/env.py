"""The serial SGS one step at a time, for learned policies, and what a policy may see.

All functions are pure, and work under `jit`, `vmap` and `lax.scan`.
"""

from rcpsp_jax._learning.episode import State, Transition, mode_mask, reset, step, step_and_reset
from rcpsp_jax._learning.features import Features, Graph, features, graph
from rcpsp_jax._learning.observation import Observation, observe

__all__ = [
    "Features",
    "Graph",
    "Observation",
    "State",
    "Transition",
    "features",
    "graph",
    "mode_mask",
    "observe",
    "reset",
    "step",
    "step_and_reset",
]
