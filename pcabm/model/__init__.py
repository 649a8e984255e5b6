"""The model: exposure, coefficients, the ways to find communities, and the result."""
