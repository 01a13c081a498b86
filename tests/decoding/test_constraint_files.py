import re
import subprocess
import sys
from importlib import resources
from pathlib import Path

import numpy as np
import pytest

from gibbsdep.decoding import solve
from gibbsdep.decoding.constraints import Arity, Compatible, Forbid, load_constraints
from gibbsdep.decoding.constraints.table import rule_table
from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.treebank.reader import read
from gibbsdep.treebank.trees import is_tree


def test_a_file_gives_the_same_rules_as_python(tmp_path):
    path = tmp_path / "rules.toml"
    text = '[[arity]]\r\nlabels = "su"\r\nat_most = 1\r\n[compatible]\r\ngroups = [["N", "Pron"], ["V"]]\r\n'
    path.write_bytes(text.encode("utf-8-sig"))
    assert load_constraints(path).rules == (
        Arity(labels=["su"], at_most=1),
        Compatible(groups=[["N", "Pron"], ["V"]]),
    )


def test_the_manuals_example_loads(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/reference/decoders.md").read_text(encoding="utf-8")
    (tmp_path / "rules.toml").write_text(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    assert len(load_constraints(tmp_path / "rules.toml").rules) == 5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "has no rules"),
        (b"[[arity]\n", "not valid TOML.*line 1"),
        (b"# caf\xe9\n", "not UTF-8"),
        (b"\n[[airty]]\n", r"toml:2: no rule is called 'airty'"),
        (b"arity = 1\n", "as a table"),
        (b"[[arity]]\nat_most = 1\n[[arity]]\nmax = 1\n", r"toml:3: .*no key 'max'"),
        (b"[[arity]]\nlabels = ['a']\n", "needs at_most"),
        (b"[[arity]]\nat_most = true\n", "whole number"),
        (b"[[arity]]\nat_most = 1\nat_least = 2\n", "2 or more"),
        (b"[[forbid]]\n", "which arcs"),
        (b"[[forbid]]\nside = 'up'\n", "left"),
        (b"[[forbid]]\nlabels = [1]\n", "list of names"),
        (b"[[forbid]]\nhead_is_root = true\nhead_tags = ['V']\n", "no label or tag"),
        (b"[[compatible]]\ngroups = [['N']]\n", "two or more"),
        (b"[[compatible]]\ngroups = [['N'], ['N', 'V']]\n", "only one"),
        (b"[[conjunction]]\nlabels = ['cnj']\n", "head_tags"),
        (None, "No such file"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, content, message):
    path = tmp_path / "rules.toml"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(GibbsdepError, match=message):
        load_constraints(path)


def test_a_misspelt_label_draws_a_warning():
    with pytest.warns(GibbsdepWarning, match="not in use: nsbuj"):
        rule_table([Arity(labels=["nsbuj", "obj"], at_most=1)], ["nsubj", "obj:x"])


@pytest.mark.parametrize(
    ("patterns", "expected"),
    [
        (["ADV"], [0]),
        (["ADP"], [1]),
        (["PronType=Rel"], [2]),
        (["!ADV", "!ADP"], [2, 4]),
        (["Lemma=as", "!ADP"], [0]),
        (["!"], [4]),
    ],
)
def test_tag_patterns(patterns, expected):
    table = rule_table([Forbid(tags=patterns)], ["x"])
    feats = ["_", "ExtPos=ADP", "Case=Nom|PronType=Int,Rel", "_", "_"]
    bits = table.word_bits(["ADV", "ADV", "PRON", "_", "!"], feats, ["as", "as", "who", "_", "!"])
    assert table.violated(np.zeros(5), np.zeros(5), bits, np.arange(6)).tolist() == expected


def syntax_errors(tmp_path, parses):
    """The official validator's level-3 syntax errors, as (sentence, name) pairs."""
    lines = []
    for number, (sentence, heads, labels) in enumerate(parses):
        lines += [f"# sent_id = {number}", f"# text = {' '.join(sentence.forms)}"]
        columns = zip(
            sentence.forms, sentence.lemmas, sentence.upos, sentence.feats, heads, labels, strict=True
        )
        lines += ["{}\t{}\t{}\t{}\t_\t{}\t{}\t{}\t_\t_".format(i, *row) for i, row in enumerate(columns, 1)]
        lines.append("")
    path = tmp_path / "parsed.conllu"
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    command = [sys.executable, "-m", "udtools.cli", "--lang", "en", "--level", "3", "--max-err", "0", path]
    run = subprocess.run(command, capture_output=True, text=True)
    assert re.search("PASSED|FAILED", run.stdout + run.stderr), run.stderr
    return {
        (int(n), name) for n, name in re.findall(r"Sent (\d+).*?L3 SYNTAX ([\w-]+)", run.stdout + run.stderr)
    }


@pytest.fixture(scope="module")
def sample():
    sentences = list(read(str(resources.files("gibbsdep") / "data" / "sample-train.conllu")))
    return sentences, sorted({label for sentence in sentences for label in sentence.labels})


def test_ud_objects_to_the_same_sentences_as_the_official_validator(tmp_path, sample):
    (sentences, names), rng = sample, np.random.default_rng(10)
    table, parses, ours = rule_table("ud", names), [], set()
    for sentence in sentences * 2:
        n, heads, labels = len(sentence), list(sentence.heads), list(sentence.labels)
        if rng.random() < 0.5:
            labels[rng.integers(n)] = rng.choice([name for name in names if name != "goeswith"])
        else:
            heads[rng.integers(n)] = int(rng.integers(1, n + 1))
        if is_tree(heads, single_root=True):
            bits = table.word_bits(sentence.upos, sentence.feats)
            if len(table.violated(heads, [names.index(label) for label in labels], bits, np.array([0, n]))):
                ours.add(len(parses))
            parses.append((sentence, heads, labels))
    errors = syntax_errors(tmp_path, parses)
    assert {number for number, _ in errors} == ours
    assert len({name for _, name in errors}) > 15 and len(ours) < 0.7 * len(parses)


def test_noisy_scores_decode_to_valid_ud(tmp_path, sample):
    (sentences, names), rng = sample, np.random.default_rng(11)
    parses, changed = [], 0
    for sentence in sentences[:60]:
        n = len(sentence)
        scores, label_scores = rng.normal(size=(n, n + 1)), rng.normal(size=(n, n + 1, len(names)))
        scores[np.arange(n), sentence.heads] += 3
        label_scores[np.arange(n), :, [names.index(label) for label in sentence.labels]] += 3
        words = {"tags": sentence.upos, "feats": sentence.feats}
        found = solve(
            scores, "ilp-incremental", constraints="ud", label_scores=label_scores, label_names=names, **words
        )
        changed += found.score < solve(scores + label_scores.max(axis=2)).score - 1e-9
        parses.append((sentence, found.heads, [names[label] for label in found.labels]))
    assert changed > 30
    assert syntax_errors(tmp_path, parses) == set()


def test_old_line_ends_are_read_and_invisible_faults_are_shown(tmp_path):
    path = tmp_path / "rules.toml"
    path.write_bytes(b"[[arity]] # one\rat_most = 1\r")
    assert load_constraints(path).rules == (Arity(at_most=1),)
    path.write_bytes("[[arity]]\nat_most =\xa01\n".encode())
    with pytest.raises(GibbsdepError, match=re.escape(r"at_most =\xa01")):
        load_constraints(path)
    path.write_bytes("[[arity]]\n# é\n".encode("cp1252"))
    with pytest.raises(GibbsdepError, match=":2: this is not UTF-8"):
        load_constraints(path)
