"""What follows from a solved balance: temperatures, fluxes and intensities at the output points."""
