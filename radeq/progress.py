"""A progress bar, on a terminal only, for work that turns out to be long."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE_SECONDS = 1.0  # before it shows


@contextmanager
def progress(total: float) -> Iterator[Callable[[float, str], None]]:
    """Gives a function that takes how much of `total` is done, and what is being done."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda done, doing: None
        return
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}]"
    with tqdm(total=total, leave=False, delay=_PATIENCE_SECONDS, bar_format=layout) as bar:

        def report(done: float, doing: str) -> None:
            bar.desc, bar.miniters = doing, 0  # so that the clock runs even if no more is done
            bar.update(done - bar.n)

        yield report
