"""Learning a tokeniser from a treebank."""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.reporting.progress import ProgressStep, no_progress
from gibbsdep.tokenising.abbreviations import abbreviations_keep_period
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
from gibbsdep.tokenising.training.gold_text import GoldText, gold_texts, multiword_splits, tag_numbers
from gibbsdep.tokenising.training.lexicon import contraction_table, learn_lexicons
from gibbsdep.tokenising.training.spacing import spaced_sentences
from gibbsdep.tokenising.training.typos import without_typos
from gibbsdep.tokenising.word_lattice import WORD_ATTRIBUTES, word_lattice
from gibbsdep.treebank.sentence import Sentence

_CRF_SHARE = 0.2  # of the time, for each of the four


def train_tokeniser(
    sentences: Iterable[Sentence], seed: int = 0, advance: ProgressStep = no_progress
) -> Tokeniser:
    """Learn from the sentences' forms, spacing and multiword tokens."""
    spaced = without_typos(list(spaced_sentences(list(sentences), warn=True)))
    multiwords = multiword_splits(spaced)
    untrained_filter = new_filter(multiwords.rules)
    upos_numbers = tag_numbers(spaced, multiwords)
    texts = list(gold_texts(spaced, multiwords, untrained_filter, upos_numbers))
    if not texts:
        raise GibbsdepError("the treebank has no words from which to learn a tokeniser")

    candidate_filter = learn_candidate_filter(texts, untrained_filter)
    lexicon, jackknifed_lexicons = learn_lexicons(texts, candidate_filter, list(upos_numbers))
    contractions = contraction_table(multiwords.listed)
    advance(1 - 4 * _CRF_SHARE)

    def word_example(text: GoldText, lexicon: HashTable) -> SegmentLattice:
        candidates = text.candidates(candidate_filter)
        return word_lattice(text.symbols, candidates, candidate_filter, lexicon, text.is_gold(candidates))

    def end_example(text: GoldText, lexicon: HashTable) -> SegmentLattice:
        rows, priors = end_features(text.words(candidate_filter, lexicon))
        may_end = (text.boundaries.types != HARD_BREAK) & (text.boundaries.types < IN_TOKEN)
        return decisions_as_lattice(rows[may_end], priors[may_end], text.ends_sentence[may_end])

    def sentence_example(text: GoldText, lexicon: HashTable) -> SegmentLattice:
        words = text.words(candidate_filter, lexicon)
        rows, priors = end_features(words)
        return sentence_lattice(words, log_odds(rows, priors, end_filter), priors, text.ends_sentence)[0]

    def contraction_example(text: GoldText, lexicon: HashTable) -> SegmentLattice:
        words = text.words(candidate_filter, lexicon)
        candidates = np.flatnonzero(contraction_numbers(words, contractions.numbers))
        is_contraction = text.word_ends["is_listed"][candidates]
        return decisions_as_lattice(*contraction_features(words, candidates), is_contraction)

    def train(example: Callable, names: AttributeNames, crf_settings: CrfSettings) -> SemiMarkovCRF:
        crf_settings = _scaled(crf_settings, len(texts))
        training = [partial(example, *pair) for pair in zip(texts, jackknifed_lexicons, strict=True)]
        return fit(training, names, crf_settings, seed, lambda share: advance(share * _CRF_SHARE))

    word_crf = train(word_example, WORD_ATTRIBUTES, settings.WORDS)
    end_filter = train(end_example, END_ATTRIBUTES, settings.END_FILTER)
    sentence_crf = train(sentence_example, SENTENCE_ATTRIBUTES, settings.SENTENCES)
    crf_settings = (
        settings.CONTRACTIONS if multiwords.listed else settings.CONTRACTIONS._replace(bits=0, epochs=0)
    )
    crfs = (
        word_crf,
        end_filter,
        sentence_crf,
        train(contraction_example, CONTRACTION_ATTRIBUTES, crf_settings),
    )
    model = TokeniserModel(
        multiwords.rules, candidate_filter, lexicon, abbreviations_keep_period(lexicon), contractions, *crfs
    )
    return Tokeniser(model)


def _scaled(crf_settings: CrfSettings, texts: int) -> CrfSettings:
    """A tiny treebank needs fewer weights, and a huge one fewer epochs."""
    epochs = min(crf_settings.epochs, max(3, math.ceil(crf_settings.epochs * 500 / texts)))
    return crf_settings._replace(bits=min(crf_settings.bits, 15 + texts.bit_length()), epochs=epochs)
