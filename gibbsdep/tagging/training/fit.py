"""Training a tagger, and jackknifed taggers that have each not seen a part of the treebank."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed

from gibbsdep.errors import GibbsdepError
from gibbsdep.numerics.regression import fit_softmax
from gibbsdep.numerics.segments import offsets
from gibbsdep.reporting.progress import ProgressStep, no_progress, part_of
from gibbsdep.tagging.crf import LinearChainCRF
from gibbsdep.tagging.form_features import FORM_FEATURES, extract_features
from gibbsdep.tagging.guesser import CandidateTags, Guesser, guess
from gibbsdep.tagging.letters import encode_letters
from gibbsdep.tagging.lexicon import new_lemma_buffer
from gibbsdep.tagging.model import KNOTS, TagCalibration, TagCalibrations, TaggerModel, log_odds
from gibbsdep.tagging.tagger import Tagger, Tagging
from gibbsdep.tagging.tagset import build_tagset
from gibbsdep.tagging.training.base import BaseTagger
from gibbsdep.tagging.training.corpus import MISSING, NO_TAG, read_corpus, with_sorted_feats
from gibbsdep.tagging.training.crf import CRFExamples, fit_crf, locate_gold_tags, quantised, untrained_crf
from gibbsdep.tagging.training.guesser import GuesserTargets, fit_guesser
from gibbsdep.tagging.training.lemmatiser import RankingExamples, fit_lemmatiser, ranking_examples
from gibbsdep.tagging.training.lexicon import LexiconBuilder, LexiconEntries, distinct_rows
from gibbsdep.tagging.training.user_lexicon import ScreenedLexicon
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.user_lexicon import Entry, UserLexicon, without_columns

Result = TypeVar("Result")
_BLOCKS, _FOLDS = 12, 4
#: Beyond this many words there is one block a fold, to save memory.
_MOST_WORDS_IN_BLOCKS = 500_000
_MOST_LEMMA_EXAMPLES = 50_000
_CHANCE_ERRORS = 6
#: A calibration's penalties on its distance from the identity, and on changes of slope.
_RIDGE, _SMOOTHNESS = 0.1, 10.0


class TrainedTagger(NamedTuple):
    tagger: Tagger
    #: The training sentences, each tagged by a model that had not seen it.
    held_out: Tagging
    kept_lexicon: UserLexicon  #: what the model is to keep of the user's


def train_tagger(
    sentences: Sequence[Sentence],
    dev: Sequence[Sentence] | None = None,
    seed: int = 0,
    jobs: int = 1,
    advance: ProgressStep = no_progress,
    base: BaseTagger | None = None,
    lexicon: UserLexicon | None = None,
) -> TrainedTagger:
    """Probabilities are calibrated on `dev`, or without it on the held-out tags. `jobs` changes no result."""
    if not any(len(sentence) for sentence in sentences):
        raise GibbsdepError("a tagger cannot be trained on no sentences")
    advance = part_of(advance, 0.5 if lexicon else 1)
    model, block_models, blocks = _TaggerTraining(sentences, seed, jobs, advance, base).run()
    kept: UserLexicon = {}
    if lexicon:
        screened = ScreenedLexicon(lexicon, sentences, blocks)
        examples = screened.examples(block_models)
        model, block_models, _ = _TaggerTraining(sentences, seed, jobs, advance, base, examples).run()
        bound, kept = (
            [screened.binding(each, block) for block, each in enumerate(block_models)],
            screened.kept(),
        )
        wrong, wrong_if_bound = (
            np.sum(~_marks(_tag_blocks(own, sentences, blocks), sentences)[1:])
            for own in (block_models, bound)
        )
        if wrong_if_bound <= wrong + _CHANCE_ERRORS:
            model, block_models = screened.binding(model), bound
        else:  # it often lacks a word's other analyses, so it serves only as examples, and keeps forms whole
            kept = without_columns(kept, Entry._fields)
    raw = _tag_blocks(block_models, sentences, blocks)
    # The held-out tags come from weaker models, so they keep a calibration of their own.
    calibrations = fit_calibrations(raw, sentences)
    taggers = [Tagger(replace(each, calibrations=calibrations)) for each in block_models]
    probabilities = calibrations.apply(raw.upos_probabilities, raw.tag_probabilities)
    held_out = Tagging(raw.sentences, *probabilities, raw.rival_tags, [taggers[block] for block in blocks])
    if dev and any(upos != "_" for sentence in dev for upos in sentence.upos):
        calibrations = fit_calibrations(Tagger(model).tag(dev), dev)
    return TrainedTagger(Tagger(replace(model, calibrations=calibrations)), held_out, kept)


class _TaggerTraining:
    """Jackknifing: every stage learns from what the stage before says of words that it had not seen.

    The treebank is dealt into blocks, and the blocks into folds. A row is a form in a block: its features
    come from a lexicon of the other blocks, and its candidate tags from a guesser of the other folds.
    """

    def __init__(
        self,
        sentences: Sequence[Sentence],
        seed: int,
        jobs: int,
        advance: ProgressStep,
        base: BaseTagger | None,
        listed: Sequence[Sentence] = (),
    ) -> None:
        self.seed, self.jobs, self.advance = seed % 2**64, jobs, advance
        self.blocks = _BLOCKS if sum(map(len, sentences)) <= _MOST_WORDS_IN_BLOCKS else _FOLDS
        corpus = read_corpus(sentences, self.blocks, listed)
        if base:
            base = base.recast(corpus.tags)
            numbers = np.array([*map(base.model.tags.index, corpus.tags), MISSING], np.int32)
            corpus = replace(corpus, tags=base.model.tags, tag_of=numbers[corpus.tag_of])
        self.corpus, self.base = corpus, base
        #: Another language's words and lemmas would mislead.
        self.base_of_words = base if base and base.kept_tags else None
        self.tag_counts = np.bincount(corpus.tag_of[corpus.tag_of != MISSING], minlength=len(corpus.tags))
        self.tagset = base.model.crf.tagset if base else build_tagset(corpus.tags, self.tag_counts)
        keys = corpus.block_of.astype(np.int64) * len(corpus.forms) + corpus.form_of
        keys, rows = np.unique(keys, return_inverse=True)
        self.row_of = rows.astype(np.int32)
        self.row_blocks, self.row_forms = np.divmod(keys, len(corpus.forms))

    def run(self) -> tuple[TaggerModel, list[TaggerModel], np.ndarray]:
        """The whole model, one for each block, and each sentence's block."""
        builder = LexiconBuilder(
            self.corpus, self.tagset, self.base_of_words.model.lexicon if self.base_of_words else None
        )
        self.lexicons = self._map(builder.without, self.blocks, 0.06)
        lemma_weights = self._fit_lemmatisers(builder.with_lemmas)
        whole_lexicon = builder.without(None)
        del builder
        forms = np.zeros(len(self.row_forms), FORM_FEATURES)
        self._map(functools.partial(self._extract_features, forms), self.blocks, 0.05)
        guessers = self._fit_guessers(forms)
        # The fields of the model of each fold, and last of the one that has seen them all.
        *folds, whole = zip(guessers, self._fit_crfs(forms, guessers), lemma_weights, strict=True)
        tags = self.corpus.tags
        blocks = [TaggerModel(tags, each, *folds[block % _FOLDS]) for block, each in enumerate(self.lexicons)]
        return TaggerModel(tags, whole_lexicon, *whole), blocks, self.corpus.sentence_blocks

    def _map(self, work: Callable[[int], Result], count: int, share: float) -> list[Result]:
        """Run `work` on each number below `count`. For progress, that takes this share of all training."""

        def reported(number: int) -> Result:
            result = work(number)
            self.advance(share / count)
            return result

        return Parallel(self.jobs, backend="threading")(map(delayed(reported), range(count)))

    def _block_rows(self, block: int) -> slice:
        return slice(*np.searchsorted(self.row_blocks, [block, block + 1]).tolist())

    def _fit_lemmatisers(self, entries: LexiconEntries) -> list[np.ndarray]:
        corpus = self.corpus
        if not len(entries.forms):
            return [np.zeros(0, np.float32)] * (_FOLDS + 1)
        # Each distinct word once, in any one of its blocks.
        generator = np.random.default_rng(self.seed)
        order = generator.permutation(len(entries.forms))
        chosen = order[distinct_rows(entries.forms[order], entries.tags[order], entries.lemmas[order])[0]]
        chosen = generator.permutation(chosen)[:_MOST_LEMMA_EXAMPLES]

        def examples_of(block: int) -> RankingExamples:
            own = chosen[entries.blocks[chosen] == block]
            forms = [corpus.forms[form] for form in entries.forms[own].tolist()]
            lemmas = [corpus.lemmas[lemma] for lemma in entries.lemmas[own].tolist()]
            return ranking_examples(self.lexicons[block], forms, entries.tags[own], lemmas)

        blocks = self._map(examples_of, self.blocks, 0.06)

        def fit(fold: int) -> np.ndarray:
            seen = [each for block, each in enumerate(blocks) if block % _FOLDS != fold]
            return fit_lemmatiser(seen, [self.seed, fold], self.base_of_words)

        return self._map(fit, _FOLDS + 1, 0.06)

    def _extract_features(self, forms: np.ndarray, block: int) -> None:
        rows = self._block_rows(block)
        spellings = encode_letters([self.corpus.forms[form] for form in self.row_forms[rows].tolist()])
        extract_features(self.lexicons[block], spellings, forms[rows], new_lemma_buffer())

    def _fit_guessers(self, forms: np.ndarray) -> list[Guesser]:
        is_tagged = self.corpus.tag_of != MISSING
        rows, tags = self.row_of[is_tagged], self.corpus.tag_of[is_tagged]
        firsts, counts = distinct_rows(rows, tags)
        starts = offsets(np.bincount(rows[firsts], minlength=len(self.row_forms)))
        targets = GuesserTargets(starts, tags[firsts], counts / np.bincount(rows)[rows[firsts]])

        def fit(fold: int) -> Guesser:
            seen = np.flatnonzero(self.row_blocks % _FOLDS != fold)
            return fit_guesser(self.tagset, forms, targets, seen, [self.seed, fold], self.base)

        return self._map(fit, _FOLDS + 1, 0.2)

    def _fit_crfs(self, forms: np.ndarray, guessers: Sequence[Guesser]) -> list[LinearChainCRF]:
        """The last, for the whole treebank, is the mean of those of the folds."""
        corpus, base = self.corpus, self.base
        first = (
            base.model.crf
            if base
            else untrained_crf(self.tagset, corpus.tags, self.tag_counts, len(self.row_of))
        )
        borrowing = (base.share, base.pace) if base else ()

        def guess_block(block: int) -> CandidateTags:
            return guess(guessers[block % _FOLDS], forms[self._block_rows(block)])

        guessed = self._map(guess_block, self.blocks, 0.02)
        words = CandidateTags(*map(np.concatenate, zip(*guessed, strict=True)))
        del guessed
        gold = locate_gold_tags(self.tagset, words, self.row_of, corpus.tag_of)
        examples = CRFExamples(self.row_of, gold, corpus.starts)

        def fit(fold: int) -> np.ndarray:
            seen = np.flatnonzero(corpus.sentence_blocks % _FOLDS != fold)
            return fit_crf(first, forms, words, examples, seen, [self.seed, fold], *borrowing)

        weights = self._map(fit, _FOLDS, 0.45)
        mean = sum(weights[1:], weights[0]) / len(weights)
        return [quantised(first, each) for each in (*weights, mean)]


