"""Revision learning as a scikit-learn classifier."""
