"""This room holds what only the recipe of a paper needs."""
