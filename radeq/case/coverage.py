"""Warn where much of the emission, or of a beam, lies beyond a material's data."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..spectrum.colour import Colour
from .beam import COLOUR_KEYS, Beam, colour_of
from .case import Case
from .material import Entries, dispersions, material_without
from .matter import Band, Body
from .paths import bodies, values_of
from .resolve import overridden
from .sweep import shown

_MOST_BEYOND = 0.05


def coverage_doubts(case: Case, hottest: float) -> Iterator[str]:
    """`hottest` is the highest temperature that the medium reached."""
    for body in bodies(case):
        for entries in filter(None, values_of(case, f"{body.key}.material")):
            for what, colour in _lights(case, hottest):
                share, low, high = _beyond(body, entries, colour)
                if share > _MOST_BEYOND:
                    yield (
                        f"{shown(body.key)}.material has data from {low:g} to {high:g} µm, and "
                        f"{share:.0%} of {what} lies "
                        "beyond, where its end values are kept. Join an entry that covers more, or give "
                        "bands there"
                    )
                    break


def _lights(case: Case, hottest: float) -> Iterator[tuple[str, Colour]]:
    """Colder faces than the medium add too little to count."""
    faces = [
        value
        for side in ("lower", "upper")
        for value in values_of(case, f"{side}.temperature")
        if isinstance(value, float)
    ]
    for temperature in sorted({hottest, max([hottest, *faces])} - {0.0}):
        yield f"the emission at {temperature:.4g} K", Colour(temperature=temperature)
    for side, name in itertools.product(("lower", "upper"), COLOUR_KEYS):
        for value in filter(None, values_of(case, f"{side}.beam.{name}") if getattr(case, side).beam else ()):
            yield f"the {side} beam", colour_of(Beam(flux=0, **{name: value}))


def _beyond(body: Body, entries: Entries, colour: Colour) -> tuple[float, float, float]:
    """The share, and the range of the data."""
    columns, share, start, covered = dispersions(entries), 0.0, 0.0, (0.0, math.inf)
    for band in body.bands or (Band(),):
        end = band.max_wavelength or math.inf
        material = material_without(columns, overridden(body.matter, band))
        if material:
            covered = material.covered
            inner = np.clip([covered[0] * (1 - 1e-12), max(covered) * (1 + 1e-12)], start, end)
            parts = colour.shares(np.clip([start, *inner, end], 1e-30, 1e30))
            share += parts[1] + parts[3]
        start = end
    return share, *covered
