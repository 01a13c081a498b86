import multiprocessing
import os
import sys

import pytest

from gibbsdep import GibbsdepError, GibbsdepWarning
from gibbsdep.corpus import processes
from gibbsdep.corpus.inputs import Inputs
from gibbsdep.corpus.reading import InputOptions
from gibbsdep.corpus.runner import map_chunks
from gibbsdep.corpus.worker import Worker, iter_chunks
from tests.corpus.tasks import QUICK, Dying, Listing, Probe, run_small

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks and kills processes")


@pytest.fixture(autouse=True)
def forking(monkeypatch):
    monkeypatch.setattr(processes, "_can_fork", lambda: True)


@pytest.mark.parametrize("forks", [True, False])
def test_workers_give_the_same_bytes_and_compile_nothing(
    model, corpus, expected, tmp_path, monkeypatch, forks
):
    monkeypatch.setattr(processes, "_can_fork", lambda: forks)
    counts = run_small(model, Probe(QUICK.options), corpus, tmp_path / "out", jobs=2)
    assert (tmp_path / "out").read_bytes() == expected
    workers = {key.split()[1] for key in counts if key.startswith("process")} - {str(os.getpid())}
    assert workers and not any(counts[f"compiled in {worker}"] for worker in workers)
    assert bool(counts["mapped"]) != forks
    assert not workers & {str(child.pid) for child in multiprocessing.active_children()}


def test_a_small_input_starts_no_workers(model, corpus, tmp_path):
    counts = run_small(model, Probe(QUICK.options), corpus, tmp_path / "out", jobs=2, chunk_words=7500)
    assert [key for key in counts if key.startswith("process")] == [f"process {os.getpid()}"]


def test_a_daemonic_process_works_alone(model, corpus, tmp_path):
    def work():
        with pytest.warns(GibbsdepWarning, match="jobs=2 is taken as 1"):
            run_small(model, Listing(), corpus, tmp_path / "out", jobs=2)

    run_small(model, Listing(), corpus, tmp_path / "whole")
    daemon = multiprocessing.get_context("fork").Process(target=work, daemon=True)
    daemon.start()
    daemon.join()
    assert daemon.exitcode == 0 and (tmp_path / "out").read_bytes() == (tmp_path / "whole").read_bytes()


def test_read_ahead_is_bounded(model, corpus):
    read = []
    chunks = (
        read.append(1) or chunk
        for chunk in iter_chunks(Inputs([str(corpus)] * 3, "", True), InputOptions(), 1)
    )
    answers = map_chunks(Worker(model, Listing()), chunks, jobs=2)
    leads = [len(read) - done for done, _ in enumerate(answers)]
    assert len(leads) > 50 and 2 < max(leads) <= 6


def test_a_dead_worker_is_replaced(model, corpus, tmp_path, caplog):
    run_small(model, Listing(), corpus, tmp_path / "whole")
    run_small(
        model, Dying(main_process=os.getpid(), mark=str(tmp_path / "died")), corpus, tmp_path / "out", jobs=2
    )
    assert (tmp_path / "died").exists() and "worker process died" in caplog.text
    assert (tmp_path / "out").read_bytes() == (tmp_path / "whole").read_bytes()


def test_workers_that_keep_dying_end_in_an_error_and_the_run_resumes(model, corpus, tmp_path):
    task = Dying(main_process=os.getpid(), mark=None)
    with pytest.raises(GibbsdepError, match="died 3 times"):
        run_small(model, task, corpus, tmp_path / "out", jobs=2)
    assert os.listdir(tmp_path) == [".out.unfinished"]
    run_small(model, task, corpus, tmp_path / "out", resume=True)
    run_small(model, Listing(), corpus, tmp_path / "whole")
    assert (tmp_path / "out").read_bytes() == (tmp_path / "whole").read_bytes()


def test_a_stream_gets_all_before_a_fault_with_any_jobs(model, corpus, expected, tmp_path, capfdbinary):
    (tmp_path / "in").write_bytes(corpus.read_bytes() + b"no treebank\n\n" + corpus.read_bytes())
    with pytest.raises(GibbsdepError, match="plain text"):
        run_small(model, QUICK, tmp_path / "in", None, jobs=2, chunk_words=1500)
    assert capfdbinary.readouterr().out == expected
