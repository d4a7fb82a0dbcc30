"""A bundled densexplain plugin."""
