"""Where instances run: in this process, in local workers, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from rcpsp_jax._experiment.sources import Subject
from rcpsp_jax._experiment.task import Settings, run_instance
from rcpsp_jax._runtime.compilation import keep_compilations
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.machine import THREADS_VARIABLE, thread_count
from rcpsp_jax._runtime.version import VERSION

# An instance's name, with its record or the reason why it has none.
Outcomes = Generator[tuple[str, dict[str, Any] | str], None, None]


def _attempt(subject: Subject, settings: Settings, version: str) -> tuple[str, dict[str, Any] | str]:
    if version != VERSION:
        return subject.name, f"a worker has rcpsp-jax {VERSION}, not {version}"
    try:
        return subject.name, run_instance(subject, settings)
    except (InputError, MemoryError, RuntimeError) as error:  # XLA reports a lack of memory as the last
        return subject.name, str(error) or "out of memory"


def in_process(subjects: list[Subject], settings: Settings) -> Outcomes:
    for subject in subjects:
        yield _attempt(subject, settings, VERSION)


def _start_worker(threads: int) -> None:
    os.environ[THREADS_VARIABLE] = str(threads)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    keep_compilations()

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()


def in_workers(subjects: list[Subject], settings: Settings, workers: int) -> Outcomes:
    context = multiprocessing.get_context("spawn")  # JAX's threads do not survive a fork
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, context, _start_worker, (max(thread_count() // workers, 1),))
    try:
        for future in as_completed([pool.submit(_attempt, s, settings, VERSION) for s in subjects]):
            yield future.result()
    except BrokenProcessPool:
        raise InputError("a worker process died, perhaps for lack of memory; run again to carry on") from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown(cancel_futures=True)


def on_cluster(subjects: list[Subject], settings: Settings, address: str) -> Outcomes:
    """Runs on Dask. Instances and results travel in the tasks, so only this process touches a file."""
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask: in the checkout, run pip install ".[cluster]"') from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        names = {client.submit(_attempt, s, settings, VERSION, pure=False): s.name for s in subjects}
        for future in distributed.as_completed(list(names), loop=client.loop):
            name = names.pop(future)
            try:
                yield future.result()
            except Exception as error:  # such as a task that killed every worker that it was given to
                yield name, f"failed on the cluster: {type(error).__name__}: {error}"
