"""The decoders for bounded block degree and well-nestedness (Corro et al. 2016)."""
