"""Emission by wavelength."""
