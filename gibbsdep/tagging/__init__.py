"""Words to UPOS, XPOS, FEATS and lemmas."""
