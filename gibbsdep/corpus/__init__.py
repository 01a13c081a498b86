"""Runs a task over files of any size: an ordered parallel map, with a journal to resume from.

`plan` pairs inputs with outputs. `reading` tells text from CoNLL, and `chunks` cuts the inputs up. `runner`
hands the chunks to a `worker`, directly or through `processes` or a `cluster`. A cluster that shares the
files gets `errands` instead: `sections` of files to read for itself. `outputs` keeps the results until
their `delivery`, and `journal` records how far the run has got. `parsing` is the task of `gibbsdep parse`.
"""
