"""Learning a tokeniser from a treebank."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.progress import Advance, unwatched
from gibbsdep.tokenising.characters import code_points
from gibbsdep.tokenising.contractions import (
    CONTRACTION_ATTRIBUTES,
    Contractions,
)
from gibbsdep.tokenising.joints import Rules, compile_rules, find_joints
from gibbsdep.tokenising.lattice import Attributes, Lattice, Scorer
from gibbsdep.tokenising.model import MOST_JOINTS_IN_WORD, Model
from gibbsdep.tokenising.sentence_ends import END_ATTRIBUTES
from gibbsdep.tokenising.sentence_lattice import SENTENCE_ATTRIBUTES
from gibbsdep.tokenising.tokeniser import Tokeniser
from gibbsdep.tokenising.training import examples
from gibbsdep.tokenising.training.crf import Recipe, fit
from gibbsdep.tokenising.training.gate import learn_gate
from gibbsdep.tokenising.training.lexicon import learn_lexicons, table_of, token_keys
from gibbsdep.tokenising.training.multiwords import learn_multiwords, spelling_of
from gibbsdep.tokenising.training.passages import Passage, passages_of
from gibbsdep.tokenising.training.recipes import CONTRACTION_RECIPE, END_RECIPE, SENTENCE_RECIPE, WORD_RECIPE
from gibbsdep.tokenising.training.spacing import multiword_tokens, spaced_sentences
from gibbsdep.tokenising.word_lattice import WORD_ATTRIBUTES
from gibbsdep.treebank.sentence import Sentence

_SCORER_SHARE = 0.2  # of the time, for each of the four
_LEAST_WORD_REACH = 10
#: The share of the treebank's words that must be within reach.
_REACHED = 0.9995
#: A smaller held-out set is too noisy to stop training by.
_LEAST_HELD_OUT_PASSAGES = 10
_MOST_HELD_OUT_PASSAGES = 50


def train_tokeniser(
    sentences: Iterable[Sentence],
    dev: Iterable[Sentence] | None = None,
    seed: int = 0,
    advance: Advance = unwatched,
) -> Tokeniser:
    """Learn from the sentences' forms, spacing and multiword tokens. `dev` only tells when to stop."""
    sentences = list(sentences)
    counts = Counter(
        spelling_of(form, words) for sentence in sentences for form, words in multiword_tokens(sentence)
    )
    multiwords = learn_multiwords(counts)
    rules = compile_rules(multiwords.rules)
    tags: dict[str, int] = {}
    passages = list(passages_of(spaced_sentences(sentences, warn=True), multiwords, rules, tags))
    if not passages:
        raise GibbsdepError("the treebank has no words from which to learn a tokeniser")
    held_out = list(passages_of(spaced_sentences(list(dev or ())), multiwords, rules, dict(tags)))
    held_out = held_out[:_MOST_HELD_OUT_PASSAGES] if len(held_out) >= _LEAST_HELD_OUT_PASSAGES else []

    gate = learn_gate(passages, rules)
    word_reach = _word_reach(passages, rules, gate)
    lexicon, lexicons = learn_lexicons(passages, rules, gate, word_reach, list(tags))
    contractions = _contractions(multiwords.listed)
    advance(1 - 4 * _SCORER_SHARE)

    def scorer(
        example: Callable[..., tuple[Lattice, np.ndarray]], attributes: Attributes, recipe: Recipe
    ) -> Scorer:
        recipe = _scaled(recipe, len(passages))

        def visit(*arguments: object) -> tuple[Lattice, np.ndarray]:
            advance(_SCORER_SHARE / recipe.epochs / len(passages))
            return example(*arguments)

        training = [partial(visit, each, rules, own) for each, own in zip(passages, lexicons, strict=True)]
        stopping = [partial(example, passage, rules, lexicon) for passage in held_out]
        return fit(training, stopping, attributes, recipe, seed)

    word_scorer = scorer(partial(examples.of_words, gate, word_reach), WORD_ATTRIBUTES, WORD_RECIPE)
    end_scorer = scorer(examples.of_ends, END_ATTRIBUTES, END_RECIPE)
    sentence_scorer = scorer(partial(examples.of_sentences, end_scorer), SENTENCE_ATTRIBUTES, SENTENCE_RECIPE)
    recipe = CONTRACTION_RECIPE if multiwords.listed else CONTRACTION_RECIPE._replace(bits=0, epochs=0)
    contraction_scorer = scorer(
        partial(examples.of_contractions, contractions), CONTRACTION_ATTRIBUTES, recipe
    )
    scorers = word_scorer, end_scorer, sentence_scorer, contraction_scorer
    return Tokeniser(Model(multiwords.rules, word_reach, gate, lexicon, contractions, *scorers))


def _scaled(recipe: Recipe, passages: int) -> Recipe:
    """A tiny treebank needs fewer weights, and a huge one fewer epochs."""
    epochs = min(recipe.epochs, max(3, math.ceil(recipe.epochs * 500 / passages)))
    return recipe._replace(bits=min(recipe.bits, 15 + passages.bit_length()), epochs=epochs)


def _word_reach(passages: Sequence[Passage], rules: Rules, gate: np.ndarray) -> int:
    spans = []
    for passage in passages:
        joints = find_joints(passage.symbols, rules, gate, passage.gold_types)
        spans.append(np.diff(np.flatnonzero(passage.is_gold(joints))))
    return int(np.clip(np.quantile(np.concatenate(spans), _REACHED), _LEAST_WORD_REACH, MOST_JOINTS_IN_WORD))


def _contractions(listed: dict[str, tuple[str, ...]]) -> Contractions:
    entries = ["\t".join(words) for words in listed.values()]
    numbers = table_of(token_keys(list(listed)), np.arange(1, len(listed) + 1))
    bounds = np.cumsum([0, *map(len, entries)], dtype=np.int64)
    return Contractions(numbers, code_points("".join(entries)).copy(), bounds)
