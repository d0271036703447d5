"""Batch runs, their storage, and their reports. The public face is `rcpsp_jax.experiment`."""
