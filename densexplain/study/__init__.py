"""A forecasting round: settings in, results out."""
