"""The drivers in real time, each origin from a fit of its own."""
