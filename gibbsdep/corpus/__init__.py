"""Runs a task over files of any size: an ordered parallel map, with a journal to resume from.

`inputs` finds the files and `plan` their outputs. `reading` cuts a file into blocks. `runner` hands chunks of
those to a `worker`, directly or through `processes` or a `cluster`, and numbers the results in order.
`outputs` stores them, and `journal` records how far the run has got. What is done to each sentence is a
`task`; those of the commands are in `tasks/`.
"""
