"""Training the tree tagger, on gold trees and on the rival tags of taggers that had not seen the words."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gibbsdep.features.token_attributes import TOKEN_ATTRIBUTES
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.numerics.saved import by_frequency, round_to_float16
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.sampling.candidates import UNKNOWN, best_of_each
from gibbsdep.tagging.model import TaggerModel
from gibbsdep.tagging.tagger import Tagging
from gibbsdep.tagging.tagset import Tag
from gibbsdep.tagging.training.corpus import with_sorted_feats
from gibbsdep.tagging.training.fit import fit_calibration
from gibbsdep.tagging.tree_crf import NO_LEMMA, WORD_COLUMNS, Readings, train_epoch
from gibbsdep.tagging.tree_tagger import MOST_LEMMAS, TreeTagger, lemma_key
from gibbsdep.training.job import TrainingJob
from gibbsdep.training.lexicon import with_only
from gibbsdep.training.trainer import CalibrationSet, Fitted, HeldOut
from gibbsdep.training.training_set import read_gold
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.trees import is_tree

_EPOCHS, _RATE, _DAMPING = 4, 0.05, 1.0
_MOST_WEIGHTS, _WEIGHTS_PER_WORD = 1 << 19, 8
#: A lemma is a rival if the form had it so many times under one tag.
_LEAST_LEMMA_COUNT = 3


def fit_tree_taggers(
    tagger: TaggerModel, parser: ParserModel, jackknifed: Tagging, job: TrainingJob, held_out: HeldOut
) -> Fitted:
    """Fit one to all the sentences, and one to those that are not held out, if any are."""
    gold, base = with_only(parser.lexicon.columns, job.sentences), job.base
    fit = partial(fit_tree_tagger, tagger, parser, jackknifed, gold, seed=job.seed)
    if base and base.is_same_language and base.share:
        fit = partial(
            fit, base=base.model.tree_tagger if base.model.has("tree_tagger") else None, pace=base.pace
        )
    numbers, withheld = range(len(gold)), {each for own in held_out.values() for each in own}
    without = fit([each for each in numbers if each not in withheld]) if withheld else None
    return Fitted(fit(numbers), lambda fold, number: without)


def calibrated_tree_tagger(
    model: TreeTagger, batches: Sequence[TaggedBatch], sets: Sequence[CalibrationSet], seed: int
) -> TreeTagger:
    """Calibrate the probability of the UPOS that a parse chooses."""
    analyses = [batch.analysis_by(batch.parser.settings.default, seed) for batch in batches]
    gold = np.array([tag for own in sets for each in own.sentences for tag in each.upos])
    chosen = np.array([tag for own in analyses for each in own.retagged for tag in each.upos])
    marginals = np.concatenate(
        [each.upos_marginals[each.readings] for own in analyses if (each := own.tag_choice)]
    )
    return replace(model, calibration=fit_calibration(marginals[gold != "_"], (chosen == gold)[gold != "_"]))


def fit_tree_tagger(
    tagger: TaggerModel,
    parser: ParserModel,
    jackknifed: Tagging,
    gold: Sequence[Sentence],
    numbers: Sequence[int],
    seed: int,
    base: TreeTagger | None = None,
    pace: float = 1.0,
) -> TreeTagger:
    """Learn from the sentences with these `numbers`, but for those that have a gap in their tree or tags."""
    type_rows, types = parser.encoder.distinct_words(jackknifed.sentences)
    words, starts = (
        type_rows[:, [*map(TOKEN_ATTRIBUTES.index, WORD_COLUMNS)]].take(types, axis=0),
        jackknifed.starts,
    )
    arcs, tags = read_gold(gold, parser.label_numbers), _tag_numbers(tagger.tags, gold)
    is_whole = np.logical_and.reduceat((arcs.labels != UNKNOWN) & (tags != UNKNOWN), starts[:-1])
    usable = np.array([each for each in numbers if is_whole[each] and is_tree(gold[each].heads, False)], int)
    lemmas = np.array([lemma for each in gold for lemma in each.lemmas], object)
    seen = np.isin(segment_ids(starts), usable)
    model = TreeTagger(
        tagger.tags,
        tagger.crf.tagset,
        parser.labels.names,
        np.zeros(min(1 << (_WEIGHTS_PER_WORD * len(words)).bit_length(), _MOST_WEIGHTS), np.float32),
        *_rival_lemmas(lemma_key(words[seen, 0], tags[seen]), lemmas[seen]),
    )
    if base and base.tags == tagger.tags[: len(base.tags)]:  # its weights and keys go by the tags' numbers
        model = replace(model, weights=base.weights.copy())
        if "lemma" in parser.lexicon.columns:
            model = replace(model, lemmas=base.lemmas, lemma_keys=base.lemma_keys)
    readings = model.readings(
        jackknifed.rival_tags, words, starts, _forms_to_learn_from(model, words[:, 0], tags, lemmas)
    )
    answers = *arcs, _nearest_readings(model, readings, tags, lemmas)
    crf = model.crf._replace(accumulators=np.full(len(model.weights), _DAMPING, np.float32))
    random = np.random.default_rng(seed)
    for _ in range(_EPOCHS):
        train_epoch(crf, readings, answers, random.permutation(usable), _RATE * pace)
    return replace(model, weights=round_to_float16(crf.weights))


def _tag_numbers(tags: Sequence[Tag], sentences: Sequence[Sentence]) -> np.ndarray:
    written = [tag for each in sentences for tag in zip(each.upos, each.xpos, each.feats, strict=True)]
    known = {tag: number for number, tag in enumerate(tags)}
    numbers = {tag: known.get(with_sorted_feats(tag), UNKNOWN) for tag in {*written}}
    return np.array([*map(numbers.__getitem__, written)])


def _rival_lemmas(keys: np.ndarray, lemmas: np.ndarray) -> tuple[list[str], np.ndarray]:
    """List the lemmas and keys of the words that have several, like `'s`. Case alone makes no rival."""
    counts = Counter(zip(keys.tolist(), lemmas.tolist(), strict=True))
    by_key: dict[int, dict[str, str]] = defaultdict(dict)
    for key, lemma in by_frequency(
        {pair: each for pair, each in counts.items() if each >= _LEAST_LEMMA_COUNT}
    ):
        if lemma != "_" and not any(map(str.isdigit, lemma)):  # to the parser, all digits are alike
            by_key[key].setdefault(lemma.lower(), lemma)
    rivals = [(key, [*own.values()][:MOST_LEMMAS]) for key, own in sorted(by_key.items()) if len(own) > 1]
    listed = [lemma for _, own in rivals for lemma in own]
    return listed, np.array([key for key, own in rivals for _ in own], np.int64)


def _forms_to_learn_from(
    model: TreeTagger, forms: np.ndarray, tags: np.ndarray, lemmas: np.ndarray
) -> np.ndarray:
    """Let `is` and `has` stand for `'s`: few forms have rival lemmas, but others show where each goes."""
    stand_ins = {
        (key >> 32, lemma): key & 0xFFFFFFFF
        for key, lemma in zip(model.lemma_keys.tolist(), model.lemmas, strict=True)
    }
    found = [*map(stand_ins.get, zip(tags.tolist(), lemmas.tolist(), strict=True), forms.tolist())]
    return np.where(np.isin(lemma_key(forms, tags), model.lemma_keys), forms, np.array(found))


def _nearest_readings(
    model: TreeTagger, readings: Readings, tags: np.ndarray, lemmas: np.ndarray
) -> np.ndarray:
    """Give the place of each word's right reading, or of the one that has most in common with it."""
    words, values, upos = segment_ids(readings.starts), model.crf.values, model.tagset.upos
    own, right = readings.tags, tags[words]
    nearness = 100.0 * (own == right) + 50 * (upos[own] == upos[right])
    for attribute in values.T:
        nearness += attribute[own] == attribute[right]
    named = np.flatnonzero(readings.lemmas != NO_LEMMA)
    nearness[named] += 0.5 * (np.array(model.lemmas, object)[readings.lemmas[named]] == lemmas[words[named]])
    return best_of_each(readings.starts, nearness) - readings.starts[:-1]
