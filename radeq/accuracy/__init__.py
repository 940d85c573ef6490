"""Choosing the mesh and judging the error: the schemes that bring a problem to its tolerance."""
