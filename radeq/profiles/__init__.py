"""Functions of depth: formulas, and the piecewise polynomials that stand for every profile."""
