"""How each piece of a tagger is learned. `fit.py` runs them in order."""
