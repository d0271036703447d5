"""The one exception that bad input raises."""

import os


class InputError(ValueError):
    """A file, array or setting is not usable. The message names the place and the cause."""


def located(source: str | os.PathLike[str], line: int | None, cause: str) -> InputError:
    return InputError(f"{source}, line {line}: {cause}" if line else f"{source}: {cause}")
