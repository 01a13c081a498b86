"""The parts that let a model read plain text: the tokeniser, the tagger, and a parser for predicted tags."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from gibbsdep.features.tag_doubt import doubt_attributes
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.reporting.progress import begin_stage, part_of
from gibbsdep.tagging.model import UNCALIBRATED
from gibbsdep.tagging.tagger import Tagger, Tagging
from gibbsdep.tagging.training.fit import fit_calibrations, train_tagger
from gibbsdep.tokenising.training.fit import train_tokeniser
from gibbsdep.training.calibration import Texts, calibrate
from gibbsdep.training.held_out_text import reachable_heads
from gibbsdep.training.job import TrainingJob
from gibbsdep.training.lexicon import with_only
from gibbsdep.training.parser_trainer import borrowed_weights, fit_parser, folds_and_repeats, table_size
from gibbsdep.training.trainer import CalibrationSet, Fitted, HeldOut
from gibbsdep.training.training_set import TrainingSet
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.user_lexicon import UserLexicon

#: The text parser learns from no more words, which bounds the time. A larger treebank gets none.
MOST_WORDS = 220_000
_MOST_WEIGHTS = 1 << 21  # of each of its stages
_NATURALLY_WITHOUT_FEATS = 0.005  # the share of words that are in sentences such as "Yes!"


def fit_tokeniser(parser: ParserModel, job: TrainingJob, withheld: Sequence[int]) -> Fitted:
    """Only the first fold is withheld: its text is enough to show what the tokeniser's errors cost."""
    sentences = with_only(parser.lexicon.columns, [*job.gold, *job.treeless])
    advance = part_of(begin_stage(job.progress, "tokeniser", 0, 1), 0.5 if withheld else 1)
    tokeniser, of_folds = train_tokeniser(sentences, job.seed, advance), {}
    if withheld:
        others = [sentences[at] for at in np.delete(np.arange(len(sentences)), withheld).tolist()]
        of_folds[0] = train_tokeniser(others, job.seed, advance)
    if job.base and job.base.is_same_language and job.base.model.has("tokeniser"):
        # A tokeniser is not trained further: the base's serves, until the treebank's own does better.
        old, own = job.base.model.tokeniser.with_rescorer(None), of_folds.get(0, tokeniser)
        text = job.dev or [sentences[at] for at in withheld]
        if not text or reachable_heads(old, text) >= reachable_heads(own, text):
            return Fitted.once(old)._replace(is_borrowed=True)
    return Fitted(tokeniser, lambda fold, number: of_folds.get(fold))


def fit_tagger(parser: ParserModel, job: TrainingJob) -> tuple[Fitted, Tagging, UserLexicon]:
    """Return the tagger, each sentence as tagged by one that had not seen it, and the lexicon to keep."""
    columns = parser.lexicon.columns
    sentences, treeless, dev = (with_only(columns, each) for each in (job.sentences, job.treeless, job.dev))
    advance = begin_stage(job.progress, "tagger", 0, 1)
    if "feats" in columns:
        treeless = _with_feats(treeless, sentences, job)
    base = job.base.tagger if job.base else None
    tagger, jackknifed, kept = train_tagger(
        [*sentences, *treeless], dev, job.seed, job.jobs, advance, base, job.lexicon
    )
    return (
        Fitted(tagger, lambda fold, number: jackknifed.taggers[number]),
        jackknifed.first(len(sentences)),
        kept,
    )


def _with_feats(treeless: Sequence[Sentence], trees: Sequence[Sentence], job: TrainingJob) -> list[Sentence]:
    """Guess the FEATS of a text that has only UPOS, or it would teach that its words have no features."""
    whole, bare = ([each for each in treeless if ({*each.feats} == {"_"}) == kind] for kind in (False, True))
    if sum(map(len, bare)) <= _NATURALLY_WITHOUT_FEATS * sum(map(len, [*trees, *treeless])):
        return [*treeless]
    guesses = train_tagger([*trees, *whole], None, job.seed, job.jobs).tagger.tag(bare, keep_upos=True)
    for given, guessed in zip(bare, guesses.sentences, strict=True):
        words = zip(guessed.feats, guessed.upos, given.upos, strict=True)
        whole.append(replace(given, feats=[feats if upos == own else "_" for feats, upos, own in words]))
    return whole


def recalibrated_tagger(tagger: Tagger, sets: Sequence[CalibrationSet], columns: Collection[str]) -> Tagger:
    """Calibrate the tagger as it works within the whole model. The sets' own taggers get the same fit."""
    for each in sets:
        each.parts["tagger"] = Tagger(replace(each.parts["tagger"].model, calibrations=UNCALIBRATED))
    tagging = Tagging.joined([tags.tagging for each in sets if (tags := each.retagged().tags)])
    gold = [sentence for each in sets for sentence in each.sentences]
    fitted = fit_calibrations(tagging, with_only(columns, gold))
    for each in sets:
        each.parts["tagger"] = Tagger(replace(each.parts["tagger"].model, calibrations=fitted))
    return Tagger(replace(tagger.model, calibrations=fitted))


def fit_text_parser(
    parser: ParserModel, job: TrainingJob, tagger: Tagger, jackknifed: Tagging, held_out: HeldOut
) -> Fitted:
    """It learns from each sentence with jackknifed tags, and again with gold tags as far as there is room."""
    count, words = len(job.sentences), sum(map(len, job.sentences))
    copies = np.linspace(0, count, int(count * min(MOST_WORDS / words - 1, 1)), False, dtype=int)
    sentences = [*jackknifed.sentences, *(job.sentences[at] for at in copies)]
    (starts, tags, marginals), values = (
        jackknifed.rival_tags,
        parser.encoder.upos_and_morph(tagger.model.tags),
    )
    gold = parser.encoder.upos_and_morph(
        tag
        for each in with_only(parser.lexicon.columns, sentences[count:])
        for tag in zip(each.upos, each.xpos, each.feats, strict=True)
    )
    sure = doubt_attributes(np.arange(len(gold) + 1), gold, np.ones(len(gold)))
    doubts = np.vstack([doubt_attributes(starts, values[tags], marginals), sure])
    size = min(table_size(parser.settings, sum(map(len, sentences))), _MOST_WEIGHTS)
    # A copy goes in the fold of its original, or that would not be held out.
    folds, repeats = (
        np.concatenate([each, each[copies]]) for each in folds_and_repeats(job, parser.settings)
    )
    renamed = job._replace(progress=lambda stage, done: job.progress(f"{stage}, for text", done))
    data = TrainingSet(
        parser, sentences, folds, repeats, size, doubts, *borrowed_weights(parser, job, for_text=True)
    )
    return fit_parser(parser, data, renamed, held_out)


def calibrate_text_parser(
    parser: ParserModel, retagged: Sequence[TaggedBatch], texts: Texts, seed: int
) -> None:
    calibrate(parser, retagged, seed, texts)
    fitted = parser.calibration
    parser.calibration = fitted._replace(tagged_trees=fitted.trees, local_tagged_trees=fitted.local_trees)
