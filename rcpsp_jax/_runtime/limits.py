"""What the package accepts. Within these, no int32 can overflow."""

import operator

from rcpsp_jax._runtime.errors import InputError

INT32_MAX = 2**31 - 1
INVALID = INT32_MAX  # the makespan of a list that is not valid
MAX_ACTIVITIES = 20_000
MAX_SWEPT_ACTIVITIES = 5_000
MAX_RESOURCES = 256
MAX_TOTAL_DURATION = 2_000_000_000
MAX_FILE_BYTES = 64 << 20
MAX_SEED = 2**32 - 1


def check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} are more than the limit of {limit:,}")


def whole_number(value: int, name: str, low: int, high: int = INT32_MAX) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r}") from None
    if not low <= number <= high:
        raise InputError(f"{name} must be from {low:,} to {high:,}, not {number:,}")
    return number
