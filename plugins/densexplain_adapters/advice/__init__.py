"""What the user is told of a model that is refused, or that is read with a caveat."""
