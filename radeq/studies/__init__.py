"""A case against data: residuals at measured points, sensitivities to its numbers, and fits of those."""
