from gibbsdep.corpus.splits import CHUNKS_IN_SPLIT as CHUNKS_IN_ERRAND  # noqa: F401
