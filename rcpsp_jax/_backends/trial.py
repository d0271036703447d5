"""Tries a back end against the scan on a few small instances, before it is trusted on a device."""

import dataclasses
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from rcpsp_jax._backends.interface import BEST, FIRST, Decoder, Orderer
from rcpsp_jax._backends.pairs import PairMoves
from rcpsp_jax._backends.scan import ScanDecoder
from rcpsp_jax._backends.scan.orderer import ScanOrderer
from rcpsp_jax._backends.scan.plan import plan_for
from rcpsp_jax._instance.generate import generate
from rcpsp_jax._instance.instance import Instance

_SIZE, _LISTS = 35, 40  # more than a word of bits, and than a block of threads
_SCALES = (1, 1, 100_000)  # of each instance's durations


def fault(decoder: Decoder, orderer: Orderer, device: Any) -> str | None:
    """What goes wrong on the device, for people; None if nothing does."""
    with ThreadPoolExecutor(1) as thread:  # a new thread is outside the caller's jit, mesh and settings
        try:
            return thread.submit(_disagreement, decoder, orderer, device).result()
        except Exception as error:  # a driver's, a compiler's or a kernel's: any is a reason for the scan
            first_line = str(error).partition("\n")[0]
            return f"it fails with {type(error).__name__}: {first_line}"


def _disagreement(decoder: Decoder, orderer: Orderer, device: Any) -> str | None:
    with jax.default_device(device):
        instances = [generate(_SIZE, resource_strength=0.2, seed=seed) for seed in range(len(_SCALES))]
        # Breakpoints alone serve every instance, and are the least to compile.
        scan = ScanDecoder(plan_for(instances[0], device.platform == "cpu")._replace(horizon=0, degree=0))
        tried, trusted = _program(decoder, orderer), _program(scan, ScanOrderer())
        for seed, (instance, scale) in enumerate(zip(instances, _SCALES, strict=True)):
            random = np.random.default_rng(seed)
            durations = np.asarray(instance.durations) * scale * (random.random(_SIZE) > 0.1)
            permutations = random.permuted(np.tile(np.arange(_SIZE, dtype=np.int32), (_LISTS, 1)), axis=1)
            given = dataclasses.replace(instance, durations=durations.astype(np.int32)), permutations
            found, expected = tried(*given), trusted(*given)
            for work in expected:
                if not jax.tree.all(jax.tree.map(np.array_equal, found[work], expected[work])):
                    return f"it disagrees with the scan in {work}"
    return None


def _program(decoder: Decoder, orderer: Orderer) -> Callable[..., dict[str, Any]]:
    def results(instance: Instance, permutations: Array) -> dict[str, Any]:
        lists, wanted = orderer.repair(instance, permutations), jnp.array([BEST, FIRST], jnp.int32)
        kinds: list[Any] = PairMoves.__subclasses__()  # a later layer defines them
        searches = {
            f"a search by {kind.name}": decoder.shorter(instance, lists[:2], wanted, neighbourhood=kind())
            for kind in kinds
        }
        return searches | {
            "repairing": lists,
            "decoding": decoder.decode(instance, lists.at[0].set(permutations[0])),
            "decoding backward": decoder.decode(instance, lists[:, ::-1], backward=True),
        }

    return jax.jit(results)
