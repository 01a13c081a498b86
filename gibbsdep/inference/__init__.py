"""A batch of sentences through a trained model, from words to labelled trees."""
