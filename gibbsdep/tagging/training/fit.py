"""Training a tagger, and with it taggers that have each not seen a part of the treebank."""

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.progress import Advance, unwatched
from gibbsdep.segments import offsets, ranges
from gibbsdep.tagging.chain import Chain
from gibbsdep.tagging.clues import Clues, gather_clues, new_clues
from gibbsdep.tagging.guesser import Candidates, Guesser, guess
from gibbsdep.tagging.model import Calibrations, TaggerModel
from gibbsdep.tagging.spelling import spell
from gibbsdep.tagging.table import as_saved
from gibbsdep.tagging.tagger import Tagger, Tagging
from gibbsdep.tagging.training.calibration import fit_calibration
from gibbsdep.tagging.training.chain import Examples, fit_chain, place_tags, with_weights
from gibbsdep.tagging.training.corpus import MISSING, NO_TAG, read_corpus, tidy
from gibbsdep.tagging.training.factoring import factor, link_codes, template_array
from gibbsdep.tagging.training.guesser import Targets, fit_guesser
from gibbsdep.tagging.training.lemmatiser import Questions, ask, fit_lemmatiser
from gibbsdep.tagging.training.lexicon import Lexicons, distinct_rows
from gibbsdep.tagging.training.settings import Settings
from gibbsdep.treebank.sentence import Sentence

Result = TypeVar("Result")
_SETTINGS = Settings()


class TrainedTagger(NamedTuple):
    tagger: Tagger
    #: The training sentences, each tagged by a model that had not seen it.
    held_out: Tagging


def train_tagger(
    sentences: Sequence[Sentence],
    dev: Sequence[Sentence] | None = None,
    seed: int = 0,
    jobs: int = 1,
    settings: Settings = _SETTINGS,
    advance: Advance = unwatched,
) -> TrainedTagger:
    """Probabilities are calibrated on `dev`, or without it on the held-out tags. `jobs` changes no result."""
    if not any(len(sentence) for sentence in sentences):
        raise GibbsdepError("a tagger cannot be trained on no sentences")
    model, block_models, blocks = _Training(sentences, seed, jobs, settings, advance).run()
    raw = _tag_blocks(block_models, sentences, blocks)
    # The held-out tags come from weaker models, so they keep a calibration of their own.
    lines = fit_calibrations(raw, sentences)
    taggers = _BlockTaggers([replace(each, calibrations=lines) for each in block_models], blocks)
    held_out = Tagging(raw.sentences, *lines.apply(raw.upos_probabilities, raw.tag_probabilities), taggers)
    if dev and any(upos != "_" for sentence in dev for upos in sentence.upos):
        lines = fit_calibrations(Tagger(model).tag(dev), dev)
    return TrainedTagger(Tagger(replace(model, calibrations=lines)), held_out)


