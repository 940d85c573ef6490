"""Radiation for a given emission. Arrays in, arrays out; depths are x = z/d in each layer."""
