"""The ways to solve a game, the choice among them, and carrying that out."""
