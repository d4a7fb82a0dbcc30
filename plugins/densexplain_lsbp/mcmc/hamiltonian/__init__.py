"""method="mcmc": Hamiltonian and Metropolis moves on the mixture's own likelihood."""
