"""Run tasks on any executor, and account for every one of them, whatever becomes of the executor."""

import queue
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, Executor, Future
from contextlib import suppress
from typing import TypeVar

from .cluster import ClusterWatch

Task = TypeVar("Task")
Answer = TypeVar("Answer")
_PATIENCE_SECONDS = 1.0  # with nothing finished, before the executor is checked
_CANCELLED = "the executor was shut down, or cancelled the task"


def dispatched(
    executor: Executor, work: Callable[[Task], Answer], tasks: Iterable[Task]
) -> Generator[tuple[Task, Answer | Exception], None, None]:
    """Each task with its answer, or with the reason that it has none, as they finish."""
    pending: dict[Future, Task] = {}
    # A callback also fires for a cancelled future, on which `as_completed` would wait for ever.
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    watch = ClusterWatch(executor)
    try:
        for task in tasks:
            try:
                future = executor.submit(work, task)
            except Exception as error:  # an executor that is broken or shut down
                yield task, RuntimeError(watch.loss() or _reason(error))
            else:
                pending[future] = task
                future.add_done_callback(finished.put)
        while pending:
            try:
                future = finished.get(timeout=_PATIENCE_SECONDS)
            except queue.Empty:
                if (loss := watch.loss()) and finished.empty():
                    yield from ((task, RuntimeError(loss)) for task in pending.values())
                    return
                continue
            try:
                answer: Answer | Exception = future.result()
            except Exception as error:
                answer = RuntimeError(watch.loss() or _reason(error))
            yield pending.pop(future), answer
    finally:
        for future in pending:
            with suppress(Exception):  # a lost cluster cannot be told
                future.cancel()


def _reason(error: Exception) -> str:
    return _CANCELLED if isinstance(error, CancelledError) else str(error) or type(error).__name__
