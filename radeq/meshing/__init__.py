"""Where the cells go, and how fine the polynomials and the rays are."""
