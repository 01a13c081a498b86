"""A dependency parser that knows how sure it is."""
