"""The decoder that the options name turns a linear model's scores into a labelled tree."""

from collections import Counter
from dataclasses import replace

import numpy as np

from gibbsdep.decoding import Solution
from gibbsdep.decoding.batch import decode_batch
from gibbsdep.decoding.solution import optimal_solution, pruned
from gibbsdep.inference import shortfalls
from gibbsdep.inference.annotating import with_new_tree
from gibbsdep.inference.given import keep_labels, read_given
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.rule_repair import BatchRules
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.inference.tree_choice import BEST_HEADS, needs_solver, solved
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
    given = read_given(model, [sentence]) if options.keep_given else KnownArcs.nothing(scorer.words)
    part = "filter" if "filter" in model.part_tables else "arc"
    scores, found = _search(
        scorer, scorer.arc_scores(part, scorer.possible_arcs(given), given.labels), options
    )
    scorer.set_tree(found.heads)
    labels, names = scorer.best_labels(found.heads, given.labels), model.labels.names
    if options.names_rules:
        # Naming the decoder `ilp-incremental` sends every sentence straight to the ILP, as the paper does.
        rules, ilp_only = (
            BatchRules(model, [sentence], given.labels, options),
            options.decoder == "ilp-incremental",
        )
        if ilp_only or rules.broken(found.heads, labels):
            names, projective = [*rules.table.label_names], [0] * (options.decoder == "eisner")
            best_arcs = pruned(scores, BEST_HEADS, found.heads) > -np.inf
            beams = [(best_arcs, _BEST_LABELS), (scores > -np.inf, len(names))]
            obeying = rules.best_trees([0], scores, scorer.label_scores, beams, projective, ilp_only)[0]
            found, labels = _unproven(obeying) if found.timed_out else obeying, np.asarray(obeying.labels)
    shortfalls.record(found, sentence, counts)
    if counts is not None and options.decoder == "ilp-incremental":
        counts["solver_rounds"] += found.rounds
    named = [names[label] for label in labels]
    kept = keep_labels(sentence, named) if options.keep_given else named
    return with_new_tree(sentence, found.heads.tolist(), kept, options)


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
        return scores, _decode_arcs(scorer, scores, options)
    kept = shortlist(model, scores)
    if not higher_parts(model):
        scores = scorer.arc_scores("arc", scores > -np.inf)
        # Pruned arcs are penalised, not forbidden: a bound on block degree or a constraint may need one.
        scores[~kept] -= len(scores) * np.ptp(scores[scores > -np.inf]) + 1
        return scores, _decode_arcs(scorer, scores, options)
    if scorer.length <= MAX_LP_WORDS and (found := _decode_parts(scorer, scores, kept, options)):
        return found
    fallback = replace(options, decoder="cle") if options.decoder in FLOW_DECODERS else options
    return scores, _unproven(_decode_arcs(scorer, scores, fallback))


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
    return scores, _decode_arcs(scorer, scores, options)


def _decode_arcs(scorer: SentenceScorer, scores: np.ndarray, options: ParseOptions) -> Solution:
    if needs_solver(options):
        return solved(scores, scorer.model.single_root, scorer.sentence, options)
    return optimal_solution(scores, best_tree(scores, scorer.model.single_root, options.decoder == "eisner"))


def _unproven(solution: Solution) -> Solution:
    return replace(solution, proven_optimal=False, timed_out=True)
