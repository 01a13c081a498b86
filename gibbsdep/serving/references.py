"""Keeping right all that refers to a word by its ID: heads, the enhanced graph, ranges, and items of MISC."""

import re
from collections import Counter
from collections.abc import Callable

from gibbsdep.serving.cells import Word, item, with_item, words_of
from gibbsdep.treebank.metadata import without_deps
from gibbsdep.treebank.sentence import Sentence, relation_of

EMPTY_NODE = re.compile(r"[0-9]+\.[0-9]+\t")
_NODE = r"[0-9]+(?:\.[0-9]+)?"
#: The head and the label of an edge in DEPS.
edges_in = re.compile(rf"({_NODE}):([^|]+)").findall
_ITEMS_WITH_IDS = ("CopyOf", "CxnElt", "CheckAttachment")
#: The enhanced graph adds a case marker to these relations, as in `obl:in`.
_CASE_MARKED = {"nmod", "obl", "acl", "advcl"}


def attach(word: Word, head: int | None, label: str) -> None:
    """Set the basic arc. The enhanced edge that copied the old one follows it."""
    old_head, old_label, edges = str(word["head"]), word["deprel"], edges_in(word["deps"])
    if edges and head is not None and label != "_" and (str(head), label) != (old_head, old_label):
        relation = relation_of(old_label)
        copies = [edge for edge in edges if (edge[0], relation_of(edge[1])) == (old_head, relation)]
        keeps_marker = copies and (label == old_label or {label, old_label} <= _CASE_MARKED)
        enhanced = copies[0][1].replace(old_label, label, 1) if keeps_marker else label
        word["deps"] = _deps([*(edge for edge in edges if edge not in copies), (str(head), enhanced)])
    word["head"], word["deprel"] = head, label


def drop_stale_graph(draft: Sentence) -> None:
    """Drop an enhanced graph that lacks a guessed arc, and so was made for another tree."""
    for word in words_of(draft):
        edges = edges_in(word["deps"])  # those of a relative pronoun or an ellipsis replace the basic arc
        fits = any(head == str(word["head"]) or label == "ref" or "." in head for head, label in edges)
        if edges and not fits and "head" not in word.marks:
            bare = without_deps(draft)
            draft.deps, draft.other_lines = bare.deps, bare.other_lines


def renumber(sentence: Sentence, new_place: Callable[[int], int], kept: range, taken: Counter[int]) -> None:
    """Rewrite the IDs for a new order of words, where what came after `n` words comes after `new_place(n)`.

    A reference to a word outside `kept` is dropped. `taken` counts the empty nodes that each place has.
    """
    new_ids = {"0": "0"} | {str(word): str(new_place(word - 1) + 1) for word in kept}
    for before, line in sentence.other_lines:
        if EMPTY_NODE.match(line):
            taken[place := new_place(before)] += 1
            new_ids[line.partition("\t")[0]] = f"{place}.{taken[place]}"

    def new_deps(deps: str) -> str:
        edges = edges_in(deps)
        return _deps([(new_ids[head], label) for head, label in edges if head in new_ids]) if edges else deps

    def new_misc(misc: str) -> str:
        for name in _ITEMS_WITH_IDS:
            old = item(misc, name) or ""
            parts = re.findall(rf"(?:^|,)({_NODE})([^,]*)", old)
            new = ",".join(new_ids[node] + rest for node, rest in parts if node in new_ids)
            if parts:
                misc = misc.replace(f"{name}={old}", f"{name}={new}") if new else with_item(misc, name, None)
        return misc

    def new_line(before: int, line: str) -> tuple[int, str]:
        if line.startswith("#"):
            return 0, line
        node, *cells, deps, misc = line.split("\t")
        node = new_ids.get(node) or f"{new_place(before) + 1}-{new_place(int(node.partition('-')[2]))}"
        return new_place(before), "\t".join([node, *cells, new_deps(deps), new_misc(misc)])

    sentence.heads = [int(new_ids[str(head)]) if str(head) in new_ids else None for head in sentence.heads]
    sentence.deps, sentence.misc = [*map(new_deps, sentence.deps)], [*map(new_misc, sentence.misc)]
    sentence.other_lines = in_order([new_line(*each) for each in sentence.other_lines])


def in_order(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Sort `other_lines`: at each place, comments come before empty nodes, and those before a range."""
    return sorted(lines, key=lambda each: (each[0], each[1][0] != "#", not EMPTY_NODE.match(each[1])))


def has_graph(sentence: Sentence) -> bool:
    return any(map(edges_in, sentence.deps))


def connect_graph(sentence: Sentence) -> None:
    """Give a word that is cut off in DEPS its basic arc, and such an empty node the root word."""
    empty_nodes = {
        cells[0]: cells
        for _, line in sentence.other_lines
        if EMPTY_NODE.match(line) and (cells := line.split("\t"))
    }
    words = {str(word.id): word for word in words_of(sentence)}
    old = {node: edges_in(word["deps"]) for node, word in words.items()}
    old |= {node: edges_in(cells[8]) for node, cells in empty_nodes.items()}
    graph = {node: [edge for edge in edges if edge[0] != node] for node, edges in old.items()}
    root_word = next((node for node, word in words.items() if word["head"] == 0), "0")
    arcs = {node: (str(word["head"]), word["deprel"]) for node, word in words.items()}
    arcs |= dict.fromkeys(empty_nodes, (root_word, "dep"))
    reached = {"0"}
    while cut_off := [node for node in graph if node not in reached]:
        found = {node for node in cut_off if any(head in reached for head, _ in graph[node])}
        for node in [] if found else [node for node in cut_off if arcs[node][0] in reached][:1]:
            graph[node].append(arcs[node])
            found = {node}
        if not found:
            break
        reached |= found
    for node in (node for node in graph if graph[node] != old[node]):
        if node in words:
            words[node]["deps"] = _deps(graph[node])
        else:
            empty_nodes[node][8] = _deps(graph[node])
    sentence.other_lines = [
        (before, "\t".join(empty_nodes.get(line.partition("\t")[0], [line])))
        for before, line in sentence.other_lines
    ]


def _deps(edges: list[tuple[str, str]]) -> str:
    ordered = sorted({*edges}, key=lambda edge: ([*map(int, edge[0].split("."))], edge[1]))
    return "|".join(map(":".join, ordered)) or "_"
