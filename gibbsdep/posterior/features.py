"""The features that fire in a tree, traced back from their keys to templates and words."""

import functools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.features.arcs import make_arc_features, write_keys_of_arcs
from gibbsdep.features.lexicon import COLUMNS
from gibbsdep.features.table import pack, read_node_slot
from gibbsdep.features.templates import GLOBAL_PARTS, PARTS, Template
from gibbsdep.features.token_attributes import EncodedWords
from gibbsdep.features.weights import Weights
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.numerics.jit.lanes import WIDTH
from gibbsdep.sampling import parts
from gibbsdep.sampling.chain import GibbsChain
from gibbsdep.sampling.listing import list_configuration, make_listing
from gibbsdep.treebank.sentence import Sentence


class FiredFeatures(NamedTuple):
    keys: np.ndarray  #: (rows, WIDTH), a block of keys in each row; 0 where no feature fires
    blocks: np.ndarray  #: (rows,)
    templates: list[list[Template]]  #: by block and lane
    describe: Callable[[int, Template], str]  #: the words on which a template fires in a row


class ScoreTerm(NamedTuple):
    """One template's part of the difference between two trees' scores."""

    part: str
    name: str
    score: float
    places: Callable[[], list[tuple[str, ...]]]  #: for each tree, the words on which it fires only there


def contrast(pair: list[FiredFeatures], weights: Weights, scale: float = 1.0) -> list[ScoreTerm]:
    """A term for each template that scores the first tree otherwise than the second."""
    names = [(each.blocks[:, None].astype(np.int64) << 32 | each.keys).ravel() for each in pair]
    distinct, members = np.unique(np.concatenate(names), return_inverse=True)
    excess = np.bincount(members, np.repeat([1, -1], [len(names[0]), len(names[1])]))
    scores = excess * weights.values[(distinct & 0xFFFFFFFF) >> weights.shift]
    found: dict[Template, list[tuple[float, int, int]]] = defaultdict(list)
    for side, own in enumerate(np.split(members, [len(names[0])])):
        cells = np.flatnonzero((excess[own] * (1 - 2 * side) > 0) & (pair[side].keys.ravel() != 0))
        kinds, firsts = np.unique(own[cells], return_index=True)
        templates, blocks = pair[side].templates, pair[side].blocks.tolist()
        for cell, score in zip(cells[firsts].tolist(), scores[kinds].tolist(), strict=True):
            row, lane = divmod(cell, WIDTH)
            found[templates[blocks[row]][lane]].append((score, side, row))

    def places(template: Template) -> list[tuple[str, ...]]:
        texts: tuple[dict[str, None], ...] = {}, {}
        for _, side, row in sorted(found[template], key=lambda feature: -abs(feature[0])):
            texts[side][pair[side].describe(row, template)] = None
        return [*map(tuple, texts)]

    return [
        ScoreTerm(
            template.part, template.name, total * weights.scale * scale, functools.partial(places, template)
        )
        for template, features in found.items()
        if (total := sum(feature[0] for feature in features))
    ]


