import errno
import gzip
import os

import pytest

from gibbsdep import GibbsdepError
from gibbsdep.serving.treebank_file import EditConflict, TreebankFile

ONE, TWO, THREE = (f"# sent_id = {form}\n1\t{form}\t_\tX\t_\t_\t0\troot\t_\t_\n\n" for form in "abc")
NEW = TWO.replace("X", "NOUN")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "in.conllu").write_text(ONE + TWO + THREE)
    return tmp_path / "in.conllu"


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_other_sentences_keep_their_bytes_and_undoing_restores_the_file(path, newline):
    before = "\ufeff\n# a comment alone\n\n" + ONE.replace("\t", "  ") + " \n\n7\tbroken\n\n"
    original = f"{before}{TWO}\n# another\n\n{THREE.rstrip()}".replace("\n", newline).encode()
    path.write_bytes(original)
    file = TreebankFile(str(path))
    assert [bool(each.error) for each in file.sentences] == [False, True, False, False]
    assert "in.conllu:9:" in file.sentences[1].error
    file.replace(2, [TWO], [NEW, ONE])
    assert path.read_bytes() == original.replace(
        *(each.replace("\n", newline).encode() for each in (TWO, NEW + ONE))
    )
    file.replace(2, [NEW, ONE], [TWO])
    assert path.read_bytes() == original


@pytest.mark.parametrize("start", [None, "", ONE, ONE[:-1], ONE[:-2]])
def test_sentences_can_be_added_whatever_the_end_of_the_file(tmp_path, start):
    path = tmp_path / "new.conllu"
    if start is not None:
        path.write_text(start)
    file = TreebankFile(str(path))
    assert path.exists() == (start is not None)
    file.replace(len(file.sentences), [], [TWO, THREE])
    assert path.read_text() == (ONE if start else "") + TWO + THREE


def test_a_change_from_outside_is_never_overwritten(path, monkeypatch):
    file = TreebankFile(str(path))
    path.write_text(ONE + NEW + THREE)
    with pytest.raises(GibbsdepError, match="just been changed"):
        file.replace(0, [ONE], [THREE])
    assert file.refresh() and not file.refresh()
    with pytest.raises(EditConflict):
        file.replace(1, [TWO], [THREE])
    file.replace(0, [ONE], [THREE])
    assert path.read_text() == THREE + NEW + THREE
    monkeypatch.setattr(os, "fsync", lambda descriptor: path.write_text(ONE))  # while the new file is written
    with pytest.raises(GibbsdepError, match="just been changed"):
        file.replace(0, [THREE], [TWO])
    assert path.read_text() == ONE and os.listdir(path.parent) == ["in.conllu"]
    path.unlink()
    with pytest.raises(GibbsdepError, match="moved or deleted"):
        file.refresh()


@pytest.mark.parametrize("mode", ["w", "a"])
def test_nothing_is_replaced_while_another_program_writes(path, mode):
    file = TreebankFile(str(path))
    with open(path, mode) as other:
        other.write(ONE * (mode == "w"))
        other.flush()
        with pytest.raises(GibbsdepError, match="is still writing"):
            file.refresh()
            file.replace(0, [ONE], [NEW])
        other.write(THREE)
    with open(path):  # a reader is no obstacle
        file.refresh()
        file.replace(0, [ONE], [NEW])
    assert path.read_text() == NEW + (TWO + THREE) * (mode == "a") + THREE


def test_an_edit_finds_its_sentence_after_an_insertion_but_not_its_twin(path):
    file = TreebankFile(str(path))
    path.write_text(THREE + THREE + ONE + TWO)
    file.refresh()
    assert file.replace(1, [TWO], [NEW]) == 3
    assert file.replace(3, [TWO], [NEW]) == 3  # as when the first answer was lost
    assert file.replace(1, [], [TWO], after=ONE) == 3
    with pytest.raises(EditConflict):
        file.replace(2, [THREE], [TWO])
    assert path.read_text() == THREE + THREE + ONE + TWO + NEW


def test_comments_that_stand_alone_outlast_their_neighbours(path):
    path.write_text(f"{ONE}# first\n\n{TWO}# second\n\n{THREE}")
    file = TreebankFile(str(path))
    file.replace(0, [ONE], [])
    file.replace(0, [TWO, THREE], [NEW])
    assert path.read_text() == f"# first\n\n# second\n\n{NEW}"


def test_a_full_disk_changes_nothing(path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "full")

    file = TreebankFile(str(path))
    with monkeypatch.context() as patch, pytest.raises(GibbsdepError, match="the disk is full"):
        patch.setattr(os, "fsync", fail)
        file.replace(1, [TWO], [NEW])
    assert path.read_text() == ONE + TWO + THREE and os.listdir(path.parent) == ["in.conllu"]
    file.replace(1, [TWO], [NEW])
    assert path.read_text() == ONE + NEW + THREE


def test_new_guesses_neither_undo_an_edit_nor_block_one(path):
    old, guessed, edited = (f"# checked = no\n1\ta\t_\t{tag}\t_\t_\t0\troot\t_\t_\n\n" for tag in "XYZ")
    path.write_text(old + TWO)
    file = TreebankFile(str(path))
    file.replace(1, [TWO], [NEW])
    file.rewrite({old: guessed, TWO: ONE}, by_parser=True)
    assert path.read_text() == guessed + NEW
    with pytest.raises(EditConflict):
        file.replace(0, [old.replace("_\n", "Checked=Upos\n")], [edited])
    file.replace(0, [old], [edited])
    assert path.read_text() == edited + NEW


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.conllu.gz", gzip.compress(ONE.encode(), mtime=0), "only a plain file"),
        ("a.conllu", ONE.replace("a", "é").encode("latin-1"), r"a.conllu:1: this is not UTF-8"),
        ("a.conllu", b"Just some text.\n", "plain text"),
        ("a.conllu", b"# global.columns = ID FORM NER\n1\ta\tO\n\n", "ten columns"),
    ],
)
def test_a_file_that_could_not_be_kept_as_it_is_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(GibbsdepError, match=message):
        TreebankFile(str(tmp_path / name))
