import io
import itertools
import unicodedata
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import bootstrap
from udtools import udeval

from gibbsdep import GibbsdepError, read
from gibbsdep.cli import main
from gibbsdep.evaluation import compare, evaluate


def cut(text, random, rate):
    bounds = [0, *(at for at in range(1, len(text)) if random.random() < rate), len(text)]
    return [text[start:end] for start, end in itertools.pairwise(bounds)]


def annotated(tokens, random):
    """One sentence. Values come from small sets, so that two annotations often agree."""
    words = [
        random.choices(["a", "A", "b", "ab"], k=random.randint(2, 3)) if random.random() < 0.3 else [token]
        for token in tokens
    ]

    def usually(value, *others):
        return value if random.random() < 0.85 else random.choice(others)

    lines, word = [], 0
    for token, forms in zip(tokens, words, strict=True):
        if forms[1:]:
            lines.append(f"{word + 1}-{word + len(forms)}\t{token}" + "\t_" * 8)
        for form in forms:
            word += 1
            tags = usually("x", "y", "_"), usually("NOUN", "X"), usually("n", "_")
            feats = usually("Case=Nom|Number=Sing", "Number=Sing|Case=Nom|Typo=Yes", "Case=Acc", "_")
            head = word > 1 and usually(word - 1, *range(1, word))
            label = usually("case" if form == "a" else "obj", "obj:x", "det", "punct")
            lines.append("\t".join([str(word), form, *tags, feats, str(int(head)), label, "_", "_"]))
    return "\n".join(lines) + "\n\n"


def retokenised(tokens, random):
    tokens = [piece for group in cut(tokens, random, 0.85) for piece in cut("".join(group), random, 0.15)]
    return "".join(annotated(sentence, random) for sentence in cut(tokens, random, 0.15))


@settings(derandomize=True, deadline=None, max_examples=400)
@given(
    st.lists(st.text("abA", min_size=1, max_size=3), min_size=1, max_size=25),
    st.randoms(use_true_random=True),
)
def test_every_metric_equals_udevals(tokens, random):
    texts = retokenised(tokens, random), retokenised(tokens, random)
    official = udeval.evaluate(*(udeval.load_conllu(io.StringIO(text), "", {}) for text in texts))
    ours = evaluate(*map(io.StringIO, texts), "ud")
    assert list(ours.by_metric) == [name for name in official if name not in ("ELAS", "EULAS")]
    for name, metric in ours.by_metric.items():
        score = official[name]
        shares = score.precision, score.recall, score.f1, score.aligned_accuracy
        assert astuple(metric) == tuple(share if share is None else 100 * share for share in shares), name
    fields = "token_f1 sentence_f1 word_f1 upos xpos ufeats lemmas uas las clas mlas blex"
    expected = [metric.f1 for name, metric in ours.by_metric.items() if name != "AllTags"]
    assert [getattr(ours, field) for field in fields.split()] == expected


def conllu(*sentences):
    """Each sentence is words like `form/head/misc`, after any comment or multiword token like `1-2/form`."""
    lines = []
    for sentence in sentences:
        word = 0
        for item in sentence.split():
            first, second, misc, *_ = *item.split("/"), "_", "_"
            if first.startswith("#"):
                lines.append(first)
            elif "-" in first:
                lines.append(f"{first}\t{second}" + "\t_" * 8)
            else:
                word += 1
                lines.append(f"{word}\t{first}\t_\t{first.upper()}\t_\t_\t{second}\tdep\t_\t{misc}")
        lines.append("")
    return "\n".join(lines) + "\n"


def treebank(*sentences):
    return read(io.StringIO(conllu(*sentences)))


def test_calibration_is_over_what_aligns(tmp_path, capsys):
    gold = ["a/0 b/1 c/1 d/3", "e/0 f/1", "g/0", "h/0", "i/_"]
    parsed = [
        "#tree_prob=0.2 a/0/HeadProb=0.9|TagProb=0.7 bc/1/HeadProb=0.1|TagProb=0.1 d/2/HeadProb=0.9",
        "#tree_prob=0.9 e/0 f/1",
        "#tree_prob=0.5 g/0 h/1",
        "#tree_prob=0.5 i/0/HeadProb=0.1|TagProb=0.7",
    ]
    scores = evaluate(treebank(*gold), treebank(*parsed))
    results = scores.head_calibration, scores.tag_calibration, scores.tree_calibration
    assert [each.words for each in results] == [2, 2, 2]
    assert [each.error for each in results] == pytest.approx([40, 30, 15])
    assert (scores.exact_match, scores.by_relation["dep"].parsed_words) == (50, 7)
    (tmp_path / "gold").write_text(conllu(*gold))
    (tmp_path / "parsed").write_text(conllu(*parsed))
    assert main(["eval", str(tmp_path / "gold"), str(tmp_path / "parsed")]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"UAS 57.14 50.00 53.33 66.67", "Calibration error, trees 15.00"} <= set(lines)
    assert "Calibration is over the words and sentences that align with gold ones." in lines


def test_a_stray_word_counts_only_where_the_gold_is_annotated():
    scores = evaluate(treebank("a/0 b/1", "cd/_"), treebank("a/0 b/1", "c/0 d/1"))
    assert (scores.uas, scores.word_f1) == (100, pytest.approx(400 / 7))


def test_a_parse_without_its_multiword_tokens_is_aligned_by_words():
    gold = treebank("1-2/del de/3 el/3 mar/0 azul/3")
    scores = evaluate(gold, treebank("de/3 el/3 mar/0 azul/3"))
    assert (scores.las, scores.token_f1) == (100, None)
    with pytest.raises(
        GibbsdepError, match=r"has 'rojo' at <stream>:4, but the gold has 'azul' at <stream>:5"
    ):
        evaluate(gold, treebank("de/3 el/3 mar/0 rojo/3"))


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_normal_forms_do_not_move_the_bounds(form):
    parsed = treebank(unicodedata.normalize(form, "é/0 한/1 국/1 ñ/1"))
    assert evaluate(treebank("é/0 한국/1 ñ/1"), parsed).word_f1 == pytest.approx(400 / 7)


def test_compare_bootstraps_f1_across_tokenisations():
    random = np.random.default_rng(0)
    gold = "a/0 b/1 cd/1 e/1"
    # Each parse of that sentence, with its right heads and its words.
    kinds = [(gold, 4, 4), ("a/0 b/1 c/1 d/1 e/1", 3, 5), ("a/0 bcde/1", 1, 2), ("a/0 b/1 cd/2 e/2", 2, 4)]
    a, b = (random.choice(4, 300, p=shares) for shares in ([0.4, 0.1, 0.4, 0.1], [0.4, 0.4, 0.1, 0.1]))
    right, words = np.array([kind[1:] for kind in kinds]).T

    def f1(choices, axis=0):
        return 200 * right[choices].sum(axis) / (4 + words[choices]).sum(axis)

    expected = bootstrap(
        (a, b),
        lambda a, b, axis: f1(b, axis) - f1(a, axis),
        paired=True,
        method="percentile",
        random_state=random,
    )
    parses = (treebank(*(kinds[kind][0] for kind in each)) for each in (a, b))
    result = compare(treebank(*[gold] * 300), *parses).uas
    assert (result.a, result.b, result.difference) == pytest.approx((f1(a), f1(b), f1(b) - f1(a)))
    assert (result.low, result.high) == pytest.approx(tuple(expected.confidence_interval), abs=0.3)
    assert result.p_value < 0.01
