"""What is settled on held-out sentences: the calibration of heads, labels and trees, and the decoder.

Each batch comes with a parser that learned nothing from it: the one to calibrate, or that of a fold.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.decoding.batch import decode_batch
from gibbsdep.inference import stages
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.model.calibration import Calibration, HeadCalibration, LabelCalibration, TreeCalibration
from gibbsdep.model.model import Model
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.model.settings import Schedule
from gibbsdep.numerics.regression import SoftmaxData, fit_softmax, joined
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.training.held_out_text import HeldOutText
from gibbsdep.training.training_set import read_gold
from gibbsdep.training.tree_calibration import fit_trees
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.trees import is_projective

_HEAD_BOUNDS = {
    **dict.fromkeys(("sampled", "sampled_coarse", "label_guess"), (0.0, 4.0)),
    **dict.fromkeys(("token", "pruned"), (0.05, 4.0)),
    "pruned_offset": (-30.0, 0.0),
}
# Inverse temperatures. A fit to a weaker model leaves the real one underconfident: a fit to a fold's model,
# which had less data, or to fewer chains than `thorough` runs.
_FOR_MORE_DATA, _FOR_MORE_CHAINS = 1.03, 1.06
_NEGLIGIBLE = -12.0  # wrong heads with a lower log probability do not move the fit


_HEADS_AS_SAMPLED, _LABELS_AS_RANKED = HeadCalibration(1.0, 0.0, 1.0, -10.0), LabelCalibration(1.0, 0.0)
_UNCALIBRATED = Calibration(
    _HEADS_AS_SAMPLED,
    _HEADS_AS_SAMPLED,
    _HEADS_AS_SAMPLED,
    _HEADS_AS_SAMPLED._replace(sampled=0.0, token=1.0),
    _LABELS_AS_RANKED,
    _LABELS_AS_RANKED,
)
_OFTEN_CROSSING = 0.2  # of sentences: about where CLE overtook Eisner in Nakagawa (2007, section 4)
_TIE, _TIED_WORDS = 0.15, 3  # a smaller lead, in UAS or in words, is chance, so the crossings decide


#: Held-out text as the tokeniser split it, with the gold head of each word.
Texts = Sequence[HeldOutText]


class _Analysed(NamedTuple):
    analysis: Analysis
    gold: stages.KnownArcs


def leave_uncalibrated(
    model: ParserModel, training: Sequence[Sentence], dev: Sequence[Sentence], seed: int
) -> None:
    """Decode from the model's own marginals. Without `dev`, the training trees' crossings choose how."""
    model.calibration = _UNCALIBRATED
    if dev:
        runs = _analyse([TaggedBatch(Model(model), dev)], model.settings.default, seed)
        _choose_decoder(model, runs, _UNCALIBRATED.heads)
    else:
        model.decoder = _decoder_by_crossings(training)


def _decoder_by_crossings(sentences: Sequence[Sentence]) -> str:
    crossing = sum(not is_projective(each.heads) for each in sentences if None not in each.heads)
    return "cle" if crossing > _OFTEN_CROSSING * len(sentences) else "eisner"


def calibrate(model: ParserModel, batches: Sequence[TaggedBatch], seed: int, texts: Texts = ()) -> None:
    """Set the model's calibration and decoder, and note the held-out scores. `texts` change no tree."""
    settings, default = model.settings, Calibration()
    brief = settings.default._replace(breadth=settings.thorough.breadth)
    sampled, local = _analyse(batches, settings.default, seed), _analyse(batches, None, seed)
    of_heads = _fit_heads(sampled, default.heads)
    trees = _choose_decoder(model, sampled, of_heads)
    on_thorough = _fit_heads(_analyse(batches, brief, seed), default.thorough_heads)
    factor = _inverse_temperature(model, batches)
    model.calibration = Calibration(
        heads=_tempered(of_heads, factor),
        fast_heads=_tempered(_fit_heads(_analyse(batches, settings.fast, seed), default.fast_heads), factor),
        thorough_heads=_tempered(on_thorough, factor * _FOR_MORE_CHAINS),
        local_heads=_tempered(_fit_heads(local, default.local_heads), factor),
        labels=_fit_labels(sampled, trees, default.labels),
        local_labels=_fit_labels(local, trees, default.local_labels),
    )
    _share_calibration(model, batches)
    of_sampled, of_local = (_fit_trees(runs, texts, factor) for runs in (sampled, local))
    model.calibration = model.calibration._replace(trees=of_sampled, local_trees=of_local)


def calibrate_for_predicted_tags(
    model: ParserModel, batches: Sequence[TaggedBatch], seed: int, texts: Texts
) -> None:
    """After `calibrate`. The sentences have gold heads, and tags by a tagger that never saw them."""
    _share_calibration(model, batches)
    factor = _inverse_temperature(model, batches)
    sampled, local = (
        _fit_trees(_analyse(batches, each, seed), texts, factor) for each in (model.settings.default, None)
    )
    model.calibration = model.calibration._replace(tagged_trees=sampled, local_tagged_trees=local)


