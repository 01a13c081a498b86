"""Runs a task over files of any size: an ordered parallel map, with a journal to resume from.

`plan` pairs inputs with outputs, and `chunks` cuts them up. `runner` hands the chunks to a `worker`, directly
or through `processes` or a `cluster`. `outputs` writes the results, and `journal` records how far it has got.
`parsing` is the task of `gibbsdep parse`.
"""
