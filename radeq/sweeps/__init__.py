"""Many cases at once: their batches, where they run, and the stacking of their results."""
