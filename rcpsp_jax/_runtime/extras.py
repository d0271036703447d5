"""The optional libraries."""

import importlib
from types import ModuleType

from rcpsp_jax._runtime.errors import InputError


def how_to_install(extra: str) -> str:
    return f'the extra "{extra}": in the checkout, run pip install ".[{extra}]"'


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """The module, or an error that says how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"{purpose} needs {how_to_install(extra)} ({error})") from None
