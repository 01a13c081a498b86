"""The servers of `gibbsdep serve` and `gibbsdep annotate`, and the editing of sentences that they share."""
