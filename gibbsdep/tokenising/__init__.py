"""Text to sentences and words, and how that is learned from a treebank."""
