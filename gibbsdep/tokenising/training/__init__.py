"""The steps of the tokeniser's training."""
