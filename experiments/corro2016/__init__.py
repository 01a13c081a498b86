"""The experiments of Corro et al. (2016)."""
