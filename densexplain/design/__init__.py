"""From tables to the predictors and outcomes that a model is fitted on."""
