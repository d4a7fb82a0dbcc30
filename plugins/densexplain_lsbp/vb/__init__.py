"""Variational Bayes for one form of the mixture, from one start."""
