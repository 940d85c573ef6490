"""One BLAS thread while solving. On matrices this small more are up to four times slower, and the count
changes the rounding."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_libraries = cache(lambda: ThreadpoolController().select(user_api="blas"))
# The limit belongs to the process. So the first thread in sets it, and the last one out restores it.
_guard, _limit = threading.Lock(), ExitStack()
_users = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    global _users
    with _guard:
        if not _users and any(library.get_num_threads() != 1 for library in _libraries().lib_controllers):
            _limit.enter_context(_libraries().limit(limits=1))
        _users += 1
    try:
        yield
    finally:
        with _guard:
            _users -= 1
            if not _users:
                _limit.close()
