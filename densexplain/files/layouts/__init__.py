"""Where a sheet keeps its data: down the columns, across them, in a long list, or in several blocks."""
