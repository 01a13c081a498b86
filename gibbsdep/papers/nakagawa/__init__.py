"""The recipe nakagawa2007: L-BFGS on exact likelihoods and on fixed samples."""
