from itertools import pairwise

import numpy as np
import pytest

pytest.importorskip("transformers")

import gibbsdep
from gibbsdep.model.old_formats import upgraded_boundaries
from gibbsdep.neural.vectors import VECTOR_SCALE
from gibbsdep.parser import model_of
from gibbsdep.tokenising.training.gold_text import multiword_splits
from gibbsdep.tokenising.training.spacing import spaced_sentences
from gibbsdep.training.boundaries import _fit, _gold_boundaries
from gibbsdep.transformer.boundaries import BoundaryClassifier, _contexts, doubtful_boundaries

TEXT = (
    "  The dog didn't\r\nbark at him she left.\n\n"
    + "It rained all day and all night " * 6
    + "so we stayed.\n"
)


def posteriors_of(parser, text, layout="text"):
    found = []
    list(model_of(parser).tokeniser.with_rescorer(found.append).tokenise(text, layout))
    return found[0]


@pytest.mark.parametrize("layout", ["text", "lines"])
def test_a_context_holds_both_sides_and_stays_in_its_paragraph(text_parser, layout):
    found = posteriors_of(text_parser, TEXT, layout)
    offsets = found.offsets[[0, 2, 3, 7, 12, -2]]
    contexts = list(_contexts(found, offsets))
    sides = [each.text[start:end] for each in contexts for start, end in each.spans]
    assert sides == [side for at in offsets for side in (found.text[at - 1], found.text[at:].lstrip()[0])]
    assert not any("left" in each.text and "rained" in each.text for each in contexts)
    assert any("dog" in each.text and "bark" in each.text for each in contexts) == (layout == "text")
    assert {word for each in contexts for word in each.text.split()} <= set(TEXT.split())


def test_the_classifier_decides_doubtful_boundaries_alike_in_any_batch(text_parser, encoder):
    def splitter(weights):
        classifier = BoundaryClassifier({"sentence": weights.astype(np.float32)}, {"sentence": 1e-4})
        classifier = BoundaryClassifier.from_saved(encoder.width, *classifier.saved())
        return model_of(text_parser).tokeniser.with_rescorer(lambda found: classifier.rescore(encoder, found))

    texts, zeros = (
        ["She left He stayed. Then it rained", "Yes. No. It is Tom he said"],
        np.zeros(3 * encoder.width + 1),
    )
    never, plain, always = (
        len(list(splitter(np.r_[1, zeros, bias]).tokenise(texts[0]))) for bias in (-30, 0, 30)
    )
    assert never <= plain == len(list(model_of(text_parser).tokeniser.tokenise(texts[0]))) < always
    tokeniser = splitter(np.random.default_rng(0).normal(size=3 * encoder.width + 3))
    assert tokeniser.tokenise_many(texts) == [list(tokeniser.tokenise(text)) for text in texts]


def test_a_classifier_is_kept_only_where_the_vectors_tell_more_than_the_tokeniser():
    random = np.random.default_rng(0)
    log_odds, vectors = random.uniform(-3.5, 3.5, 3000), random.integers(-60, 60, (3000, 8)).astype(np.int8)
    costs = np.full(3000, 0.5)
    weights, least_doubt = _fit((0.1, 0.02), log_odds, vectors, vectors[:, 0] > 0, costs)
    assert least_doubt == 0.02 and weights[1] > 5 * np.abs(weights[2:-1]).max()
    is_real = np.where(abs(log_odds) < 2.2, vectors[:, 0] > 0, log_odds > 0)
    assert _fit((0.1, 0.02), log_odds, vectors, is_real, costs)[1] == 0.1
    dear = np.where(abs(log_odds) < 2.2, costs, 100)
    assert _fit((0.1, 0.02), log_odds, vectors, vectors[:, 0] > 0, dear)[1] == 0.1
    assert _fit((0.1, 0.02), log_odds, vectors, random.logistic(size=3000) < log_odds, costs) is None


def gold_boundaries(sentences):
    return _gold_boundaries(sentences, multiword_splits(spaced_sentences(sentences)))


def test_a_cut_that_respells_its_words_is_a_real_boundary_and_a_listed_contraction_has_none(tmp_path):
    """If such cuts were left out, the classifier would see only false ones, and learn never to cut."""
    tokens = [(f"{stem}ne", f"{stem}m", "e") for stem in ("ka", "lo", "mi", "tu")] + [("du", "de", "le")]
    rest = "\t_" * 8
    path = tmp_path / "sandhi.conllu"
    path.write_text(
        "".join(f"# text = {t}\n1-2\t{t}{rest}\n1\t{a}{rest}\n2\t{b}{rest}\n\n" for t, a, b in tokens)
    )
    gold = gold_boundaries(gibbsdep.read(path))
    assert gold.text == "kane lone mine tune du " and gold.word == [2, 4, 7, 9, 12, 14, 17, 19, 22]


def test_a_classifier_of_format_3_gives_the_same_log_odds(text_parser, encoder):
    old = np.random.default_rng(0).normal(size=2 * encoder.width + 2).astype(np.float32)
    classifier = upgraded_boundaries(encoder.width, {"sentence": 1e-4}, {"sentence": old})
    found = posteriors_of(text_parser, TEXT)
    positions, log_odds, vectors = doubtful_boundaries(encoder, found, {"sentence": 1e-4})["sentence"]
    expected = old[0] * log_odds + VECTOR_SCALE * vectors.astype(float) @ old[1:-1] + old[-1]
    assert len(positions) and np.allclose(
        log_odds + classifier.rescore(encoder, found)[1][positions], expected, atol=1e-3
    )


def test_gold_boundaries_are_those_of_the_treebank(sample_train):
    gold = gold_boundaries(sample_train[:40])
    cuts = sorted({0, *gold.word})
    words = [word for start, end in pairwise(cuts) if (word := gold.text[start:end].strip())]
    assert words == [form for each in sample_train[:40] for form in each.forms]
    assert gold.text[: gold.sentence[0]] == sample_train[0].text and len(gold.sentence) == 40
