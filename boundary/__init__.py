"""Wall intensities of a graded-index slab, after Le Dez and Sadat (arXiv 2101.08670).

The intensity leaving each diffuse wall is a weighted sum of emissive powers (their eq. 22):
I_lower / n_lower² = (σ/π) Σ S_k T_k⁴ and I_upper / n_upper² = (σ/π) Σ U_k T_k⁴.
"""

from .linear import Coefficients, coefficients

__all__ = ["Coefficients", "coefficients"]
