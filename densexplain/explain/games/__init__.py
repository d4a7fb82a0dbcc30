"""Games: what each coalition of drivers is worth, given a forecaster, a fill and a payoff."""
