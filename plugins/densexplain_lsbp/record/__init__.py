"""What a fit keeps besides its draws: how it converged, and a description of its components."""
