"""The decoder that the options name turns a linear model's scores into a labelled tree."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gibbsdep.decoding import NoTreeError, Solution, solve
from gibbsdep.decoding.batch import decode_batch
from gibbsdep.decoding.solution import optimal_solution, pruned
from gibbsdep.inference import shortfalls
from gibbsdep.inference.annotating import with_new_tree
from gibbsdep.inference.given import keep_labels, read_given
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.shapes import describe_required_shape
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.inference.tree_choice import BEST_HEADS, sentences_for_solver
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.papers.online.higher_order import higher_parts, part_scores
from gibbsdep.papers.online.recipes import FLOW_DECODERS, MAX_LP_WORDS, MartinsSettings
from gibbsdep.papers.online.scoring import SentenceScorer
from gibbsdep.treebank.sentence import Sentence

#: The weight of the head filter's ranking, which breaks ties between arcs' values in the LP's optimum.
_TIE_BREAK = 0.01
_BEST_LABELS = 2  # of each arc, under constraints: the b of Riedel et al. (2006)


def parse_sentence(
    model: ParserModel, sentence: Sentence, options: ParseOptions, counts: Counter[str] | None = None
) -> Sentence:
    scorer = SentenceScorer(model, sentence)
    given = read_given(model, [sentence]) if options.keep_given else None
    given_labels = given.labels if given else None
    part = "filter" if "filter" in model.part_tables else "arc"
    scores = scorer.arc_scores(part, scorer.possible_arcs(given), given_labels)
    try:
        scores, found = _search(scorer, scores, options)
    except NoTreeError:
        raise shortfalls.no_tree(sentence, describe_required_shape(options), options.keep_given) from None
    scorer.set_tree(found.heads)
    found = replace(found, labels=scorer.best_labels(found.heads, given_labels))
    names: Sequence[str] = model.labels.names
    if options.names_rules:
        obeying, names = _obey_rules(scorer, sentence, scores, found, given, options)
        found = _unproven(obeying) if found.timed_out else obeying
    shortfalls.record(found, sentence, counts)
    if counts is not None and options.decoder == "ilp-incremental":
        counts["solver_rounds"] += found.rounds
    assert found.labels is not None
    labels = [names[label] for label in found.labels]
    return with_new_tree(
        sentence, found.heads.tolist(), keep_labels(sentence, labels) if given else labels, options
    )


def best_tree(scores: np.ndarray, single_root: bool, projective: bool = False) -> np.ndarray:
    """Find the best tree. It is non-projective if the arcs allow no projective one."""
    return decode_batch(
        scores.astype(np.float32).ravel(), np.array([0, len(scores)]), projective, single_root
    )


def shortlist(model: ParserModel[MartinsSettings], ranked: np.ndarray) -> np.ndarray:
    """Mark in (n, n + 1) the head filter's best heads of each word, and its best tree."""
    return pruned(ranked, model.settings.online_heads, best_tree(ranked, model.single_root)) > -np.inf


def _search(scorer: SentenceScorer, scores: np.ndarray, options: ParseOptions) -> tuple[np.ndarray, Solution]:
    """Return arc scores for any repair under constraints, and the tree. `scores` are from any head filter."""
    model = scorer.model
    if "filter" not in model.part_tables or options.local:
        return scores, _decode_arcs(model, scores, options)
    kept = shortlist(model, scores)
    if not higher_parts(model):
        scores = scorer.arc_scores("arc", scores > -np.inf)
        # Pruned arcs are penalised, not forbidden: a bound on block degree or a constraint may need one.
        scores[~kept] -= len(scores) * np.ptp(scores[scores > -np.inf]) + 1
        return scores, _decode_arcs(model, scores, options)
    if scorer.length <= MAX_LP_WORDS and (found := _decode_parts(scorer, scores, kept, options)):
        return found
    fallback = replace(options, decoder="cle") if options.decoder in FLOW_DECODERS else options
    return scores, _unproven(_decode_arcs(model, scores, fallback))


def _decode_parts(
    scorer: SentenceScorer, ranked: np.ndarray, kept: np.ndarray, options: ParseOptions
) -> tuple[np.ndarray, Solution] | None:
    """A decoder that cannot take the parts gets the arcs' LP values. The result is None if out of time."""
    from gibbsdep.papers.online.primal_dual.search import tree_or_arc_values

    scores = scorer.arc_scores("arc", kept)
    found = tree_or_arc_values(scorer.model, scores, part_scores(scorer, kept), options)
    if not isinstance(found, np.ndarray):
        return None if found is None else (scores, found)
    ranks = np.argsort(np.argsort(-ranked, axis=1, kind="stable"), axis=1)
    scores = np.where(ranked > -np.inf, found - _TIE_BREAK * ranks / len(ranks), -np.inf)
    return scores, _decode_arcs(scorer.model, scores, options)


def _decode_arcs(model: ParserModel, scores: np.ndarray, options: ParseOptions) -> Solution:
    decoder = options.decoder
    heads = best_tree(scores, model.single_root, decoder == "eisner")
    if decoder not in (None, "cle", "eisner") and not options.names_rules:
        needs_solver, settings = sentences_for_solver(heads, np.array([0, len(heads)]), options)
        if needs_solver:
            return solve(scores, single_root=model.single_root, **settings)
    return optimal_solution(scores, heads)


def _obey_rules(
    scorer: SentenceScorer,
    sentence: Sentence,
    scores: np.ndarray,
    unconstrained: Solution,
    given: KnownArcs | None,
    options: ParseOptions,
) -> tuple[Solution, Sequence[str]]:
    """Return the best tree under constraints (Riedel et al. 2006, section 2.1), and its labels' names.

    Naming the decoder `ilp-incremental` sends every sentence straight to the ILP, as the paper does.
    """
    from gibbsdep.inference.rule_repair import BatchRules

    assert unconstrained.labels is not None
    rules = BatchRules(scorer.model, [sentence], (given or KnownArcs.nothing(scorer.words)).labels, options)
    names, ilp_only = rules.table.label_names, options.decoder == "ilp-incremental"
    if not ilp_only and not rules.broken(unconstrained.heads, unconstrained.labels):
        return unconstrained, names
    best_arcs = pruned(scores, BEST_HEADS, unconstrained.heads) > -np.inf
    beams = [(best_arcs, _BEST_LABELS), (scores > -np.inf, len(names))]
    return rules.best_tree(
        0, scores, scorer.label_scores, lambda: beams, options.decoder == "eisner", ilp_only
    ), names


def _unproven(solution: Solution) -> Solution:
    return replace(solution, proven_optimal=False, timed_out=True)
