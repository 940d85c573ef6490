"""The few wavelengths at which a measured spectrum is solved."""
