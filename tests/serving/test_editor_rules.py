"""The editor's first three rules, under any sequence of edits, restarts, failures and outside changes.

1. What a person set changes only when they change it.
2. The screen shows what the file holds.
3. Approval covers only what was seen, and is valid.

The machine calls the server as the page does. It reads the file with code of its own, and knows each word
by an item `W=` of MISC, which must last through every split and join.
"""

import errno
import itertools
import os
import re
import time
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import psutil
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

import gibbsdep
from experiments.common.udtools import validation_errors
from gibbsdep import GibbsdepError
from gibbsdep.serving import annotation, background, page_endpoints, workers
from gibbsdep.serving.treebank_file import TreebankFile
from gibbsdep.treebank.trees import is_tree

pytestmark = pytest.mark.filterwarnings("ignore::gibbsdep.GibbsdepWarning")
COLUMNS = {"lemma": 2, "upos": 3, "xpos": 4, "feats": 5, "head": 6, "deprel": 7}
ARC = ("head", "deprel")
VALUES = {
    "lemma": ["a", "b c"],
    "upos": ["NOUN", "VERB", "VB"],
    "xpos": ["NN"],
    "feats": ["Case=Nom", "_"],
    "deprel": ["obj", "nmod", "root", "subject"],
}
numbers = st.integers(0, 50)


class Block:
    """One sentence of the file, read as the manual describes it."""

    def __init__(self, text):
        self.text = text
        self.comments = dict(re.findall(r"^# (\w+) = (.*)", text, re.MULTILINE))
        self.rows = [line.split("\t") for line in re.findall(r"^\d+\t.*", text, re.MULTILINE)]
        self.names = [(re.findall(r"\bW=([\d,]+)", row[9]) or [None])[0] for row in self.rows]
        self.is_guessed = self.comments.get("checked") == "no" or "tree_prob" in self.comments
        self.values = [row[1:8] for row in self.rows]

    def cells(self, by_person):
        """A head is given by its word's name, so that renumbering changes nothing."""
        found = {}
        for name, row in zip(self.names, self.rows, strict=True):
            marks = "".join(re.findall(r"Checked=([^|]*)", row[9])).lower().split(",")
            for column, at in COLUMNS.items():
                value = row[at]
                if column == "head" and value not in "0_":
                    value = f"word {self.names[int(value) - 1]}"
                is_own = not self.is_guessed or column in marks or "all" in marks
                if name and value != "_" and is_own == by_person:
                    found[name, column] = value
        return found


def cells_of(blocks, by_person=True):
    return {key: value for block in blocks for key, value in block.cells(by_person).items()}


def differing(one, other):
    return {key for key in {*one, *other} if one.get(key) != other.get(key)}


class InlineWorkers:
    """Stands for the processes, which would take seconds to start."""

    def __init__(self, count, set_up=None):
        self.is_running, self.progress = True, [SimpleNamespace(value=0), SimpleNamespace(value=b"")]
        if set_up:
            workers._models.clear()
            workers._models.update(*set_up.args)

    def call(self, function, *arguments):
        return workers.WorkerReply(function(*arguments), [])

    def stop(self):
        self.is_running = False


