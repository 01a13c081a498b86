"""What is settled on held-out sentences: the calibration of heads and labels, and the decoder."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from gibbsdep.decoding.batch import decode_batch
from gibbsdep.inference import stages
from gibbsdep.inference.analysis import Analysis
from gibbsdep.model import Calibration, HeadCalibration, LabelCalibration, Model
from gibbsdep.sampling.candidates import UNKNOWN, dependents
from gibbsdep.training.gold import read_gold
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.trees import is_projective

_HEAD_BOUNDS = {
    **dict.fromkeys(("sampled", "sampled_coarse", "label_guess"), (0.0, 4.0)),
    **dict.fromkeys(("token", "pruned"), (0.05, 4.0)),
    "pruned_offset": (-30.0, 0.0),
}
_NEGLIGIBLE = -12.0  # wrong heads with a lower log probability do not move the fit
_PRIOR_STRENGTH = 5.0  # pulls towards the usual values, which matters only with a handful of words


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


def leave_uncalibrated(
    model: Model, training: Sequence[Sentence], dev: Sequence[Sentence], seed: int
) -> None:
    """Decode from the model's own marginals. Without `dev`, the training trees' crossings choose how."""
    model.calibration = _UNCALIBRATED
    if dev:
        gold = read_gold(dev, model.label_numbers)
        choose_decoder(Analysis(model, dev, model.settings.default, seed), gold.heads)
    else:
        crossing = sum(not is_projective(each.heads) for each in training if None not in each.heads)
        model.decoder = "cle" if crossing > _OFTEN_CROSSING * len(training) else "eisner"


def calibrate(model: Model, sentences: Sequence[Sentence], seed: int) -> None:
    """Set the model's calibration and decoder, and note its held-out scores."""
    gold, usual = read_gold(sentences, model.label_numbers), Calibration()
    settings = model.settings
    brief = settings.default._replace(
        breadth=settings.thorough.breadth
    )  # pruning matters, not length
    schedules = (settings.default, settings.fast, brief, None)
    sampled, fast, thorough, local = (Analysis(model, sentences, schedule, seed) for schedule in schedules)
    model.calibration = usual._replace(
        heads=_fit_heads(sampled, gold.heads, usual.heads),
        fast_heads=_fit_heads(fast, gold.heads, usual.fast_heads),
        thorough_heads=_fit_heads(thorough, gold.heads, usual.thorough_heads),
        local_heads=_fit_heads(local, gold.heads, usual.local_heads),
    )
    heads = choose_decoder(sampled, gold.heads)
    model.calibration = model.calibration._replace(
        labels=_fit_labels(sampled, heads, gold, usual.labels),
        local_labels=_fit_labels(local, heads, gold, usual.local_labels),
    )


def choose_decoder(analysis: Analysis, gold_heads: np.ndarray) -> np.ndarray:
    """Give the analysis's model the decoder that does better, note the scores, and return its trees."""
    model, known = analysis.model, gold_heads != UNKNOWN
    trees = {
        decoder: decode_batch(
            analysis.log_marginals, analysis.words.starts, decoder == "eisner", model.single_root
        )
        for decoder in ("cle", "eisner")
    }
    uas = {decoder: float(100 * (heads == gold_heads)[known].mean()) for decoder, heads in trees.items()}
    model.decoder = max(uas, key=uas.__getitem__)
    model.facts["held-out words"] = int(known.sum())
    model.facts |= {f"held-out UAS, {decoder}": round(score, 2) for decoder, score in uas.items()}
    return trees[model.decoder]


def _fit_heads(analysis: Analysis, gold_heads: np.ndarray, usual: HeadCalibration) -> HeadCalibration:
    filtered, cells = analysis.filtered, stages.cells_of(analysis.filtered, analysis.arcs)
    features, column = np.zeros((len(filtered.heads), len(usual))), usual._fields.index
    features[:, column("pruned")], features[:, column("pruned_offset")] = filtered.scores, 1
    features[cells] = 0
    for name, values in stages.head_evidence(analysis.arcs, analysis.guesses, analysis.arc_marginals).items():
        if analysis.schedule is not None or name == "token":
            features[cells, column(name)] = values
    words = dependents(filtered.starts)
    is_right = filtered.heads == gold_heads[words]
    matters = (features[:, column("pruned")] > _NEGLIGIBLE) | is_right
    kept = matters & (gold_heads[words] != UNKNOWN)
    bounds = [_HEAD_BOUNDS.get(name, (-3.0, 3.0)) for name in usual._fields]
    return HeadCalibration(*fit_softmax(features[kept], words[kept], is_right[kept], usual, bounds))


def _fit_labels(
    analysis: Analysis, heads: np.ndarray, gold: stages.Known, usual: LabelCalibration
) -> LabelCalibration:
    evidence = analysis.label_evidence(heads)
    allowed = analysis.model.label_bans[(heads == 0).view(np.int8)] == 0
    is_right = gold.labels[:, None] == np.arange(allowed.shape[1])
    kept = allowed & ((heads == gold.heads) & (is_right & allowed).any(axis=1))[:, None]
    features = np.column_stack([evidence.labeler[kept], evidence.sampled[kept]]).astype(float)
    return LabelCalibration(
        *fit_softmax(features, np.nonzero(kept)[0], is_right[kept], usual, [(0.05, 4), (0, 4)])
    )


def fit_softmax(
    features: np.ndarray,
    groups: np.ndarray,
    is_right: np.ndarray,
    usual: Sequence[float],
    bounds: list[tuple],
) -> list[float]:
    """The weights under which each group's one right row is most likely. `groups` is sorted."""
    if not len(groups):
        return list(usual)
    _, starts, members = np.unique(groups, return_index=True, return_inverse=True)
    observed = features[is_right].sum(axis=0)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        scores = np.einsum("ij,j->i", features, weights)  # not BLAS, whose sums vary with its threads
        best = np.maximum.reduceat(scores, starts)
        odds = np.exp(scores - best[members])
        masses, distance = np.add.reduceat(odds, starts), weights - usual
        value = (np.log(masses) + best).sum() - observed @ weights + _PRIOR_STRENGTH * distance @ distance / 2
        return value, np.einsum(
            "ij,i->j", features, odds / masses[members]
        ) - observed + _PRIOR_STRENGTH * distance

    fitted = minimize(
        loss, np.array(usual), jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6}
    )
    return [round(float(weight), 4) for weight in fitted.x]
