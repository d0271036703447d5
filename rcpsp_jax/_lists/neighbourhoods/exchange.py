"""Exchange (i, j), with i < j: the two activities swap places."""

import jax
import jax.numpy as jnp

from rcpsp_jax._backends.pairs import PairMoves
from rcpsp_jax._backends.twins import UNPLACED, Grid, Slides
from rcpsp_jax._runtime.arrays import index_along, iota
from rcpsp_jax._runtime.shapes import Array


@jax.tree_util.register_static
class Exchange(PairMoves):
    name = "exchange"
    reads_other_rows = True

    def count(self, size: int) -> int:
        return size * (size - 1) // 2

    def positions(self, number: Array, size: int) -> tuple[Array, Array]:
        row_starts = self.number(iota(size), iota(size) + 1, size)
        i = jnp.searchsorted(row_starts, number, side="right").astype(jnp.int32) - 1
        return i, number - row_starts[i] + i + 1

    def number(self, i: Array, j: Array, size: int) -> Array:
        return i * (2 * size - i - 1) // 2 + j - i - 1

    def source(self, i: Array, j: Array, position: Array) -> Array:
        return jnp.where(position == i, j, jnp.where(position == j, i, position))

    def classify(self, slides: Slides, rows: Array) -> tuple[Grid, Grid]:
        i, j = rows[None, :, None], index_along(slides.after, 2)
        start_of_j_from_i = slides.before[:, : j.shape[2]].swapaxes(1, 2)[:, rows]
        valid = (i < j) & (slides.after != UNPLACED) & (start_of_j_from_i != UNPLACED)
        # If the activity at j starts the same from position i, the exchange equals the relocation (i, j).
        return valid, valid & (start_of_j_from_i == slides.other)


EXCHANGE = Exchange()
