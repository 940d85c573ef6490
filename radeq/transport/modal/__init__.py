"""Radiation in uniform layers that scatter, by the eigenmodes of discrete ordinates."""
