"""The former home of `Series`."""

from .series import Series

__all__ = ["Series"]