def _tag_blocks(models: Sequence[TaggerModel], sentences: Sequence[Sentence], blocks: np.ndarray) -> Tagging:
    taggers = [*map(Tagger, models)]
    runs = groupby(zip(blocks.tolist(), sentences, strict=True), itemgetter(0))
    return Tagging.joined([taggers[block].tag([sentence for _, sentence in run]) for block, run in runs])


def _marks(tagging: Tagging, gold: Sequence[Sentence]) -> np.ndarray:
    """Say of each word whether it has a tag to compare with, whether its UPOS is right, and its whole tag."""
    sorted_feats = functools.cache(with_sorted_feats)
    marks = bytearray()
    for given, guessed in zip(gold, tagging.sentences, strict=True):
        has_xpos = any(xpos != "_" for xpos in given.xpos)
        written = zip(given.upos, given.xpos, given.feats, strict=True)
        for tag, upos, xpos, feats in zip(
            map(sorted_feats, written), guessed.upos, guessed.xpos, guessed.feats, strict=True
        ):
            is_comparable = tag != NO_TAG and (tag[0] == "_") == (upos == "_")
            is_whole = tag == (upos, xpos if has_xpos else "_", feats)
            marks.extend((is_comparable, tag[0] == upos, is_whole))
    return np.frombuffer(marks, bool).reshape(-1, 3).T


