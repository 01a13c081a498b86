"""These decoders bound the block degree and keep trees well nested (Corro et al. 2016)."""
