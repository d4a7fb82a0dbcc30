"""method="gibbs": the paper's Algorithm 1, which draws each parameter from its full conditional."""
