"""A sentence as rows of CoNLL-U that can be changed, added and moved, and are then numbered again."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.blocks import Block, read_block
from gibbsdep.treebank.reader import only_valid
from gibbsdep.treebank.sentence import Sentence

ROOT = "0"
_ENHANCED_EDGE = re.compile(r"([0-9]+(?:\.[0-9]+)?):([^|]+)")


@dataclass(eq=False)
class ConlluRow:
    """A word, a multiword token or an empty node. Every cell is the file's text."""

    id: str
    form: str
    lemma: str = "_"
    upos: str = "_"
    xpos: str = "_"
    feats: str = "_"
    head: str = "_"
    deprel: str = "_"
    deps: str = "_"
    misc: str = "_"

    @property
    def is_multiword(self) -> bool:
        return "-" in self.id

    @property
    def is_empty_node(self) -> bool:
        return "." in self.id and not self.is_multiword

    @property
    def edges(self) -> list[tuple[str, str]]:
        """The heads and labels of DEPS."""
        return _ENHANCED_EDGE.findall(self.deps)

    def set_edges(self, edges: list[tuple[str, str]]) -> None:
        self.deps = "|".join(f"{head}:{label}" for head, label in dict.fromkeys(edges)) or "_"

    def attach(self, head: str, deprel: str) -> None:
        """Set the basic arc. The enhanced edge that copied the old one follows it."""
        if (head, deprel) != (self.head, self.deprel) and self.edges and "_" not in (head, deprel):
            relation = self.deprel.partition(":")[0]
            others = [
                (h, label) for h, label in self.edges if (h, label.split(":")[0]) != (self.head, relation)
            ]
            self.set_edges([*others, (head, deprel)])
        self.head, self.deprel = head, deprel

    def item(self, name: str) -> str | None:
        """The value of an item of MISC."""
        values = (item[len(name) + 1 :] for item in self.misc.split("|") if item.startswith(f"{name}="))
        return next(values, None)

    def set_item(self, name: str, value: str | None) -> None:
        """None removes the item."""
        items = [item for item in self.misc.split("|") if item != "_" and not item.startswith(f"{name}=")]
        self.misc = "|".join([*items, f"{name}={value}"] if value else items) or "_"


@dataclass(eq=False)
class EditableSentence:
    """Until `renumber`, an ID may be any unique text; `a-b` is a multiword token, and `a.1` an empty node."""

    comments: list[str] = field(default_factory=list)
    rows: list[ConlluRow] = field(default_factory=list)

    @classmethod
    def of(cls, sentence: Sentence) -> Self:
        lines = str(sentence).rstrip("\n").split("\n")
        rows = [ConlluRow(*line.split("\t")[:10]) for line in lines if not line.startswith("#")]
        return cls([line for line in lines if line.startswith("#")], rows)

    def __str__(self) -> str:
        return "\n".join([*self.comments, *("\t".join(vars(row).values()) for row in self.rows), "\n"])

    def to_sentence(self) -> Sentence:
        return read_sentence(str(self))

    @property
    def words(self) -> list[ConlluRow]:
        return [row for row in self.rows if not (row.is_multiword or row.is_empty_node)]

    def word(self, word_id: int) -> ConlluRow:
        words = self.words
        if not (isinstance(word_id, int) and 1 <= word_id <= len(words)):
            raise GibbsdepError(f"the sentence has no word {word_id!r:.20}")
        return words[word_id - 1]

    def multiword_of(self, word: ConlluRow) -> ConlluRow | None:
        """The multiword token that `word` is part of."""
        return next((token for token, words in self.tokens() if word in words and token is not word), None)

    def tokens(self) -> Iterator[tuple[ConlluRow, list[ConlluRow]]]:
        """The surface tokens, each with its words."""
        rows = (row for row in self.rows if not row.is_empty_node)
        for token in rows:
            words = [] if token.is_multiword else [token]
            while token.is_multiword and (word := next(rows, None)):
                words.append(word)
                if word.id == token.id.partition("-")[2]:
                    break
            yield token, words

    def comment(self, name: str) -> str | None:
        return next(
            (line.partition("=")[2].strip() for line in self.comments if comment_name(line) == name), None
        )

    def set_comment(self, name: str, value: str | None) -> None:
        """In its old place, or else last. None removes the comment."""
        names = [*map(comment_name, self.comments), name]
        self.comments = [line for line in self.comments if comment_name(line) != name]
        if value is not None:
            self.comments.insert(names.index(name), f"# {name} = {value}")

    def rename(self, new_ids: dict[str, str]) -> None:
        """Change these IDs, wherever they stand."""
        for row in self.rows:
            row.id = "-".join(new_ids.get(part, part) for part in row.id.split("-"))
            row.head = new_ids.get(row.head, row.head)
            if row.edges:
                row.set_edges([(new_ids.get(head, head), label) for head, label in row.edges])

    def renumber(self) -> None:
        """Number the rows in order, and make the enhanced graph, if there is one, valid again."""
        new_ids, words, empty_nodes = {}, 0, 0
        for row in self.rows:
            if row.is_empty_node:
                empty_nodes += 1
                new_ids[row.id] = f"{words}.{empty_nodes}"
            elif not row.is_multiword:
                words, empty_nodes = words + 1, 0
                new_ids[row.id] = str(words)
        is_enhanced = any(row.edges for row in self.rows)
        for row in self.rows if is_enhanced else ():
            row.set_edges(
                [(h, label) for h, label in row.edges if h != row.id and (h == ROOT or h in new_ids)]
            )
        self.rename(new_ids)
        if is_enhanced:
            self._connect_enhanced_graph()

    def _connect_enhanced_graph(self) -> None:
        """A word that the root does not reach gets its basic arc; such an empty node, the root word."""
        nodes = [row for row in self.rows if not row.is_multiword]
        root_word = next((row.id for row in nodes if row.head == ROOT), ROOT)
        while True:
            reached = _reachable(nodes)
            cut_off = [row for row in nodes if row.id not in reached]
            arcs = [(row, row.head, row.deprel) for row in cut_off if row.head in reached]
            arcs += [(row, root_word, "dep") for row in cut_off if row.is_empty_node and root_word in reached]
            if not arcs:
                break
            row, head, label = arcs[0]
            row.set_edges([*row.edges, (head, label)])
        for row in nodes:
            row.set_edges(sorted(row.edges, key=lambda edge: ([*map(int, edge[0].split("."))], edge[1])))


def _reachable(nodes: list[ConlluRow]) -> set[str]:
    dependents = defaultdict(list)
    for row in nodes:
        for head, _ in row.edges:
            dependents[head].append(row.id)
    reached = [ROOT]
    for node in reached:
        reached += dependents.pop(node, ())
    return set(reached)


def comment_name(line: str) -> str:
    return line[1:].partition("=")[0].strip()


def read_sentence(text: str, source: str = "", line: int = 1) -> Sentence:
    """The one sentence of this CoNLL-U text."""
    sentences = list(only_valid(read_block(Block(text, source, line), {})))
    if len(sentences) != 1:
        place = f"{source}:{line}: " if source else ""
        raise GibbsdepError(f"{place}expected one sentence, not {len(sentences)}; a blank line ends each")
    return sentences[0]
