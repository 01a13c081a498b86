"""Learning a tokeniser from a treebank."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.progress import Advance, unwatched
from gibbsdep.tokenising.abbreviations import attaches_stops
from gibbsdep.tokenising.boundaries import HARD_BREAK, IN_TOKEN, new_filter
from gibbsdep.tokenising.contractions import CONTRACTION_ATTRIBUTES, contraction_features, contraction_numbers
from gibbsdep.tokenising.crf import AttributeNames, SegmentLattice, SemiMarkovCRF, log_odds
from gibbsdep.tokenising.hashing import HashTable
from gibbsdep.tokenising.model import TokeniserModel
from gibbsdep.tokenising.sentence_lattice import (
    END_ATTRIBUTES,
    SENTENCE_ATTRIBUTES,
    end_features,
    sentence_lattice,
)
from gibbsdep.tokenising.tokeniser import Tokeniser
from gibbsdep.tokenising.training import settings
from gibbsdep.tokenising.training.candidate_filter import learn_candidate_filter
from gibbsdep.tokenising.training.crf import CrfSettings, decisions_as_lattice, fit
from gibbsdep.tokenising.training.gold_text import GoldText, gold_texts
from gibbsdep.tokenising.training.lexicon import contraction_table, learn_lexicons
from gibbsdep.tokenising.training.multiwords import learn_multiwords, spelling_of
from gibbsdep.tokenising.training.spacing import spaced_sentences
from gibbsdep.tokenising.word_lattice import WORD_ATTRIBUTES, word_lattice
from gibbsdep.treebank.sentence import Sentence

_CRF_SHARE = 0.2  # of the time, for each of the four
#: A smaller held-out set is too noisy to stop training by.
_LEAST_HELD_OUT_TEXTS = 10
_MOST_HELD_OUT_TEXTS = 50


def train_tokeniser(
    sentences: Iterable[Sentence],
    dev: Iterable[Sentence] | None = None,
    seed: int = 0,
    advance: Advance = unwatched,
) -> Tokeniser:
    """Learn from the sentences' forms, spacing and multiword tokens. `dev` only tells when to stop."""
    spaced = list(spaced_sentences(list(sentences), warn=True))
    tokens = (token for sentence in spaced for token in sentence.tokens if len(token.words) > 1)
    counts = Counter(spelling_of(token.form, token.words) for token in tokens)
    multiwords = learn_multiwords(counts)
    empty = new_filter(multiwords.rules)
    tags: dict[str, int] = {}
    texts = list(gold_texts(spaced, multiwords, empty, tags))
    if not texts:
        raise GibbsdepError("the treebank has no words from which to learn a tokeniser")
    held_out = list(gold_texts(spaced_sentences(list(dev or ())), multiwords, empty, dict(tags)))
    held_out = held_out[:_MOST_HELD_OUT_TEXTS] if len(held_out) >= _LEAST_HELD_OUT_TEXTS else []

    allowed = learn_candidate_filter(texts, empty)
    lexicon, lexicons = learn_lexicons(texts, allowed, list(tags))
    contractions = contraction_table(multiwords.listed)
    advance(1 - 4 * _CRF_SHARE)

    def word_example(text: GoldText, lexicon: HashTable) -> SegmentLattice:
        candidates = text.candidates(allowed)
        return word_lattice(text.symbols, candidates, allowed, lexicon, text.is_gold(candidates))

    def end_example(text: GoldText, lexicon: HashTable) -> SegmentLattice:
        rows, priors = end_features(text.words(allowed, lexicon))
        is_free = (text.boundaries.types != HARD_BREAK) & (text.boundaries.types < IN_TOKEN)
        return decisions_as_lattice(rows[is_free], priors[is_free], text.ends_sentence[is_free])

    def sentence_example(text: GoldText, lexicon: HashTable) -> SegmentLattice:
        words = text.words(allowed, lexicon)
        rows, priors = end_features(words)
        return sentence_lattice(words, log_odds(rows, priors, end_filter), priors, text.ends_sentence)[0]

    def contraction_example(text: GoldText, lexicon: HashTable) -> SegmentLattice:
        words = text.words(allowed, lexicon)
        listed = np.flatnonzero(contraction_numbers(words, contractions.numbers))
        return decisions_as_lattice(*contraction_features(words, listed), text.word_ends["is_listed"][listed])

    def train(example: Callable, names: AttributeNames, own: CrfSettings) -> SemiMarkovCRF:
        own = _scaled(own, len(texts))
        training = [partial(example, *pair) for pair in zip(texts, lexicons, strict=True)]
        stopping = [partial(example, text, lexicon) for text in held_out]
        return fit(training, stopping, names, own, seed, lambda share: advance(share * _CRF_SHARE))

    word_crf = train(word_example, WORD_ATTRIBUTES, settings.WORDS)
    end_filter = train(end_example, END_ATTRIBUTES, settings.END_FILTER)
    sentence_crf = train(sentence_example, SENTENCE_ATTRIBUTES, settings.SENTENCES)
    own = settings.CONTRACTIONS if multiwords.listed else settings.CONTRACTIONS._replace(bits=0, epochs=0)
    crfs = word_crf, end_filter, sentence_crf, train(contraction_example, CONTRACTION_ATTRIBUTES, own)
    model = TokeniserModel(multiwords.rules, allowed, lexicon, attaches_stops(lexicon), contractions, *crfs)
    return Tokeniser(model)


def _scaled(own: CrfSettings, texts: int) -> CrfSettings:
    """A tiny treebank needs fewer weights, and a huge one fewer epochs."""
    epochs = min(own.epochs, max(3, math.ceil(own.epochs * 500 / texts)))
    return own._replace(bits=min(own.bits, 15 + texts.bit_length()), epochs=epochs)
