"""Markov chains for the mixture."""
