"""The linear models of the online recipes, which have scores and no probabilities."""
