"""Workers that read and write the files themselves. This process stands in for them, and does all twice."""

import gzip
import os
import sys
import warnings
from collections import deque
from concurrent.futures import Future
from types import SimpleNamespace

import pytest

from gibbsdep import GibbsdepError
from gibbsdep.corpus.chunks import FileBlocks
from gibbsdep.corpus.parsing import PARSE_TASKS
from gibbsdep.corpus.reading import InputOptions
from gibbsdep.corpus.splits import FilesNotShared, InputSplit
from gibbsdep.corpus.task import Task
from tests.corpus.tasks import QUICK, Listing, run_small
from tests.corpus.test_resume import break_off
from tests.corpus.test_runner import BROKEN, GOOD, lay_out

ON_CLUSTER = {"scheduler": "here", "chunk_words": 20}


class Copying(Task):
    rewrites_input = True

    def process(self, model, sentences, counts):
        return [*map(str, sentences)]


@pytest.fixture(autouse=True)
def seen(monkeypatch):
    seen = SimpleNamespace(items=[], splits_until_unshared=10**6, merges=0)

    class ClusterPool:
        def __init__(self, worker, address):
            self.worker, self.pending = worker, deque()
            self.submit, self.drop_pending = self.pending.append, self.pending.clear

        def take(self):
            chunk = self.pending.popleft()
            seen.items += chunk.items
            if isinstance(chunk.items[0], InputSplit):
                seen.splits_until_unshared -= 1
                if seen.splits_until_unshared < 0:
                    raise FilesNotShared
                self.worker(chunk)
            return self.worker(chunk)

        def start_merge(self, merge):
            seen.merges += 1
            if seen.merges % 2:  # every other one is lost
                merge()
            return Future()

        def is_full(self):
            return len(self.pending) > 2

        def count_threads(self):
            return 4

        def close(self):
            pass

        wait_for_merges = close

    monkeypatch.setitem(sys.modules, "gibbsdep.corpus.cluster", SimpleNamespace(ClusterPool=ClusterPool))
    return seen


def kinds(seen):
    return {type(each) for each in seen.items}


