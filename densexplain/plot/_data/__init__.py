"""What figures read from results, and the words that they put to it."""
