"""What `parse`, `marginals` and `sample` do to each sentence, and the formats that they write."""