class Annotator(RuleBasedStateMachine):
    def __init__(self, path, start, models, seen):
        super().__init__()
        self.path, self.models, self.seen = path, models, seen
        self.names, self.history, self.session = itertools.count(1000), [], None
        #: The values that were approved, and those of them that the validator objected to.
        self.approved, self.overruled = [], []
        #: The words whose guesses come from the strong parser, until a person asks for others.
        self.strong = {name for name, _ in cells_of(self.split(start), by_person=False)}
        self.altered = set()
        path.write_text(start, encoding="utf-8")
        self.restart("strong")

    def split(self, text):
        return [Block(f"{each}\n\n") for each in text.split("\n\n") if each]

    @property
    def blocks(self):
        return self.split(self.path.read_text("utf-8"))

    def wait(self):
        while any(job["isRunning"] for job in self.session.status()["jobs"].values()):
            time.sleep(0.001)

    def call(self, call, /, **arguments):
        return self.session.answer(call, arguments).value

    def by_parser(self, action, is_asked=False):
        """Check that something the parser does changes no person's work, and no better parser's."""
        before = self.blocks
        action()
        self.wait()
        after = self.blocks
        assert cells_of(after) == cells_of(before)
        self.check_guesses(before, after, (), is_asked)

    def check_guesses(self, before, after, own, is_asked):
        changed = differing(cells_of(before, False), cells_of(after, False)) - {*own}
        names = {name for name, _ in changed}
        if self.model == "weak" and not is_asked:
            assert not names & self.strong
        assert is_asked or not names & self.altered
        if self.model == "weak" and is_asked:
            self.strong -= {
                name for block in after if block.text not in [b.text for b in before] for name in block.names
            }

    def open(self, number):
        """Show a sentence, as the page does."""
        index = number % len(self.blocks)
        text = self.session.contents()["sentences"][index]["conllu"]
        view = self.call("show", conllu=text)
        if view["conllu"] != text:
            assert "_" in [row[6] for row in Block(text).rows]
            self.by_parser(lambda: self.session.save(index, [text], [view["conllu"]], by_parser=True))
            self.seen["filled"] += 1
        assert view["conllu"] == self.blocks[index].text
        return index, Block(view["conllu"]), view

    def edit(self, index, name, arguments, agrees, own=(), count=1, rearranges=False):
        """`own` are the cells that the edit is about. The result is the new sentences, if it was made."""
        before = self.blocks
        old = [block.text for block in before[index : index + count]]
        try:
            answer = self.call("edit", sentences=old, name=name, arguments=arguments)
        except GibbsdepError:
            return None
        if question := answer.get("question"):
            self.seen["asked"] += 1
            if not agrees:
                return None
            answer = self.call("edit", sentences=old, name=name, arguments=arguments, is_confirmed=True)
        new = [view["conllu"] for view in answer["sentences"]]
        self.session.save(index, old, new)
        self.history.append((index, new, old, {*self.strong}, {*self.altered}))
        after = self.blocks
        texts = [block.text for block in before]
        assert [block.text for block in after] == [*texts[:index], *new, *texts[index + count :]]
        was, now = cells_of(before), cells_of(after)
        lost = {key for key in was if was[key] != now.get(key)} - {*own}
        assert {*now} - {*was} <= {*own}, "a guess has become a person's work"
        if question and name in ("set", "accept"):
            forms = dict(zip(before[index].names, (row[1] for row in before[index].rows), strict=True))
            assert all(forms[word] in question for word, _ in lost)
        elif not (question and name in ("guess", "release")):
            assert not lost
        is_asked = name == "guess" or (name == "release" and bool(question))
        if name in ("set", "accept", "confirm") and arguments.get("column") not in ("upos", *ARC):
            assert differing(cells_of(before, False), cells_of(after, False)) <= {*own}
        if not rearranges:  # keeping a tree may move one other word
            moves = name in ("set", "accept") and arguments["column"] in ARC
            moved = {
                key for key in differing(cells_of(before, False), cells_of(after, False)) if key[1] in ARC
            }
            is_swap = moves and len({word for word, _ in moved} - {word for word, _ in own}) <= 1
            self.check_guesses(before, after, {*own, *(moved if is_swap else ())}, is_asked)
        if is_asked or name == "approve":
            self.altered -= {*before[index].names}
        if name == "approve" or (is_asked and question):
            self.strong -= {*before[index].names}
        if name != "delete":
            names = [
                sorted(",".join(filter(None, (n for b in side for n in b.names))).split(","))
                for side in (before, after)
            ]
            assert names[0] == names[1]
            assert {*re.findall(r"speaker = \w+", "".join(old))} == {
                *re.findall(r"speaker = \w+", "".join(new))
            }
        self.seen[name] += 1
        return [*map(Block, new)]

    def cells(self, block, *words, columns=COLUMNS):
        return {(block.names[word - 1], column) for word in words for column in columns}

    @rule(model=st.sampled_from(["strong", "weak", "trained"]))
    def restart(self, model):
        before = self.path.read_bytes()
        self.session = annotation.AnnotationSession(TreebankFile(str(self.path)), {"recipe": "default"})
        self.session.start(self.models.get(model), model)
        self.model = "strong" if model == "strong" else "weak"
        self.wait()
        assert self.path.read_bytes() == before

    @rule(replaces=st.booleans())
    def train_again(self, replaces):
        def train():
            self.session.train(replaces)
            self.wait()
            self.model = self.model if self.session.status()["jobs"]["train"]["error"] else "weak"

        self.by_parser(train, is_asked=replaces)

    @rule(
        at=numbers,
        word=numbers,
        column=st.sampled_from([*COLUMNS, *ARC]),
        value=numbers,
        agrees=st.booleans(),
        name=st.sampled_from(["set", "set", "accept"]),
    )
    def set_value(self, at, word, column, value, agrees, name):
        index, block, _ = self.open(at)
        word, values = (
            word % len(block.rows) + 1,
            VALUES.get(column) or [*map(str, range(len(block.rows) + 1))],
        )
        arguments = {"word": word, "column": column, "value": values[value % len(values)]}
        if new := self.edit(index, name, arguments, agrees, self.cells(block, word, columns=[column])):
            assert new[0].rows[word - 1][COLUMNS[column]] == arguments["value"]
            if name == "accept" and new[0].comments.get("checked") == "yes":
                self.approved.append(new[0].values)
                self.overruled += [new[0].values] * (block.values in self.overruled)

    @rule(
        at=numbers, word=numbers, name=st.sampled_from(["confirm", "release", "guess"]), agrees=st.booleans()
    )
    def pin_or_leave_to_the_parser(self, at, word, name, agrees):
        index, block, view = self.open(at)
        word = word % len(block.rows) + 1
        own = (
            self.cells(block, word)
            if name == "confirm" or (name, view["state"]) == ("release", "draft")
            else ()
        )
        self.edit(index, name, {} if name == "guess" else {"word": word}, agrees, own)

    @rule(at=numbers, agrees=st.booleans())
    def approve(self, at, agrees):
        index, block, view = self.open(at)
        if new := self.edit(
            index, "approve", {"kept": {}}, agrees, self.cells(block, *range(1, len(block.rows) + 1))
        ):
            assert new[0].values == block.values and (agrees or not view["objections"])
            self.approved.append(block.values)
            self.overruled += [block.values] * bool(view["objections"])

    @rule(at=numbers, word=numbers, kind=st.sampled_from(["splitWord", "multiword", "joinWords", "setForm"]))
    def change_words(self, at, word, kind):
        index, block, _ = self.open(at)
        word = word % len(block.rows) + 1
        form, own = block.rows[word - 1][1], set()
        if kind == "setForm":
            self.edit(index, kind, {"word": word, "value": f"{form}s"}, False)
        elif kind != "joinWords":
            forms = f"{form[:1]} {form[1:]}".split()
            if self.edit(
                index, "splitWord", {"word": word, "forms": forms, "multiword": kind == "multiword"}, False
            ):
                self.name_new_words()
        elif word < len(block.rows):
            joined = ",".join(block.names[word - 1 : word + 1])
            children = [
                number for number, row in enumerate(block.rows, 1) if row[6] in (str(word), str(word + 1))
            ]
            own = self.cells(block, word, word + 1) | self.cells(block, *children, columns=["head"])
            if self.edit(index, kind, {"word": word}, False, own | {(joined, column) for column in COLUMNS}):
                self.altered |= {joined} if block.names[word - 1] in self.altered else set()

    def name_new_words(self):
        unnamed = re.compile(r"^(\d+(?:\t[^\t\n]*){8}\t)(?!.*\bW=)(?:_$|(.+))", re.MULTILINE)
        text = unnamed.sub(
            lambda row: f"{row[1]}W={next(self.names)}{'|' + row[2] if row[2] else ''}",
            self.path.read_text("utf-8"),
        )
        self.path.write_text(text, encoding="utf-8")

    @rule(at=numbers, word=numbers)
    def split_sentence(self, at, word):
        index, block, _ = self.open(at)
        word = word % len(block.rows) + 1
        crossing = [
            n
            for n, row in enumerate(block.rows, 1)
            if row[6] not in "0_" and (n < word) != (int(row[6]) < word)
        ]
        arguments = {"word": word, "new_id": f"s{next(self.names)}"}
        self.edit(
            index,
            "splitSentence",
            arguments,
            False,
            self.cells(block, *crossing, columns=ARC),
            rearranges=True,
        )

    @rule(at=numbers, agrees=st.booleans())
    def join_sentences(self, at, agrees):
        index, _, _ = self.open(at)
        for following in self.blocks[index + 1 : index + 2]:
            roots = [number for number, row in enumerate(following.rows, 1) if row[6] == "0"]
            own = self.cells(following, *roots, columns=ARC)
            new = self.edit(index, "joinSentences", {}, agrees, own, count=2, rearranges=True)
            assert agrees or not new

    @rule(at=numbers, agrees=st.booleans())
    def delete(self, at, agrees):
        index, block, _ = self.open(at)
        if len(self.blocks) > 3:
            own = self.cells(block, *range(1, len(block.rows) + 1))
            assert (self.edit(index, "delete", {}, agrees, own, rearranges=True) == []) == agrees

    @rule()
    def undo(self):
        for index, old, new, strong, altered in self.history[-1:]:
            self.history.pop()
            before = self.path.read_text("utf-8")
            with suppress(GibbsdepError):
                self.session.save(index, old, new)
                names = {name for text in new for name in Block(text).names}
                self.strong, self.altered = (
                    (self.strong - names) | (strong & names),
                    (self.altered - names) | (altered & names),
                )
                self.seen["undone"] += 1
            if old and before.count("".join(old)) == 1:
                assert self.path.read_text("utf-8") == before.replace("".join(old), "".join(new))

    @rule()
    def mark_as_a_parsers(self):
        before = self.blocks
        self.session.mark_imported_as_guessed()
        for old, new in zip(before, self.blocks, strict=True):
            assert old.values == new.values and ("checked" not in old.comments or old.text == new.text)
            if old.text != new.text:
                self.strong = self.strong | {*new.names}

    def new_sentence(self):
        name = next(self.names)
        return f"# sent_id = o{name}\n# text = Yes\n1\tYes\t_\tINTJ\t_\t_\t0\troot\t_\tW={name}\n\n"

    @rule(at=numbers)
    def insert_from_outside(self, at):
        texts = [block.text for block in self.blocks]
        texts.insert(at % len(texts), self.new_sentence())
        self.path.write_text("".join(texts), encoding="utf-8")

    @rule(at=numbers)
    def change_from_outside(self, at):
        index, block, _ = self.open(at)
        if block.comments.get("checked") == "yes":
            return
        changed = re.sub(
            r"^(1\t[^\t]*\t)[^\t]*", rf"\1outside{next(self.names)}", block.text, flags=re.MULTILINE
        )
        self.path.write_text(self.path.read_text("utf-8").replace(block.text, changed), encoding="utf-8")
        self.altered |= {*block.names} if "draft_checksum" in block.comments else set()
        self.refused(index, block, "changed in another")

    @rule(at=numbers, mode=st.sampled_from("aw"))
    def edit_while_another_program_writes(self, at, mode):
        index, block, _ = self.open(at)
        whole = self.path.read_text("utf-8") + self.new_sentence()
        cut = len(whole) // 2 if mode == "w" else whole.rindex("# sent_id")
        with open(self.path, mode, encoding="utf-8") as other:
            other.write(whole[:cut] * (mode == "w"))
            other.flush()
            self.refused(index, block, "still writing")
            other.write(whole[cut:])
        assert self.path.read_text("utf-8") == whole

    @rule(at=numbers)
    def edit_on_a_full_disk(self, at):
        index, block, _ = self.open(at)
        with mock.patch("os.fsync", side_effect=OSError(errno.ENOSPC, "full")):
            self.refused(index, block, "disk is full")

    def refused(self, index, block, message):
        before = self.path.read_bytes()
        with pytest.raises(GibbsdepError, match=message):
            self.session.save(index, [block.text], [self.new_sentence()])
        assert self.path.read_bytes() == before

    @invariant()
    def the_page_has_the_file_and_approval_is_of_what_was_seen(self):
        blocks = self.blocks
        assert [each["conllu"] for each in self.session.contents()["sentences"]] == [
            each.text for each in blocks
        ]
        self.seen["steps"] += 1
        for block in blocks:
            heads = [row[6] for row in block.rows]
            assert "_" in heads or is_tree([*map(int, heads)], single_root=True)
            if block.comments.get("checked") == "yes":
                assert block.values in self.approved
                if block.values not in self.overruled:
                    self.seen.valid[str(block.values)] = block.text


