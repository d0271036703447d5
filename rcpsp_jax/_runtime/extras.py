"""The optional libraries."""

import importlib
from types import ModuleType

from rcpsp_jax._runtime.errors import InputError


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """The module, or an error that says how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs the extra "{extra}": in the checkout, run pip install ".[{extra}]" ({error})'
        ) from None
