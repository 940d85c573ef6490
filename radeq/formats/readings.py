"""The record of how each file was read, for the summary of a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Reading:
    """How a file was read, in one line."""

    path: Path
    description: str


_readings: ContextVar[list[Reading] | None] = ContextVar("readings", default=None)


@contextmanager
def recorded_readings() -> Iterator[list[Reading]]:
    readings: list[Reading] = []
    token = _readings.set(readings)
    try:
        yield readings
    finally:
        _readings.reset(token)


def record(path: Path, description: str) -> None:
    if (readings := _readings.get()) is not None and Reading(path, description) not in readings:
        readings.append(Reading(path, description))