def first_file(enhanced, sample_test, parser):
    """Gold trees, a parser's output with and without probabilities, and sentences with no tree."""
    short = [each for each in sample_test if 4 <= len(each) <= 9]
    bare = [
        replace(gibbsdep.Sentence.from_words(each.forms), other_lines=each.other_lines, misc=each.misc)
        for each in short
    ]
    parsed = [parser.parse(bare[1], confidence=True), parser.parse(bare[2])]
    texts = [
        *enhanced,
        *map(str, [short[0], parsed[0], parsed[1], bare[3], replace(bare[4], upos=short[4].upos)]),
    ]
    texts[4] = "# checked = no\n" + texts[4]
    text, names = (
        "".join(f"# speaker = s{number}\n{each}" for number, each in enumerate(texts)),
        itertools.count(),
    )
    named = re.sub(r"^\d+\t.*", lambda row: f"{row[0]}|W={next(names)}", text, flags=re.MULTILINE)
    return named.replace("\t_|W=", "\tW=")


@pytest.mark.parametrize("runs", [12, pytest.param(150, marks=pytest.mark.slow)])
def test_the_rules_hold(
    runs, tmp_path, monkeypatch, enhanced, sample_test, text_parser, text_model, weak_model
):
    monkeypatch.setattr(annotation, "Workers", InlineWorkers)
    for module, name in (annotation, "to_bytes"), (background, "to_bytes"), (background, "from_bytes"):
        monkeypatch.setattr(module, name, lambda model: model)
    monkeypatch.setattr(background, "train_model", lambda *_, **__: weak_model)
    monkeypatch.setattr(workers, "_models", {})
    monkeypatch.setattr(psutil, "process_iter", lambda: [psutil.Process()])
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    start, seen = first_file(enhanced, sample_test, text_parser), type("Seen", (Counter,), {"valid": {}})()
    models = {"strong": text_model, "weak": weak_model}
    run_state_machine_as_test(
        lambda: Annotator(tmp_path / "in.conllu", start, models, seen),
        settings=settings(
            derandomize=True, database=None, deadline=None, max_examples=runs, stateful_step_count=40,
            suppress_health_check=[*HealthCheck], phases=["generate"],
        ),
    )  # fmt: skip
    print(dict(seen))
    assert seen["steps"] > 25 * runs and seen["asked"] and seen["undone"] and seen["filled"]
    assert runs < 100 or all(seen[name] for name in page_endpoints.changes.EDITS)
    (tmp_path / "approved.conllu").write_text("".join(seen.valid.values()), encoding="utf-8")
    errors = validation_errors(tmp_path / "approved.conllu", 3)
    assert seen.valid and not [
        name for name in errors if name.split()[0].upper() in ("MORPHO", "SYNTAX", "FORMAT")
    ]
