"""The twelve algorithms of Yim (2011), as a table over three primitives."""

import re
from typing import NamedTuple

from rcpsp_jax._runtime.errors import InputError


class Phase(NamedTuple):
    """Replace a list by what a primitive proposes, while that is shorter."""

    primitive: str  # "justify", "exchange" or "relocate"
    first: bool = False  # propose the first shorter neighbour, not the shortest
    once: bool = False  # take one proposal, shorter or not


_PHASES = {
    "FBI": Phase("justify", once=True),
    "FBIn": Phase("justify"),
    "Ex": Phase("exchange"),
    "Re": Phase("relocate"),
    "Ex'": Phase("exchange", first=True),
    "Re'": Phase("relocate", first=True),
}

ALGORITHMS = (
    *("FBI", "FBIn"),
    *("Ex", "Re", "FBIn+Ex", "FBIn+Re", "Ex+Re"),
    *("Ex'", "Re'", "FBIn+Ex'", "FBIn+Re'", "Ex'+Re'"),
)


def shell_name(algorithm: str) -> str:
    return algorithm.lower().replace("'", "-first")


def canonical_name(name: str) -> str:
    wanted = shell_name(re.sub("[’′]", "'", str(name)).replace(" ", "").replace("_", "-"))
    for algorithm in ALGORITHMS:
        if shell_name(algorithm) == wanted:
            return algorithm
    raise InputError(f"unknown algorithm {name!r}; choose from {', '.join(map(shell_name, ALGORITHMS))}")


def phases(algorithm: str) -> list[Phase]:
    return [_PHASES[part] for part in canonical_name(algorithm).split("+")]
