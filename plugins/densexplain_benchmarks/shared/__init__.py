"""What all the benchmark models share: settings, scaling, the fitted forecaster and its saved state."""
