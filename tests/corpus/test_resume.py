import dataclasses
import os
import shutil

import pytest

from gibbsdep import GibbsdepError
from gibbsdep.corpus.journal import Journal
from gibbsdep.model.model import Model, user_lexicon_section
from gibbsdep.treebank.user_lexicon import Entry
from tests.corpus.tasks import QUICK, Listing, Reversed, run_small


def break_off(model, task, inputs, output, after=5, **options):
    chunks = []

    def interrupt(words, share):
        chunks.append(words)
        if len(chunks) == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_small(model, task, inputs, output, interrupt, **options)
    return chunks[-1]


@pytest.mark.parametrize(("task", "name"), [(QUICK, "out.gz"), (Listing(), "out"), (Reversed(), "out")])
def test_a_resumed_run_does_only_the_rest_and_ends_the_same(model, corpus, tmp_path, task, name):
    whole = run_small(model, task, corpus, tmp_path / f"whole-{name}")
    done = break_off(model, task, corpus, tmp_path / name)
    assert not (tmp_path / name).exists()
    with open(tmp_path / f".{name}.unfinished" / "output-0", "ab") as unfinished:
        unfinished.write(b"half a chunk")
    words = []
    counts = run_small(
        model, task, corpus, tmp_path / name, lambda n, _: words.append(n), resume=True, chunk_words=900
    )
    assert counts == whole and words[0] > done
    assert (tmp_path / name).read_bytes() == (tmp_path / f"whole-{name}").read_bytes()
    assert len(os.listdir(tmp_path)) == 2


def test_a_folder_parsed_in_place_resumes_from_every_record(model, sample_test, tmp_path, monkeypatch):
    """The run is broken off just before, and just after, each write of the journal."""
    text, save = "".join(map(str, sample_test)) * 2, Journal.save

    def make(name):
        (tmp_path / name).mkdir()
        for file in "ab":
            (tmp_path / name / f"{file}.conllu").write_text(text, encoding="utf-8")
        return tmp_path / name

    def failing_save(journal, state):
        for step in (lambda: None, lambda: save(journal, state)):
            step()
            if not next(steps_left):
                raise KeyboardInterrupt

    whole = make("whole")
    counts = run_small(model, QUICK, whole, whole, overwrite=True)
    for steps in range(100):
        folder, steps_left = make(str(steps)), iter(range(steps, -1, -1))
        with monkeypatch.context() as patch:
            patch.setattr(Journal, "save", failing_save)
            try:
                run_small(model, QUICK, folder, folder, overwrite=True)
                break
            except KeyboardInterrupt:
                pass
        assert run_small(model, QUICK, folder, folder, resume=True, overwrite=True) == counts
        assert {file.name: file.read_bytes() for file in folder.iterdir()} == {
            file.name: file.read_bytes() for file in whole.iterdir()
        }
    assert 6 < steps < 99


def test_resume_refuses_changes_and_keeps_the_work(model, corpus, tmp_path):
    source, output = shutil.copy(corpus, tmp_path), tmp_path / "out"
    done = break_off(model, Listing(), source, output)

    def refuse(cause, model=model, task=Listing(), **options):  # noqa: B008
        with pytest.raises(GibbsdepError, match=cause):
            run_small(model, task, source, output, resume=True, **options)

    refuse(r"the options have changed \(it had \w+=", task=QUICK)
    refuse("the options have changed", skip_invalid=True)
    refuse("address is empty|needs Dask", scheduler="")
    refuse(
        "the model or its lexicon has changed", Model(dataclasses.replace(model.parser, single_root=False))
    )
    weights = model.parser.weights | {"svm_intercepts": model.parser.weights["svm_intercepts"] + 1}
    refuse("the model or its lexicon has changed", Model(dataclasses.replace(model.parser, weights=weights)))
    listed = {"user_lexicon": user_lexicon_section({"wug": (Entry(),)})}
    refuse("the model or its lexicon has changed", Model(model.parser, model.sections | listed))
    with open(source, "r+b") as file:
        file.seek(-3, os.SEEK_END)
        file.write(b"X")
    refuse("corpus.conllu has changed")
    shutil.copy(corpus, source)
    assert break_off(model, Listing(), source, output, after=1, resume=True) > done
    (tmp_path / ".out.unfinished" / "output-0").write_bytes(b"x" * 100_000)
    refuse("unfinished output is damaged")
    (tmp_path / ".out.unfinished" / "state.json").write_text("{")
    refuse("record is damaged")
    assert run_small(model, Listing(), source, output)["words"] > done
    assert sorted(os.listdir(tmp_path)) == ["corpus.conllu", "out"]


def test_resume_refuses_when_a_finished_file_is_gone(model, corpus, tmp_path):
    (tmp_path / "a.conllu").touch()
    inputs = [tmp_path / "a.conllu", shutil.copy(corpus, tmp_path)]
    break_off(model, Listing(), inputs, tmp_path / "out")
    (tmp_path / "out" / "a.csv").unlink()
    with pytest.raises(GibbsdepError, match=r"a\.csv is gone"):
        run_small(model, Listing(), inputs, tmp_path / "out", resume=True)
