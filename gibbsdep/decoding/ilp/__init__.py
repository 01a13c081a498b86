"""The decoders that solve an integer or linear program (Riedel and Clarke 2006; Martins et al. 2009)."""
