"""Recipes and estimators."""
