"""Chooses a back end."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import jax
from jax import lax

from rcpsp_jax._backends.interface import Backend, Decoder, Orderer
from rcpsp_jax._backends.native import NativeDecoder, library
from rcpsp_jax._backends.native.orderer import NativeOrderer
from rcpsp_jax._backends.scan import ScanDecoder
from rcpsp_jax._backends.scan.orderer import ScanOrderer
from rcpsp_jax._backends.scan.plan import plan_for
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._runtime import fork
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.machine import thread_count
from rcpsp_jax._runtime.tracing import is_tracing

BACKENDS = ("auto", "native", "scan")


@dataclasses.dataclass(frozen=True)
class _ByPlatform:
    """Leaves the choice to lowering, where the platform is known; the other branch is dropped there."""

    native: Backend
    scan: Backend
    uses_all_cores = True

    @property
    def chunk(self) -> int:
        return self.scan.chunk

    def __getattr__(self, operation: str) -> Callable[..., Any]:
        on_cpu, elsewhere = getattr(self.native, operation), getattr(self.scan, operation)
        return lambda *arrays, **options: lax.platform_dependent(
            *arrays, cpu=functools.partial(on_cpu, **options), default=functools.partial(elsewhere, **options)
        )


class _Kernel(NamedTuple):
    """The CPU kernel, where a `backend` may use it."""

    decoder: NativeDecoder
    orderer: NativeOrderer
    is_forced: bool
    is_on_default_device: bool

    def is_certain(self, tracing: bool | None) -> bool:
        """Whether it is known to be the one that runs. A traced function may yet be lowered for any platform."""
        return self.is_forced or (self.is_on_default_device and not (is_tracing() if tracing is None else tracing))


def check_backend(backend: str) -> None:
    if backend not in BACKENDS:
        raise InputError(f"backend must be one of {', '.join(BACKENDS)}, not {backend!r}")


@functools.cache
def _kernel_for(backend: str) -> _Kernel | None:
    check_backend(backend)
    name = library.required() if backend == "native" else library.if_usable() if backend == "auto" else None
    if name is None:
        return None
    return _Kernel(NativeDecoder(name), NativeOrderer(name), backend == "native", jax.default_backend() == "cpu")


def decoder_for(instance: Instance, backend: str, tracing: bool | None = None) -> Decoder:
    """The decoder that `backend` comes to. A caller that has asked `is_tracing()` passes the answer on."""
    fork.require_working_jax()
    if (kernel := _kernel_for(backend)) and kernel.is_certain(tracing):
        return kernel.decoder
    scan = ScanDecoder(plan_for(instance))
    return cast(Decoder, _ByPlatform(kernel.decoder, scan)) if kernel else scan


def orderer_for(backend: str) -> Orderer:
    """The orderer that `backend` comes to."""
    fork.require_working_jax()
    if (kernel := _kernel_for(backend)) and kernel.is_certain(None):
        return kernel.orderer
    return cast(Orderer, _ByPlatform(kernel.orderer, ScanOrderer())) if kernel else ScanOrderer()


def backend_in_use(backend: str = "auto") -> str:
    """For people: what `backend` comes to on the default device."""
    kernel, platform = library.status()[0], jax.default_backend()
    on_kernel = backend == "native" or (backend == "auto" and kernel and platform == "cpu")
    return f"native ({kernel}, {thread_count()} threads)" if on_kernel else f"scan ({platform})"


def kernel_in_use() -> str:
    """For people: the kernel's instruction set, or why there is no kernel."""
    instruction_set, reason = library.status()
    return f"{instruction_set} (of {', '.join(library.runnable())})" if instruction_set else reason
