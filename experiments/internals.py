"""All that the experiments know of gibbsdep beyond its public interface.

- Facts about a tree's shape, which the interface reports only for a whole treebank.
- The functions that make up a parse's stages, for a profile.
- The weight of a single feature: `explain` gives only differences between two trees.
- The sampler's own estimates, after any number of sweeps; and λ fitted again beside a trained Q.
- A trained model under other settings, and the order in which a ranker puts heads.
- Splitting text without parsing it, and encoding sentences once for several runs.
- Samples for many sentences at once.
- The doubt by which `annotate` sorts sentences.
- Which instructions the compiled code may use.
- Which words a convention scores.
- A corpus run that reports each chunk, and the size of the chunks.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

import gibbsdep
from gibbsdep import Sentence
from gibbsdep.corpus.reading import InputOptions
from gibbsdep.corpus.runner import run
from gibbsdep.corpus.tasks.parsing import ParseTask
from gibbsdep.evaluation.conventions import CONLL2006
from gibbsdep.features.templates import Template
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.parsing import batches, parse_and_sample
from gibbsdep.inference.tree_choice import choose_trees
from gibbsdep.model.model import Model
from gibbsdep.numerics.jit import has_cpu_feature
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.papers.nakagawa.training import fit_global_weights
from gibbsdep.papers.online.scoring import SentenceScorer
from gibbsdep.parser import model_of
from gibbsdep.posterior.features import part_features
from gibbsdep.reporting.progress import no_progress
from gibbsdep.searching.intervals import SentenceMeasures, corrected_count, draw
from gibbsdep.searching.matcher import Matcher
from gibbsdep.searching.matches import DEFAULT_SAMPLES, Analyses, analyses_of
from gibbsdep.searching.request import Request
from gibbsdep.serving.guessing import doubt_of
from gibbsdep.training.neural_parts import open_encoder
from gibbsdep.training.training_set import read_gold
from gibbsdep.transformer.download import DEFAULT_ENCODER
from gibbsdep.treebank.trees import block_degree, is_projective, is_tree, is_well_nested

__all__ = [
    "CONLL2006",
    "DEFAULT_ENCODER",
    "STAGES",
    "Matcher",
    "Request",
    "SentenceMeasures",
    "block_degree",
    "corrected_count",
    "doubt_of",
    "draw",
    "family_weights",
    "has_cpu_feature",
    "is_projective",
    "is_tree",
    "is_well_nested",
]

#: Each stage, and the functions whose time, with their callees', is the stage's.
STAGES = {
    "Reading": ("iter_sentences",),
    "Words to integers": ("encode",),
    "Tags-only filter": ("filter_heads", "shortlist"),
    "Per-word model": ("score_heads", "keep_likely_heads"),
    "Label guesses": ("guess_labels", "choose_candidates"),
    "Arc scores of the sentence model": ("prepare_chain",),
    "Sampling": ("run_chains",),
    "Calibration and decoding": ("head_log_marginals", "decode_batch"),
    "Labeler": ("label",),
    "Writing": ("annotate", "write_parsed"),
}
_TEMPLATE = Template("children", ("parent.upos", "child.upos", "position"))


def family_weights(parser: gibbsdep.Parser, sentence: Sentence) -> dict[int, float]:
    """For each node, the weight of `_TEMPLATE` on its gold children."""
    model = model_of(parser).parser
    analysis, weights = Analysis(model, [sentence], None), model.hashed("sentence")
    gold = np.array(sentence.heads)[segment_ids(analysis.candidates.starts)]
    found = part_features(
        model, analysis.new_chain(), sentence, np.flatnonzero(analysis.candidates.heads == gold)
    )
    block = next(number for number, lanes in enumerate(found.templates) if _TEMPLATE in lanes)
    keys = found.keys[found.blocks == block, found.templates[block].index(_TEMPLATE)]  # listed node by node
    return dict(enumerate((weights.values[keys >> weights.shift] * weights.scale).tolist()))


def with_global_weights(
    parser: gibbsdep.Parser, training: list[Sentence], disable: Collection[str], settings: dict[str, Any]
) -> gibbsdep.Parser:
    """What `nakagawa2007` would train with these changes to its global features, without fitting Q again."""
    old: Any = model_of(parser).parser
    templates = tuple(each for each in old.templates if each.part not in disable)
    model = replace(
        old, templates=templates, settings=old.settings.changed(settings), weights={**old.weights}
    )
    gold = read_gold(training, model.label_numbers)
    analysis = Analysis(model, training, None, required=gold)
    words, candidates = analysis.words, analysis.candidates
    del analysis
    fit_global_weights(model, words, candidates, gold, model.facts["seed"])
    return gibbsdep.Parser(Model(model))


def with_settings(parser: gibbsdep.Parser, settings: dict[str, Any]) -> gibbsdep.Parser:
    model = model_of(parser).parser
    return gibbsdep.Parser(
        replace(model_of(parser), parser=replace(model, settings=model.settings.changed(settings)))
    )


def settings_of(parser: gibbsdep.Parser) -> dict[str, Any]:
    return model_of(parser).parser.settings.adjustable


def tokenised(parser: gibbsdep.Parser, text: str) -> list[Sentence]:
    """As `parse_text(text, confidence=True)` splits it."""
    return list(model_of(parser).tokeniser.tokenise(text, probabilities=True))


def encode_once(parser: gibbsdep.Parser, sentences: list[Sentence]) -> None:
    if model_of(parser).has("encoder"):
        model_of(parser).encoder.cache(sentences, 1, no_progress)


def held_out_scores(parser: gibbsdep.Parser) -> dict[str, Any]:
    """Those that `gibbsdep info --json` shows."""
    return model_of(parser).parser.facts["held-out scores"]


def shared_encoder(training: list[Sentence], held_out: list[Sentence]) -> Any:
    """For `gibbsdep.train`: the default encoder, which then encodes no sentence twice."""
    encoder = open_encoder(None, 0, training)
    encoder.cache(held_out, 1, no_progress)
    return encoder


def ranked_heads(parser: gibbsdep.Parser, sentence: Sentence) -> list[list[int]]:
    """Each word's heads by the ranker of `martins2009`, the best first."""
    scorer = SentenceScorer(model_of(parser).parser, sentence)
    return np.argsort(-scorer.arc_scores("filter", scorer.possible_arcs()), axis=1, kind="stable").tolist()


