"""The CF metadata of the result variables."""

from enum import IntEnum

import numpy as np


class Status(IntEnum):
    """What became of each case of a sweep."""

    SOLVED = 0
    INACCURATE = 1
    FAILED = 2
    NOT_RUN = 3


def status_attributes() -> dict[str, object]:
    return {
        "long_name": "outcome of each case of the sweep",
        "flag_values": np.array(list(Status), dtype=np.int8),
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    }


def attributes(units: str, long_name: str) -> dict[str, str]:
    described = {"long_name": long_name, "units": units}
    if "K" in units:
        described["units_metadata"] = (
            "temperature: on_scale"
            if units == "K" and " less " not in long_name
            else "temperature: difference"
        )
    return described
