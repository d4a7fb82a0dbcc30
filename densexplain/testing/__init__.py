"""Contract checks and hypothesis strategies for plugin authors."""
