"""The default forecast: several variational fits, widened, weighed and drawn from."""
