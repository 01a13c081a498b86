"""The experiments of Riedel et al. (2006)."""
