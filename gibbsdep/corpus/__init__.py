"""Runs a task over files of any size, in this process, in joblib's workers or on a Dask cluster.

    counts = run(model, task, inputs, output, RunOptions(jobs=4))        # runner.py

A task is a frozen dataclass derived from `Task` (task.py). It is pickled for the workers, so it holds
options but no model, and no path that a worker would have to open. Only `process` is required:

    process(model, batch) -> bytes   the output for `batch.sentences`, one after another
    process_text(model, text, ...)   a short cut past the reader; parsing has one, in splicing.py
    header() -> bytes                what each output starts with
    finish(written, output)          with `converts`: all that was written to the real output, e.g. an archive
    skipped(text) -> bytes           what stands for a broken sentence under `skip_invalid`
    summary(counts) -> lines         for stderr at the end, from the sums of what went into `batch.counts`
    numbered                         if set, `batch.positions` has each sentence's position in its file
    suffix                           of the files in a mirrored folder

A sentence's bytes must not depend on the rest of its batch: then no number of jobs, chunk size or back end
changes the output. `parsing.py` is the task of `gibbsdep parse`.

The way through: plan.py pairs inputs with outputs; chunks.py (with bursts.py, for pipes) cuts them up;
dispatch.py hands the chunks to worker.py, directly or through processes.py or cluster.py; outputs.py writes
the results, and journal.py records how far it has got.
"""