def outcome(model, task, inputs, output, **options):
    """All that a user sees of a run."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            ending = run_small(model, task, inputs, output, **options)
        except GibbsdepError as error:
            ending = str(error)
    files = [output] if output.is_file() else sorted(each for each in output.rglob("*") if each.is_file())
    return ending, [str(each.message) for each in caught], [file.read_bytes() for file in files]


@pytest.fixture
def trees(sample_train):
    return "# note = é\n" + "".join(map(str, sample_train))


@pytest.mark.parametrize("task", [Copying(), Listing()], ids=["copy", "list"])
@pytest.mark.parametrize("skip_invalid", [False, True])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: (text + GOOD[:-1] + GOOD + text + BROKEN + text).encode(),
        lambda text: text.encode() * 2 + b"# \xe9\n" + text.encode(),
        lambda text: (text.replace("é", "e") * 2 + text * 2).encode("cp1252"),
        lambda text: (text.replace("é", "e") * 2 + text * 2).encode() + b"# \xe9\n",
        lambda text: (
            "# global.columns = ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL MISC DEPS\n" + text
        ).encode(),
    ],
    ids=[
        "plain",
        "windows",
        "late faults",
        "bad byte",
        "late code page",
        "late UTF-8 and bad byte",
        "named columns",
    ],
)
def test_splits_of_a_treebank_give_what_the_whole_gives(
    model, trees, tmp_path, seen, task, skip_invalid, save
):
    (tmp_path / "in.conllu").write_bytes(save(trees))
    run = model, task, tmp_path / "in.conllu"
    alone = outcome(*run, tmp_path / "a", skip_invalid=skip_invalid)
    assert outcome(*run, tmp_path / "b", skip_invalid=skip_invalid, **ON_CLUSTER) == alone
    assert [type(each) for each in seen.items[:2]] == [InputSplit, InputSplit]


@pytest.mark.parametrize("kind", ["auto", "lines", "words"])
def test_splits_of_a_text_give_what_the_whole_gives(text_model, prose, tmp_path, seen, kind):
    (tmp_path / "in.txt").write_bytes(prose.replace("\n", "\r\n").encode())
    run = text_model, Copying(), tmp_path / "in.txt"
    alone = outcome(*run, tmp_path / "a", reading=InputOptions(kind))
    assert outcome(*run, tmp_path / "b", reading=InputOptions(kind), **ON_CLUSTER) == alone
    assert kinds(seen) == {InputSplit} and len(seen.items) > 10 and alone[0]["words"] > 3000


@pytest.mark.parametrize("output", ["out", "out.conllu.gz"])
def test_files_of_all_sorts(text_model, trees, prose, tmp_path, seen, output):
    files = {f"small-{number}.conllu.gz": gzip.compress(GOOD.encode() * number) for number in range(30)}
    files |= {"cut.conllu": trees.encode(), "legacy.conllu": trees.encode("cp1252", "replace")}
    files |= {"one-paragraph.txt": " ".join(prose.split()).encode(), "empty.txt": b""}
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    run = text_model, Copying(), [tmp_path / name for name in files]
    assert outcome(*run, tmp_path / f"b-{output}", **ON_CLUSTER) == outcome(*run, tmp_path / f"a-{output}")
    assert kinds(seen) == {InputSplit, FileBlocks} and seen.merges
    assert sum(isinstance(each, InputSplit) and "small" in each.byte_range.name for each in seen.items) == 30


def test_a_text_whose_paragraphs_give_out_is_sent_from_there(text_model, prose, tmp_path, seen):
    plain = prose.encode("ascii", "ignore")
    (tmp_path / "in.txt").write_bytes(plain + plain.replace(b"\n", b" "))
    run = text_model, Copying(), tmp_path / "in.txt"
    assert outcome(*run, tmp_path / "b", **ON_CLUSTER) == outcome(*run, tmp_path / "a")
    assert (type(seen.items[0]), type(seen.items[-1])) == (InputSplit, FileBlocks)


@pytest.mark.parametrize("kind", ["conllu", "csv"])
def test_documents_keep_their_ids_and_offsets(text_model, trees, prose, tmp_path, kind):
    rows = "".join(f"d{number % 150},It rains on day {number}.\n" for number in range(200))
    files = {
        "a.txt": prose[:6000],
        "b.csv": f"id,text\n{rows}",
        "c.conllu": f"# newdoc id = own\n{trees}",
        "d.txt": "Go.",
    }
    run = text_model, PARSE_TASKS[kind](QUICK.options), [lay_out(tmp_path, files) / name for name in files]
    alone = outcome(*run, tmp_path / "a.tsv")
    assert outcome(*run, tmp_path / "b.tsv", **ON_CLUSTER) == alone and "'d0' is repeated" in str(alone[1])


def test_ranges_need_the_whole_text(text_model, prose, tmp_path):
    (tmp_path / "in.txt").write_text(prose, "utf-8")
    run, reading = (text_model, Copying(), tmp_path / "in.txt"), InputOptions(ranges=True)
    assert outcome(*run, tmp_path / "b", reading=reading, **ON_CLUSTER) == outcome(
        *run, tmp_path / "a", reading=reading
    )


def test_a_worker_without_the_files_in_mid_run_changes_nothing(model, trees, tmp_path, seen):
    (tmp_path / "in.conllu").write_text(trees + BROKEN, "utf-8")
    run, seen.splits_until_unshared = (model, Listing(), tmp_path / "in.conllu"), 2
    alone = outcome(*run, tmp_path / "a", skip_invalid=True)
    assert outcome(*run, tmp_path / "b", skip_invalid=True, **ON_CLUSTER) == alone
    assert kinds(seen) == {InputSplit, FileBlocks}


@pytest.mark.parametrize("first", [{}, ON_CLUSTER], ids=["here", "cluster"])
@pytest.mark.parametrize("then", [{}, ON_CLUSTER], ids=["here", "cluster"])
def test_a_run_resumes_with_or_without_the_cluster(model, trees, tmp_path, first, then):
    (tmp_path / "in.conllu").write_text(trees + BROKEN, "utf-8")
    run = model, Listing(), tmp_path / "in.conllu"
    break_off(*run, tmp_path / "b", after=2, skip_invalid=True, **first)
    break_off(*run, tmp_path / "b", after=1, skip_invalid=True, resume=True, **then)
    resumed = outcome(*run, tmp_path / "b", skip_invalid=True, resume=True, **first)
    assert resumed == outcome(*run, tmp_path / "a", skip_invalid=True)
    assert sorted(os.listdir(tmp_path)) == ["a", "b", "in.conllu"]


def test_resume_notices_a_changed_input_and_a_lost_part(model, trees, tmp_path):
    (tmp_path / "in.conllu").write_text(trees, "utf-8")
    run = model, Listing(), tmp_path / "in.conllu", tmp_path / "out"
    break_off(*run, after=2, **ON_CLUSTER)
    (tmp_path / ".out.unfinished" / "output-0-0").unlink()
    with pytest.raises(GibbsdepError, match="damaged"):
        run_small(*run, resume=True)
    os.utime(tmp_path / "in.conllu", (0, 0))
    with pytest.raises(GibbsdepError, match="has changed"):
        run_small(*run, resume=True)


def test_a_split_never_replaces_its_own_input(model, tmp_path):
    class Marking(Copying):
        def process(self, model, sentences, counts):
            return [f"# once\n{sentence}" for sentence in sentences]

    for name in "ab":
        (tmp_path / f"{name}.conllu").write_text(GOOD)
    run_small(model, Marking(), tmp_path, tmp_path, **ON_CLUSTER)
    assert [path.read_text() for path in tmp_path.iterdir()] == [f"# once\n{GOOD}"] * 2
