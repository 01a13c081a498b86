"""How each piece of a tagger is learned. `gibbsdep.tagging.training` runs them in order."""