class _Training:
    """Every stage learns from what the stage before says of words that it had not seen.

    A row is a form in a block: its clues come from the other blocks, and its candidates from the other folds.
    """

    def __init__(
        self, sentences: Sequence[Sentence], seed: int, jobs: int, settings: Settings, advance: Advance
    ) -> None:
        if sum(map(len, sentences)) > settings.most_words_in_blocks:
            settings = replace(settings, blocks=settings.folds)
        self.seed, self.jobs, self.settings, self.advance = seed % 2**64, jobs, settings, advance
        self.corpus = corpus = read_corpus(sentences, settings.blocks)
        self.tag_counts = np.bincount(corpus.tag_of[corpus.tag_of != MISSING], minlength=len(corpus.tags))
        self.factors = factor(corpus.tags, self.tag_counts)
        keys = corpus.block_of.astype(np.int64) * len(corpus.forms) + corpus.form_of
        keys, rows = np.unique(keys, return_inverse=True)
        self.row_of = rows.astype(np.int32)
        self.row_blocks, self.row_forms = np.divmod(keys, len(corpus.forms))

    def run(self) -> tuple[TaggerModel, list[TaggerModel], np.ndarray]:
        """The whole model, one for each block, and each sentence's block."""
        settings = self.settings
        source = Lexicons(self.corpus, self.factors.upos, settings.least_edit_share)
        self.lexicons = self._each(source.without, settings.blocks, 0.06)
        lemma_weights, whole_lemma_weights = self._fit_lemmatisers(source)
        whole_lexicon = source.without(None)
        del source
        clues = self._gather_clues()
        guessers = self._fit_guessers(clues)
        chains = self._fit_chains(clues, guessers)
        whole = TaggerModel(
            self.corpus.tags, self.factors, whole_lexicon, guessers[-1], settings.width,
            settings.least_guess_ratio, chains[-1], whole_lemma_weights,
        )  # fmt: skip
        folds = [
            replace(whole, guesser=guessers[fold], chain=chains[fold], lemma_weights=lemma_weights[fold])
            for fold in range(settings.folds)
        ]
        blocks = [
            replace(folds[block % settings.folds], lexicon=lexicon)
            for block, lexicon in enumerate(self.lexicons)
        ]
        return whole, blocks, self.corpus.sentence_blocks

    def _each(self, work: Callable[[int], Result], count: int, share: float) -> list[Result]:
        """`share` is of the time of the whole training."""

        def reported(number: int) -> Result:
            result = work(number)
            self.advance(share / count)
            return result

        if self.jobs <= 1:
            return [*map(reported, range(count))]
        with ThreadPoolExecutor(self.jobs) as pool:
            return [*pool.map(reported, range(count))]

    def _block_rows(self, block: int) -> slice:
        return slice(*np.searchsorted(self.row_blocks, [block, block + 1]).tolist())

    def _fit_lemmatisers(self, source: Lexicons) -> tuple[list[np.ndarray], np.ndarray]:
        corpus, entries, settings = self.corpus, source.with_lemmas, self.settings
        if not len(entries.forms):
            return [np.zeros(0, np.float32)] * settings.folds, np.zeros(0, np.float32)
        # Each distinct word once, in any one of its blocks.
        generator = np.random.default_rng(self.seed)
        order = generator.permutation(len(entries.forms))
        chosen = order[distinct_rows(entries.forms[order], entries.tags[order], entries.lemmas[order])[0]]
        chosen = generator.permutation(chosen)[: settings.most_lemma_examples]

        def questions(block: int) -> Questions:
            own = chosen[entries.blocks[chosen] == block]
            forms = [corpus.forms[form] for form in entries.forms[own].tolist()]
            lemmas = [corpus.lemmas[lemma] for lemma in entries.lemmas[own].tolist()]
            hashes = source.lemma_hashes[entries.lemmas[own]]
            return ask(self.lexicons[block], self.factors, forms, entries.tags[own], lemmas, hashes)

        blocks = self._each(questions, settings.blocks, 0.06)

        def fit(fold: int) -> np.ndarray:
            seen = [each for block, each in enumerate(blocks) if block % settings.folds != fold]
            return as_saved(fit_lemmatiser(seen, settings, [self.seed, fold]))

        *folds, whole = self._each(fit, settings.folds + 1, 0.06)
        return folds, whole

    def _gather_clues(self) -> Clues:
        clues = new_clues(len(self.row_forms))

        def gather(block: int) -> None:
            rows = self._block_rows(block)
            spellings = spell([self.corpus.forms[form] for form in self.row_forms[rows].tolist()])
            room = Clues(*(array[rows] for array in clues))
            gather_clues(self.lexicons[block], self.factors.upos, spellings, room)

        self._each(gather, self.settings.blocks, 0.05)
        return clues

    def _fit_guessers(self, clues: Clues) -> list[Guesser]:
        """One for each fold, and last the one that has seen them all."""
        is_tagged = self.corpus.tag_of != MISSING
        rows, tags = self.row_of[is_tagged], self.corpus.tag_of[is_tagged]
        firsts, counts = distinct_rows(rows, tags)
        starts = offsets(np.bincount(rows[firsts], minlength=len(self.row_forms)))
        targets = Targets(starts, tags[firsts], counts / np.bincount(rows)[rows[firsts]])

        def fit(fold: int) -> Guesser:
            seen = np.flatnonzero(self.row_blocks % self.settings.folds != fold)
            return fit_guesser(self.factors, clues, targets, seen, self.settings, [self.seed, fold])

        return self._each(fit, self.settings.folds + 1, 0.2)

    def _fit_chains(self, clues: Clues, guessers: Sequence[Guesser]) -> list[Chain]:
        """One for each fold, and last their mean."""
        corpus, settings, blank = self.corpus, self.settings, self._blank_chain()

        def guess_block(block: int) -> Candidates:
            own = Clues(*(array[self._block_rows(block)] for array in clues))
            guesser = guessers[block % settings.folds]
            return guess(guesser, self.factors, own, settings.width, settings.least_guess_ratio)

        guessed = self._each(guess_block, settings.blocks, 0.02)
        words = Candidates(*map(np.concatenate, zip(*guessed, strict=True)))
        del guessed
        examples = Examples(self.row_of, np.empty(len(self.row_of), np.int32), corpus.starts)
        place_tags(self.factors, words, examples.rows, corpus.tag_of, examples.places)

        def fit(fold: int) -> np.ndarray:
            seen = np.flatnonzero(corpus.sentence_blocks % settings.folds != fold)
            return fit_chain(blank, self.factors, clues, words, examples, seen, settings, [self.seed, fold])

        weights = self._each(fit, settings.folds, 0.45)
        return [with_weights(blank, each) for each in (*weights, sum(weights[1:], weights[0]) / len(weights))]

    def _blank_chain(self) -> Chain:
        settings = self.settings
        words, links = (
            [line.split() for line in text.strip().splitlines()]
            for text in (settings.word_templates, settings.link_templates)
        )
        bits = min(max((256 * len(self.row_of)).bit_length(), 16), settings.most_weight_bits)
        return Chain(
            np.zeros(1 << bits, np.int8),
            1.0,
            settings.guess_weight,
            settings.least_node_ratio,
            template_array(words),
            template_array([line[2:] for line in links]),
            *link_codes(self.corpus.tags, self.tag_counts, links),
        )


