"""The recipe nakagawa2007 runs L-BFGS on exact likelihoods and on fixed samples."""
