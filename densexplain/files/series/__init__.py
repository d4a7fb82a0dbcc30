"""From the cells of each series to named columns of numbers in one table."""
