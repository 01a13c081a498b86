"""Runs a task over files of any size: an ordered parallel map, with a journal to resume from.

`plan` pairs inputs with outputs. `reading` tells text from CoNLL, and `chunks` cuts the inputs up. `runner`
hands the chunks to a `worker`, directly or through `processes` or a `cluster`. A cluster that shares the
files gets input `splits` instead: byte ranges to read for itself. `outputs` keeps the results as `shards`
until they are whole, and `journal` records how far the run has got. `parsing` is `gibbsdep parse`'s `task`.
"""