def _tag_blocks(models: Sequence[TaggerModel], sentences: Sequence[Sentence], blocks: np.ndarray) -> Tagging:
    starts = offsets([len(sentence) for sentence in sentences])
    tagged, probabilities = list(sentences), np.empty((2, starts[-1]))
    for block, model in enumerate(models):
        indices = np.flatnonzero(blocks == block)
        tagging = Tagger(model).tag([sentences[index] for index in indices.tolist()])
        for index, sentence in zip(indices.tolist(), tagging.sentences, strict=True):
            tagged[index] = sentence
        words = ranges(starts[indices], np.diff(starts)[indices])
        probabilities[:, words] = tagging.upos_probabilities, tagging.tag_probabilities
    return Tagging(tagged, probabilities[0], probabilities[1], _BlockTaggers(models, blocks))


class _BlockTaggers:
    def __init__(self, models: Sequence[TaggerModel], blocks: np.ndarray) -> None:
        self.taggers, self.blocks = [*map(Tagger, models)], blocks

    def __call__(self, index: int) -> Tagger:
        return self.taggers[self.blocks[index]]


def fit_calibrations(tagging: Tagging, gold: Sequence[Sentence]) -> Calibrations:
    """For the UPOS and for the whole tag, from the words that have tags to compare with."""
    tidied = functools.cache(tidy)
    marks = bytearray()
    for given, guessed in zip(gold, tagging.sentences, strict=True):
        has_xpos = any(xpos != "_" for xpos in given.xpos)
        written = zip(given.upos, given.xpos, given.feats, strict=True)
        for tag, upos, xpos, feats in zip(
            map(tidied, written), guessed.upos, guessed.xpos, guessed.feats, strict=True
        ):
            is_comparable = tag != NO_TAG and (tag[0] == "_") == (upos == "_")
            is_whole = tag == (upos, xpos if has_xpos else "_", feats)
            marks.extend((is_comparable, tag[0] == upos, is_whole))
    compared, upos_right, tag_right = np.frombuffer(marks, bool).reshape(-1, 3).T
    return Calibrations(
        fit_calibration(tagging.upos_probabilities[compared], upos_right[compared]),
        fit_calibration(tagging.tag_probabilities[compared], tag_right[compared]),
    )
