"""The Gibbs sampler and its diagnostics."""
