"""Against a real scheduler and worker processes on the loopback interface."""

import gzip
import io
import json
import logging
import os
import socket
import subprocess
import sys
import time

import pytest

import gibbsdep
from gibbsdep import GibbsdepError
from gibbsdep.cli import main
from tests.corpus.tasks import QUICK, run_small

distributed = pytest.importorskip("distributed")
cluster = pytest.importorskip("gibbsdep.corpus.cluster")


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "address.json")
        for _ in range(1200):
            try:
                self.address = json.loads((folder / "address.json").read_text())["address"]
                break
            except (OSError, ValueError):
                time.sleep(0.1)

    def add_worker(self):
        return self._start("worker", self.address, "--nthreads", "1", "--no-nanny")

    def _start(self, role, *arguments):
        private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, *private]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        self.processes.append(
            subprocess.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL)
        )
        return self.processes[-1]


@pytest.fixture
def dask(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("cluster"))
    yield started
    for process in started.processes:
        process.kill()
        process.wait()


def test_a_killed_worker_and_a_late_one_change_no_byte(model, corpus, expected, dask, tmp_path, monkeypatch):
    first, chunks = dask.add_worker(), []
    monkeypatch.chdir(corpus.parent)  # from the workers' folder, the input's name leads nowhere

    def replace_the_worker(words, share):
        chunks.append(words)
        if len(chunks) == 3:
            first.kill()
            first.wait()
            dask.add_worker()

    run_small(
        model,
        QUICK,
        corpus.name,
        tmp_path / "out",
        replace_the_worker,
        scheduler=dask.address,
        chunk_words=10,
    )
    assert first.poll() is not None and len(chunks) > 6
    assert (tmp_path / "out").read_bytes() == expected
    with distributed.Client(dask.address, set_as_default=False) as client:
        [plugins] = client.run(lambda dask_worker: list(dask_worker.plugins)).values()
    assert not [name for name in plugins if name.startswith("gibbsdep")]

    def kill_the_scheduler(words, share):
        dask.scheduler.kill()

    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
    log = io.StringIO()
    monkeypatch.setattr(logging.getLogger("distributed"), "handlers", [logging.StreamHandler(log)])
    with pytest.raises(GibbsdepError, match="lost the scheduler"):
        run_small(
            model, QUICK, corpus, tmp_path / "cut", kill_the_scheduler, scheduler=dask.address, chunk_words=10
        )
    assert "Traceback" not in log.getvalue()
    run_small(model, QUICK, corpus, tmp_path / "cut", resume=True)
    assert (tmp_path / "cut").read_bytes() == expected


def test_a_folder_of_texts_survives_a_killed_worker(text_model, prose, dask, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "large.txt").write_text(prose, "utf-8")
    for number in range(20):
        (tmp_path / "in" / f"{number}.txt.gz").write_bytes(gzip.compress(prose[number:][:1500].encode()))
    first, _ = dask.add_worker(), dask.add_worker()
    run = text_model, QUICK, tmp_path / "in"
    counts = run_small(
        *run, tmp_path / "there", lambda *_: first.kill(), scheduler=dask.address, chunk_words=20
    )
    assert counts == run_small(*run, tmp_path / "here", chunk_words=7500)
    here, there = (
        {each.name: each.read_bytes() for each in (tmp_path / name).iterdir()} for name in ("here", "there")
    )
    assert here == there and len(here) == 21


def test_a_client_serves_as_the_scheduler_and_stays_open(text_parser, dask, tmp_path):
    dask.add_worker()
    (tmp_path / "in.csv").write_text("id,text\n007,We saw the dog. Lund was late.\n")
    run, options = (text_parser, tmp_path / "in.csv"), {"format": "csv", "abbreviations": ["dog."]}
    with distributed.Client(dask.address, set_as_default=False) as client:
        gibbsdep.parse_files(*run, tmp_path / "there", scheduler=client, **options)
        assert client.submit(abs, -1).result() == 1
    gibbsdep.parse_files(*run, tmp_path / "here", **options)
    assert (tmp_path / "there").read_bytes() == (tmp_path / "here").read_bytes()
    for wrong, cause in [(client, "is closed"), (8786, "no Dask scheduler")]:
        with pytest.raises(GibbsdepError, match=cause):
            gibbsdep.parse_files(*run, tmp_path / "nowhere", scheduler=wrong)


def test_workers_obey_a_lexicon_whose_file_they_cannot_see(text_model_path, dask, tmp_path, monkeypatch):
    dask.add_worker()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.txt").write_text("They ran zib-zab.\n")
    (tmp_path / "words.csv").write_text("form,lemma,upos\nzib-zab,zib,ADV\n")
    arguments = [str(text_model_path), "in.txt", "--lexicon", "words.csv", "--scheduler", dask.address]
    assert main(["parse", *arguments, "-o", "out.conllu"]) == 0
    assert "\tzib-zab\tzib\tADV\t" in (tmp_path / "out.conllu").read_text()


def test_a_cluster_without_workers_is_an_error(model, corpus, dask, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 1)
    with pytest.raises(GibbsdepError, match="has had no workers"):
        run_small(model, QUICK, corpus, tmp_path / "out", scheduler=dask.address)


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}", "nonsense://127.0.0.1:{}"])
def test_an_unreachable_scheduler_is_an_error(model, corpus, tmp_path, monkeypatch, form):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(GibbsdepError, match="cannot reach a Dask scheduler"):
            run_small(model, QUICK, corpus, tmp_path / "out", scheduler=form.format(deaf.getsockname()[1]))
    assert not os.listdir(tmp_path)
