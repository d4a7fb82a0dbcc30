"""From a study's numbers to the sections of a page."""