def arc_features(
    model: ParserModel, part: str, words: EncodedWords, sentence: Sentence, tree: np.ndarray, rows: np.ndarray
) -> FiredFeatures:
    """Those of the words in `rows`, whose heads `tree` has. `part` names one of the model's arc tables."""
    table = getattr(model.tables, part)
    features, blocks = make_arc_features(table, words, len(rows)), len(table.block_lists)
    heads, deps = tree[rows].astype(np.int64), rows + 1
    write_keys_of_arcs(features, 0, heads, deps)
    arcs = [([head], [dep]) for head, dep in zip(heads.tolist(), deps.tolist(), strict=True)]
    return FiredFeatures(
        features.keys,
        np.tile(np.arange(blocks), len(rows)),
        _templates_by_block(model.templates, (part,)),
        lambda row, template: _describe(template, sentence, arcs[row // blocks], ()),
    )


def part_features(
    model: ParserModel, chain: GibbsChain, sentence: Sentence, choices: np.ndarray
) -> FiredFeatures:
    """Those of the sentence model's parts, when the words take the candidates `choices`."""
    listing = make_listing(chain)
    list_configuration(chain, 0, choices, listing)
    found, names = listing.parts[: listing.size[0]], ["none", *model.labels.names]
    deps, heads, labels = (chain.arcs[field].tolist() for field in ("dep", "head", "label"))
    chosen = (choices - chain.state[0]["offset"]).tolist()

    @functools.cache
    def fillers(row: int) -> tuple[Sequence[list[int]], Sequence[list[str]]]:
        """The words of each node and the labels of their arcs, as `parts.part_keys` reads them."""
        kind, first, second, third = found[row, 1:].tolist()
        if kind == parts.ANCESTOR:
            return ([first], [second]), ()
        nodes: Sequence[list[int]]
        if kind in (parts.CHILDREN, parts.GRAND_CHILDREN):
            children = [arc for arc in chosen if heads[arc] == first]
            arcs = children, [arc for arc in children if names[labels[arc]] in model.labels.core], [third]
            nodes = [deps[arc] for arc in arcs[0]], [first], [], [heads[third]]
        else:
            arcs, last = ([first], [second], [third]), deps if kind == parts.TRIGRAM else heads
            nodes = [deps[first]], [heads[first]], [deps[second]], [last[third]]
        return nodes, [[names[labels[arc]] for arc in each] for each in arcs]

    return FiredFeatures(
        listing.keys[: len(found)],
        found[:, 0],
        _templates_by_block(model.templates, tuple(GLOBAL_PARTS)),
        lambda row, template: _describe(template, sentence, *fillers(row)),
    )


@functools.lru_cache(16)
def _templates_by_block(templates: tuple[Template, ...], part_names: tuple[str, ...]) -> list[list[Template]]:
    return [members for part in part_names for _, members in pack(templates, part)]


def _describe(
    template: Template, sentence: Sentence, nodes: Sequence[list[int]], labels: Sequence[list[str]]
) -> str:
    """Like `head=saw/VERB dep=dog label=obj`."""
    if min(nodes[1]) > len(sentence):  # a part like `projective`, which has no words
        return "the whole tree"
    seen, relational = _slots(template)
    items = [
        f"{name}={','.join(_word(sentence, word, offset, columns) for word in nodes[node]) or 'none'}"
        for (name, node, offset), columns in seen.items()
        if node < len(nodes)
    ]
    items += [
        f"{name}={','.join(labels[index]) or 'none'}" for name, index in relational if index < len(labels)
    ]
    return " ".join(items)


@functools.cache
def _slots(template: Template) -> tuple[dict[tuple[str, int, int], list[str]], list[tuple[str, int]]]:
    """The nodes to show, each with the columns that the template reads; and its relational attributes."""
    offered = PARTS[template.part]
    seen: dict[tuple[str, int, int], list[str]] = {}
    for slot in template.slots:
        if "." in slot:
            node, offset, _ = read_node_slot(template, slot, offered)
            name, _, attribute = slot.partition(".")
            seen.setdefault((name, node, offset), []).extend({COLUMNS.get(attribute, "forms")} - {"forms"})
    for node, name in enumerate(offered.nodes[:2]):  # they say where in the sentence it fires
        seen.setdefault((name, node, 0), [])
    relational = [
        (slot, offered.relational.index(slot)) for slot in template.slots if slot in offered.relational
    ]
    return dict(sorted(seen.items(), key=lambda item: item[0][1:])), relational


def _word(sentence: Sentence, word: int, offset: int, columns: list[str]) -> str:
    position = word + offset
    if not 0 < position <= len(sentence):
        return "ROOT" if position == 0 else "none"
    return "/".join(getattr(sentence, column)[position - 1] for column in ["forms", *columns])