def trees_by_decoder(
    parser: gibbsdep.Parser, sentences: list[Sentence], sweeps: int, decoders: Collection[str]
) -> dict[str, list[list[list]]]:
    """Each sentence's heads and labels. One run of the sampler serves all decoders; 0 sweeps is Q alone."""
    model, trees = model_of(parser).parser, {decoder: list[list[list]]() for decoder in decoders}
    for batch in batches(sentences):
        analysis = Analysis(model, batch, model.settings.default._replace(sweeps=sweeps) if sweeps else None)
        for decoder in decoders:
            heads, labels, _ = choose_trees(analysis, ParseOptions(decoder=decoder, constraints="none"))
            names = [model.labels.names[label] for label in labels]
            trees[decoder] += [[heads[a:b].tolist(), names[a:b]] for a, b in pairwise(analysis.words.starts)]
    return trees


def sampled(parser: gibbsdep.Parser, sentences: list[Sentence]) -> list[Analyses]:
    """Each sentence's best parse and samples, as `gibbsdep search --model` has them."""
    by_batch = (
        analyses_of(batch, model_of(parser), ParseOptions(), DEFAULT_SAMPLES) for batch in batches(sentences)
    )
    return [each for analyses in by_batch for each in analyses if each]


def parse_on_cluster(
    parser: gibbsdep.Parser,
    source: Path,
    output: Path,
    address: str,
    progress: Callable[[int, float | None], None],
) -> None:
    run(model_of(parser), ParseTask(), source, output, InputOptions(), scheduler=address, report=progress)


def samples_of(
    parser: gibbsdep.Parser, sentences: list[Sentence], count: int, **options: Any
) -> list[list[Sentence]]:
    found = (
        parse_and_sample(model_of(parser), each, ParseOptions(**options), count)
        for each in batches(sentences)
    )
    return [samples for batch in found for _, samples in batch]
