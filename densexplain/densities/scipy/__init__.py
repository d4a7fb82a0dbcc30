"""SciPy's distributions as densities."""
