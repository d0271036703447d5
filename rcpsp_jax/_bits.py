"""Sets of activities as bits: activity a is bit a % 32 of word a // 32."""

import jax.numpy as jnp
import numpy as np
from jax import lax

from rcpsp_jax._shapes import Array, Bool, Int, UInt32


def pack_pairs(rows: np.ndarray, members: np.ndarray, size: int) -> np.ndarray:
    bits = np.zeros((size, -(-size // 32)), np.uint32)
    np.bitwise_or.at(bits, (rows, members // 32), (1 << (members % 32)).astype(np.uint32))
    return bits


def unpack_pairs(bits: np.ndarray) -> np.ndarray:
    """The (row, member) pairs of a bit matrix, sorted."""
    rows, words = np.nonzero(bits)
    which, offsets = np.nonzero(bits[rows, words, None] >> np.arange(32, dtype=np.uint32) & 1)
    return np.stack([rows[which], words[which] * 32 + offsets], axis=1).astype(np.int32)


def unpack(bits: UInt32[Array, "*batch words"], size: int) -> Bool[Array, "*batch size"]:
    flags = bits[..., None] >> jnp.arange(32, dtype=jnp.uint32) & 1
    return flags.reshape(*bits.shape[:-1], bits.shape[-1] * 32)[..., :size] != 0


def count(bits: UInt32[Array, "*batch words"]) -> Int[Array, "*batch"]:
    return jnp.bitwise_count(bits).sum(-1, dtype=jnp.int32)


def lowest(words: UInt32[Array, "*shape"]) -> Int[Array, "*shape"]:
    """The index of each word's lowest set bit. The words must not be 0."""
    # A power of two converts to float exactly; reading its exponent vectorises better than counting bits.
    return (lax.bitcast_convert_type((words & -words).astype(jnp.float32), jnp.int32) >> 23) - 127
