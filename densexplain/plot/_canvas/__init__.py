"""How figures are drawn: frames, axes, marks, colours and text."""
