"""From a file to a table: decoding, layout, dates and numbers."""
