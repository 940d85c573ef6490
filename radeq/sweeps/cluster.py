"""A dask cluster: the executor behind `--scheduler`, and whether a cluster is still there."""

import socket
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

from ..errors import BadKey, bad_value

_CONNECT_SECONDS = 5
_SILENT_SECONDS = 30  # after which a scheduler, or the last of its workers, counts as lost
_DEFAULT_PORT = 8786


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    def refusal(remedy: str) -> BadKey:
        return bad_value("--scheduler", address, remedy)

    try:
        from distributed import Client
    except ImportError:
        raise refusal('it needs dask.distributed; in the checkout, run pip install ".[dask]"') from None
    try:
        _require_greeting(address)
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # dask raises many kinds, by scheme and version
        raise refusal(
            f"no dask scheduler answers there ({str(error) or type(error).__name__}). Give the scheduler's "
            f"address, as in tcp://host:{_DEFAULT_PORT}, not its dashboard's; tls:// needs "
            "certificates in dask's configuration"
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise refusal("the scheduler has no workers; start some with `dask worker`") from None
        yield client.get_executor(pure=False)
    finally:
        with suppress(OSError):
            client.close(timeout=_CONNECT_SECONDS)


def _require_greeting(address: str) -> None:
    """A scheduler speaks first. A dashboard waits for a request, and dask would wait with it for ever."""
    parts = urlsplit(address if "://" in address else f"tcp://{address}")
    if parts.scheme.startswith("http"):
        raise ValueError("that is a web address")
    if parts.scheme == "tcp":
        with socket.create_connection(
            (parts.hostname, parts.port or _DEFAULT_PORT), _CONNECT_SECONDS
        ) as link:
            link.recv(1)


class ClusterWatch:
    """dask's executor may never settle the tasks of a cluster that is gone. Any other is left alone."""

    def __init__(self, executor: Executor) -> None:
        is_dask = type(executor).__module__.startswith("distributed.")
        self._client = getattr(executor, "_client", None) if is_dask else None
        self._workers_seen: float | None = None

    def loss(self) -> str | None:
        """Why nothing more will finish, if so."""
        if (client := self._client) is None:
            return None
        try:
            workers = (
                client.nthreads(callback_timeout=_SILENT_SECONDS) if client.status == "running" else None
            )
        except Exception:  # whatever broke the call, the scheduler did not answer
            workers = None
        if workers is None:
            return "the connection to the dask scheduler was lost"
        if workers:
            self._workers_seen = time.monotonic()
        elif self._workers_seen is not None and time.monotonic() - self._workers_seen > _SILENT_SECONDS:
            return "the dask scheduler has lost all its workers"
        return None
