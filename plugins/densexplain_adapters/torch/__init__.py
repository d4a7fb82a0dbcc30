"""torch's modules and distributions."""
