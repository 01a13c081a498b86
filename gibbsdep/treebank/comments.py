from gibbsdep.treebank.metadata import *  # noqa: F403
