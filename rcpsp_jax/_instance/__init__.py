"""The problem: its pytree, validation, network measures, feasibility check and generator."""

# Users' pickles name these two classes here.
from rcpsp_jax._instance.instance import Instance, Labels

__all__ = ["Instance", "Labels"]
