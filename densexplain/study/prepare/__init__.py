"""From a study's settings to its data, models and measures."""
