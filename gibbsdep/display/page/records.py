"""What the page knows of each sentence, by column. `assets/data.js` reads it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from gibbsdep.display.svg import is_right_to_left
from gibbsdep.evaluation.conventions import Convention
from gibbsdep.inference import stages
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.annotating import annotate
from gibbsdep.inference.distribution import TreeDistribution
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.tree_choice import choose_trees
from gibbsdep.model.model import ParserModel
from gibbsdep.parser import Parser, analyse, checked_batches, model_of
from gibbsdep.treebank.sentence import Sentence

Record = dict[str, Any]

#: Probabilities are whole thousandths. A head or a label below the least is left out, unless a tree has it.
SCALE, _LEAST = 1000, 10
RIGHT, WRONG_LABEL, WRONG_HEAD = range(3)


class Names(dict[str, int]):
    """Numbers for the strings that recur, which keeps the page small."""

    def __missing__(self, name: str) -> int:
        self[name] = len(self)
        return self[name]

    def of(self, column: Sequence[str]) -> list[int]:
        return [self[name] for name in column]


def sentence_records(
    parser: Parser,
    sentences: dict[int, Sentence],
    options: ParseOptions,
    convention: Convention,
    names: Names,
) -> dict[int, Record]:
    """Both dictionaries are by position in the file."""
    records, positions = {}, iter(sentences)
    local_options = ParseOptions(local=True, keep_given=options.keep_given, retag=options.retag)
    for batch in checked_batches(parser, sentences.values(), replace(options, clear_deps=True)):
        full, local = (_Parses(parser, batch, each, names) for each in (options, local_options))
        for number, sentence in enumerate(batch):
            trees = sentence, full.trees[number], local.trees[number]
            position = next(positions)
            records[position] = _words(position, sentence, full.trees[number], names) | {
                "global": full.record(number, trees),
                "local": local.record(number, trees),
                "treeProbability": float(f"{full.tree_probabilities[number]:.3g}"),
                "labelChoices": full.label_choices(number, sentence),
                "tagChoices": _tag_choices(model_of(parser), sentence, options, names),
                "errors": list(_errors(sentence, full.trees[number], convention)),
                "explanations": {},
            }
    return records


def _words(position: int, sentence: Sentence, parsed: Sentence, names: Names) -> Record:
    # Bare words may come from running text, where a word has no line of its own.
    is_bare = {*sentence.upos, *sentence.xpos, *sentence.heads} == {"_", None}
    word_lines = [] if is_bare else [sentence.line_of(word) for word in range(1, len(sentence) + 1)]
    return {
        "position": position,
        "id": sentence.sent_id,
        "text": sentence.text,
        "rtl": is_right_to_left(sentence.forms),
        "forms": sentence.forms,
        "line": sentence.line if is_bare else word_lines[0],
        "lines": word_lines,
        "lemmas": names.of(parsed.lemmas),
        "tags": names.of(parsed.upos),
        "feats": names.of(parsed.feats),
        "gold": {
            "heads": sentence.heads,
            "labels": names.of(sentence.labels),
            "tags": names.of(sentence.upos),
        },
    }


def _tag_choices(
    model: ParserModel, sentence: Sentence, options: ParseOptions, names: Names
) -> list[list[int]]:
    """For each word a flat list of UPOS and probability, the chosen one first. Empty for given tags."""
    if not (options.retag or model.would_tag(sentence)) or "upos" not in model.lexicon.columns:
        return []
    choices = []
    for rivals in model.tagger.rivals(sentence):
        chosen, *others = ((names[tag], round(SCALE * probability)) for tag, probability in rivals)
        choices.append([*chosen, *chain.from_iterable(other for other in others if other[1] >= _LEAST)])
    return choices


def _errors(gold: Sentence, parsed: Sentence, convention: Convention) -> Iterator[int]:
    for head, label, own_head, own_label in zip(
        gold.heads, gold.labels, parsed.heads, parsed.labels, strict=True
    ):
        if head is None:
            yield RIGHT
        elif head != own_head:
            yield WRONG_HEAD
        else:
            is_right = label == "_" or convention.label(label) == convention.label(own_label)
            yield RIGHT if is_right else WRONG_LABEL


class _Parses:
    """A batch as one of the two models sees it."""

    def __init__(self, parser: Parser, batch: list[Sentence], options: ParseOptions, names: Names) -> None:
        self._analysis = analysis = analyse(model_of(parser), batch, options)
        heads, labels, self._label_scores = choose_trees(analysis, analysis.sentences, options)
        self._distribution = TreeDistribution(analysis)
        self.trees = annotate(
            analysis, analysis.sentences, heads, labels, self._label_scores, options, self._distribution
        )
        self.tree_probabilities = self._distribution.tree_probabilities(heads)
        self._names, self._label_names = names, np.array(names.of(analysis.model.labels.names))
        self._arc_labels = _arc_labels(analysis, self._label_names, names["_"])
        self._keeps_given = options.keep_given

    def record(self, number: int, trees: Sequence[Sentence]) -> Record:
        """`choices` has for each word a flat list of head, probability and label, likeliest head first."""
        analysis, tree = self._analysis, self.trees[number]
        matrix = _thousandths(self._distribution.matrix(number))
        is_shown = matrix >= _LEAST
        for each in trees:
            for row, head in enumerate(each.heads):
                if head is not None and 0 <= head <= len(tree):
                    is_shown[row, head] = True
        first = analysis.filtered.starts[analysis.words.starts[number]]
        labels = self._arc_labels[first : first + matrix.size].reshape(matrix.shape)
        return {
            "heads": tree.heads,
            "labels": self._names.of(tree.labels),
            "choices": _ranked(matrix, is_shown, np.arange(len(tree) + 1), labels),
        }

    def label_choices(self, number: int, gold: Sentence) -> list[list[int]]:
        """For each word a flat list of label and probability, given its head in the parse."""
        first, end = self._analysis.words.starts[number : number + 2]
        matrix = _thousandths(np.exp(self._label_scores[first:end]))
        choices = _ranked(matrix, matrix >= _LEAST, self._label_names)
        for row, label in enumerate(gold.labels if self._keeps_given else ()):
            if label != "_":  # certain, even if the model does not know it
                choices[row] = [self._names[label], SCALE]
        return choices


def _arc_labels(analysis: Analysis, label_names: np.ndarray, blank: int) -> np.ndarray:
    """The likeliest label of every arc, laid out as `log_marginals`. Pruned arcs have none."""
    labels = np.full(len(analysis.log_marginals), blank)
    labels[stages.cells_of(analysis.filtered, analysis.arcs)] = label_names[analysis.guesses.argmax(axis=1)]
    return labels


def _thousandths(probabilities: np.ndarray) -> np.ndarray:
    return np.rint(probabilities * SCALE).astype(int)


def _ranked(matrix: np.ndarray, is_shown: np.ndarray, keys: np.ndarray, *more: np.ndarray) -> list[list[int]]:
    """For each row, its shown cells from the greatest down: the column's key, the value, then `more`."""
    rows, columns = np.nonzero(is_shown)
    order = np.lexsort((-matrix[rows, columns], rows))
    rows, columns = rows[order], columns[order]
    cells = np.column_stack([keys[columns], *(each[rows, columns] for each in (matrix, *more))])
    return [part.ravel().tolist() for part in np.split(cells, is_shown.sum(axis=1).cumsum()[:-1])]