def fit_calibrations(tagging: Tagging, gold: Sequence[Sentence]) -> TagCalibrations:
    compared, upos_right, tag_right = _marks(tagging, gold)
    return TagCalibrations(
        fit_calibration(tagging.upos_probabilities[compared], upos_right[compared]),
        fit_calibration(tagging.tag_probabilities[compared], tag_right[compared]),
    )


def fit_calibration(marginals: np.ndarray, is_right: np.ndarray) -> TagCalibration:
    """Platt scaling (1999) with a piecewise linear function: logistic regression on its heights."""
    levels, level_of = np.unique(log_odds(marginals).round(2), return_inverse=True)
    identity = np.eye(len(KNOTS))
    # Each level is a group of two rows: wrong, which scores 0, and right.
    rows = np.zeros((2 * len(levels), len(KNOTS)))
    rows[1::2] = np.stack([np.interp(levels, KNOTS, row) for row in identity], axis=1)
    counts = np.bincount(2 * level_of + is_right, minlength=len(rows))
    bends = np.diff(np.diff(identity, axis=0) / np.diff(KNOTS)[:, None], axis=0)
    precision = _RIDGE * identity + _SMOOTHNESS * bends.T @ bends
    heights = fit_softmax(rows, np.arange(len(rows)) // 2, counts, KNOTS, [(-50, 50)] * len(KNOTS), precision)
    return TagCalibration(tuple(np.maximum.accumulate(heights).round(3).tolist()))
