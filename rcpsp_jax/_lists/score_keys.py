"""Turns scores of any real type into unsigned sort keys that put the highest first, without rounding any."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from rcpsp_jax._runtime.arrays import AnyArray
from rcpsp_jax._runtime.errors import InputError

LAST = np.uint32(0xFFFF_FFFF)
_SIGN, _MAGNITUDE = np.uint32(0x8000_0000), np.uint32(0x7FFF_FFFF)
_INFINITY_32, _HIGH_WORD_OF_INFINITY_64 = np.uint32(0x7F80_0000), np.uint32(0x7FF0_0000)


def transferable(scores: AnyArray) -> tuple[AnyArray, str | None]:
    """Scores that JAX will take unchanged, and the `wide_kind` for `highest_first`.

    JAX would round NumPy's 64-bit numbers, so each goes as two 32-bit words, with its kind: "f", "i" or "u".
    """
    if scores.dtype.kind == "c":
        raise InputError("scores must be real numbers, not complex ones")
    if isinstance(scores, jax.Array) or scores.dtype.itemsize <= 4:
        return scores, None
    if scores.dtype.itemsize > 8:  # longdouble
        ranks = np.unique(scores, return_inverse=True)[1].reshape(scores.shape)
        return np.where(np.isnan(scores), -1, ranks).astype(np.int32), None
    if scores.dtype.kind in "iu" and np.array_equal(narrow := scores.astype(np.int32), scores):
        return narrow, None
    return np.ascontiguousarray(scores, f"<{scores.dtype.kind}8").view("<u4"), scores.dtype.kind


def highest_first(scores: Array, wide_kind: str | None) -> list[Array]:
    """[rows, n] keys, and for 64-bit scores a second set that breaks their ties. NaN gets the LAST."""
    kind = wide_kind or (
        "f" if jnp.issubdtype(scores.dtype, jnp.floating) else "u" if scores.dtype.kind == "u" else "i"
    )
    if wide_kind or scores.dtype.itemsize == 8:
        pairs = scores.reshape(len(scores), -1, 2) if wide_kind else lax.bitcast_convert_type(scores, jnp.uint32)
        words = [pairs[..., 1], pairs[..., 0]]  # the high word first
    else:
        words = [lax.bitcast_convert_type(scores.astype(f"{kind}4"), jnp.uint32)]
    if kind == "f":
        return _float_keys(words)
    return [~(words[0] ^ _SIGN) if kind == "i" else ~words[0], *(~low for low in words[1:])]


def _float_keys(words: list[Array]) -> list[Array]:
    """Without its sign, a float's bits rise with its size. So a negative one's are its key already."""
    high, *lows = words
    # Setting the last bit where the low word has any keeps the comparisons with 0 and infinity right.
    size = (high & _MAGNITUDE) | (lows[0] != 0).astype(jnp.uint32) if lows else high & _MAGNITUDE
    is_nan = size > (_HIGH_WORD_OF_INFINITY_64 if lows else _INFINITY_32)
    is_negative = (high >= _SIGN) & (size != 0)
    keys = [jnp.where(is_negative, high, ~high & _MAGNITUDE), *(jnp.where(is_negative, low, ~low) for low in lows)]
    return [jnp.where(is_nan, LAST, key) for key in keys]
