"""The `info` command."""

import platform

import jax
import jaxlib
import numpy as np

import rcpsp_jax as rj
from rcpsp_jax._cache import cache_folder
from rcpsp_jax._cli import terminal
from rcpsp_jax._decode.native import library
from rcpsp_jax._decode.select import backend_in_use


def info() -> None:
    """Show the devices, back end, instruction set and versions."""
    instruction_set, reason = library.status()
    terminal.show(
        {
            "rcpsp-jax": rj.__version__,
            "back end": backend_in_use(),
            "instruction set": f"{instruction_set} (of {', '.join(library.runnable())})" if instruction_set else reason,
            "devices": ", ".join(f"{device} ({device.device_kind})" for device in jax.local_devices()),
            "cache": cache_folder(),
            "python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
            "jax": jax.__version__,
            "jaxlib": jaxlib.__version__,
            "numpy": np.__version__,
        }
    )