def _inverse_temperature(model: ParserModel, batches: Sequence[TaggedBatch]) -> float:
    return 1.0 if batches[0].parser is model else _FOR_MORE_DATA


def _share_calibration(model: ParserModel, batches: Sequence[TaggedBatch]) -> None:
    """The distribution is fitted on top of the estimates and trees that the model itself will give."""
    for batch in batches:
        batch.parser.calibration, batch.parser.decoder = model.calibration, model.decoder


def _fit_trees(runs: list[_Analysed], texts: Texts, factor: float) -> TreeCalibration:
    """One fit to gold words and to the tokeniser's, whose features tell the two apart."""
    schedule, seed = runs[0].analysis.schedule, runs[0].analysis.seed
    of_texts = [(_analyse([batch], schedule, seed)[0].analysis, heads) for _, batch, heads in texts]
    return fit_trees([(analysis, gold.heads) for analysis, gold in runs] + of_texts, factor)


def _tempered(calibration: HeadCalibration, inverse_temperature: float) -> HeadCalibration:
    return HeadCalibration(*(round(inverse_temperature * weight, 4) for weight in calibration))


def _analyse(batches: Sequence[TaggedBatch], schedule: Schedule | None, seed: int) -> list[_Analysed]:
    def analysed(batch: TaggedBatch) -> _Analysed:
        gold = read_gold(batch.as_read, batch.parser.label_numbers)
        return _Analysed(batch.analysis_by(schedule, seed), gold)

    return [*map(analysed, batches)]


def _choose_decoder(
    model: ParserModel, runs: list[_Analysed], calibration: HeadCalibration
) -> list[np.ndarray]:
    """Give the model the decoder that does better, note the scores, and return its trees for each run."""
    trees: dict[str, list[np.ndarray]] = {"cle": [], "eisner": []}
    for each, _ in runs:
        scores = stages.head_log_marginals(
            calibration, each.filtered, each.arcs, each.guesses, each.arc_marginals
        )
        for decoder, found in trees.items():
            found.append(decode_batch(scores, each.words.starts, decoder == "eisner", model.single_root))
    gold = np.concatenate([run.gold.heads for run in runs])
    known = gold != UNKNOWN
    uas = {name: float(100 * (np.concatenate(found) == gold)[known].mean()) for name, found in trees.items()}
    default = _decoder_by_crossings([each for run in runs for each in run.analysis.as_read])
    tie = max(_TIE, 100 * _TIED_WORDS / max(known.sum(), 1))
    model.decoder = max(uas, key=lambda name: uas[name] + tie * (name == default))
    model.facts["held-out words"] = int(known.sum())
    model.facts |= {f"held-out UAS, {decoder}": round(score, 2) for decoder, score in uas.items()}
    return trees[model.decoder]


def _fit_heads(runs: list[_Analysed], default: HeadCalibration) -> HeadCalibration:
    bounds = [_HEAD_BOUNDS.get(name, (-3.0, 3.0)) for name in default._fields]
    return HeadCalibration(*fit_softmax(*joined(map(_head_rows, runs)), default, bounds))


def _fit_labels(
    runs: list[_Analysed], trees: list[np.ndarray], default: LabelCalibration
) -> LabelCalibration:
    choices = joined(map(_label_rows, runs, trees))
    return LabelCalibration(*fit_softmax(*choices, default, [(0.05, 4), (0, 4)]))


def _head_rows(run: _Analysed) -> SoftmaxData:
    analysis, filtered, column = run.analysis, run.analysis.filtered, HeadCalibration._fields.index
    features = np.zeros((len(filtered.heads), len(HeadCalibration._fields)))
    features[:, column("pruned")], features[:, column("pruned_offset")] = filtered.scores, 1
    cells = stages.cells_of(filtered, analysis.arcs)
    features[cells] = 0
    for name, values in stages.head_features(analysis.arcs, analysis.guesses, analysis.arc_marginals).items():
        if analysis.schedule is not None or name == "token":
            features[cells, column(name)] = values
    words = segment_ids(filtered.starts)
    is_right = filtered.heads == run.gold.heads[words]
    matters = (features[:, column("pruned")] > _NEGLIGIBLE) | is_right
    kept = matters & (run.gold.heads[words] != UNKNOWN)
    return SoftmaxData(features[kept], words[kept], is_right[kept])


def _label_rows(run: _Analysed, heads: np.ndarray) -> SoftmaxData:
    scores = run.analysis.label_scores(heads)
    allowed = run.analysis.model.label_bans[(heads == 0).view(np.int8)] == 0
    is_right = run.gold.labels[:, None] == np.arange(allowed.shape[1])
    kept = allowed & ((heads == run.gold.heads) & (is_right & allowed).any(axis=1))[:, None]
    features = np.column_stack([scores.labeler[kept], scores.sampled[kept]]).astype(float)
    return SoftmaxData(features, np.nonzero(kept)[0], is_right[kept])
