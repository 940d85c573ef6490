"""Radiation along curved rays, cell by cell. It serves any stack."""
