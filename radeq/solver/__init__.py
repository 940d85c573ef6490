"""The schemes that bring a stack to its tolerance, and the estimate of their error."""
