"""The executor behind `--jobs`: loky's processes, one to a pool, so that one loss spares the rest."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from typing import Any

_MOST_ATTEMPTS = 3  # a task that kills this many workers is itself the cause
_WATCH_SECONDS = 0.5


class ProcessPool(ThreadPoolExecutor):
    """Each thread hands its tasks to one process, and replaces that process if it dies."""

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self._workers: dict[int, Any] = {}  # by thread
        self._guard, self._is_closed = threading.Lock(), False

    def submit(self, work: Callable, /, *arguments: Any) -> Future:  # type: ignore[override]
        return super().submit(self._run, work, arguments)

    def _run(self, work: Callable, arguments: tuple) -> Any:
        from loky import ProcessPoolExecutor

        thread = threading.get_ident()
        for _ in range(_MOST_ATTEMPTS):
            try:
                with self._guard:
                    if self._is_closed:
                        break
                    if thread not in self._workers:
                        self._workers[thread] = ProcessPoolExecutor(
                            1, initializer=_serve, initargs=(os.getpid(),)
                        )
                    task = self._workers[thread].submit(work, *arguments)
                return task.result()
            except BrokenExecutor:
                with self._guard:
                    self._workers.pop(thread).shutdown(wait=False)
        raise BrokenExecutor(f"its process was killed {_MOST_ATTEMPTS} times, perhaps for want of memory")

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends the processes at once, whatever they are doing."""
        with self._guard:
            self._is_closed, workers = True, list(self._workers.values())
        for worker in workers:
            worker.shutdown(kill_workers=True)
        super().shutdown(wait, cancel_futures=True)


def _serve(parent: int) -> None:
    # Ctrl-C reaches the whole process group, and only the parent must act on it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=follow_parent, daemon=True).start()
