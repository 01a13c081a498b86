"""These helpers know nothing of language: kernels, flat arrays, folds and estimators."""
