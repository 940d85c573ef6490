"""The temperature: the energy balance of the cells, its root, and refinement to a tolerance."""
