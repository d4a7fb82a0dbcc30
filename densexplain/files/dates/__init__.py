"""From cells to periods."""
