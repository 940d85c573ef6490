"""A progress bar, on a terminal only, for work that turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE_SECONDS = 1.0  # before it shows


@contextmanager
def progress(total: float, started: float | None = None) -> Iterator[Callable[[float, str], None]]:
    """Gives a function that takes how much of `total` is done, and what is being done.

    `started` is the `time.monotonic` at which the wait began, if this work continues another.
    """
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda done, doing: None
        return
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}]"
    waited = 0.0 if started is None else time.monotonic() - started
    with tqdm(total=total, leave=False, delay=max(_PATIENCE_SECONDS - waited, 0), bar_format=layout) as bar:

        def report(done: float, doing: str) -> None:
            bar.desc, bar.miniters = doing, 0  # so that the clock runs even if no more is done
            bar.update(done - bar.n)

        yield report
