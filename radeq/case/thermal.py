"""The former home of `Sections`."""

from .series import Sections

__all__ = ["Sections"]
