"""A round as a record on disk, and the comparison of two."""
