"""The executors behind `--jobs` and `--scheduler`."""

import multiprocessing
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from .errors import bad_value

_CONNECT_SECONDS = 10


@contextmanager
def executor_for(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is not None:
        with _dask_executor(scheduler) as executor:
            yield executor
    elif jobs > 1:
        # Ctrl-C reaches the whole process group, and only the parent must act on it.
        context = multiprocessing.get_context("spawn")
        pool = ProcessPoolExecutor(jobs, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
        try:
            yield pool
        except KeyboardInterrupt:
            for worker in multiprocessing.active_children():
                worker.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        yield None


@contextmanager
def _dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        remedy = 'it needs dask.distributed; in the checkout, run pip install ".[dask]"'
        raise bad_value("--scheduler", address, remedy) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise bad_value(
            "--scheduler", address, f"no dask scheduler answers there ({error}); check the address"
        ) from None
    with client:
        yield client.get_executor(pure=False)
