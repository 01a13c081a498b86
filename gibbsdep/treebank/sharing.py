from gibbsdep.treebank.reader import with_shared_strings  # noqa: F401
