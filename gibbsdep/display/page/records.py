"""The page's JSON record of each sentence, with its explanations. `assets/sentence.js` reads it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, groupby
from typing import Any, NamedTuple

import numpy as np

from gibbsdep.display.svg import is_right_to_left
from gibbsdep.evaluation.conventions import Convention
from gibbsdep.inference import stages
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.annotating import annotate
from gibbsdep.inference.distribution import TreeDistribution
from gibbsdep.inference.mismatch import MismatchLog
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.parsing import analyse, batches
from gibbsdep.inference.tagged_batch import TaggedBatch, needs_tagging
from gibbsdep.inference.tree_choice import choose_trees
from gibbsdep.model.model import Model
from gibbsdep.posterior import Posterior
from gibbsdep.treebank.metadata import multiwords_of
from gibbsdep.treebank.sentence import Sentence

Record = dict[str, Any]

#: Probabilities are whole thousandths. A head or label below `_LEAST` is left out, unless a tree has it.
SCALE, _LEAST = 1000, 10
RIGHT, WRONG_LABEL, WRONG_HEAD = range(3)
#: As in `assets/sentence.js`: a word whose head is less likely than this is in doubt.
_SURE = 0.9
_REASONS_SHOWN = 4


class StringTable(dict[str, int]):
    """Numbers each string on first use. Records hold the numbers, which keeps the page small."""

    def __missing__(self, name: str) -> int:
        self[name] = len(self)
        return self[name]

    def of(self, column: Sequence[str]) -> list[int]:
        return [self[name] for name in column]


def unparsed_record(sentence: Sentence, strings: StringTable) -> Record:
    """For want of a model: the sentence's own arcs stand for the parse."""
    labels = strings.of(sentence.labels)
    candidates = [
        [] if head is None else [head, SCALE, label]
        for head, label in zip(sentence.heads, labels, strict=True)
    ]
    tree = {"heads": sentence.heads, "labels": labels, "candidates": candidates}
    return _words(sentence, sentence, strings) | {
        "global": tree,
        "treeProbability": None,
        "labelCandidates": [[]] * len(sentence),
        "tagCandidates": [],
        "errors": [RIGHT] * len(sentence),
    }


def parse_records(
    model: Model,
    sentences: Iterable[Sentence],
    options: ParseOptions,
    convention: Convention,
    strings: StringTable,
    with_local: bool = True,
) -> Iterator[tuple[Record, Sentence]]:
    """Each sentence's record, and its parse. The per-word model's parse, `local`, doubles the time."""
    mismatches = MismatchLog()
    tags = partial(needs_tagging, model)
    for batch in ([*alike] for mixed in batches(sentences) for _, alike in groupby(mixed, tags)):
        mismatches.check(model, batch, options)
        full = _ParsedBatch(model, batch, options, strings)
        parses = {"global": full}
        if with_local:
            parses["local"] = _ParsedBatch(model, batch, replace(options, local=True), strings)
        for number, sentence in enumerate(batch):
            trees = [sentence, *(each.trees[number] for each in parses.values())]
            record = _words(sentence, full.trees[number], strings) | {
                **{name: each.record(number, trees) for name, each in parses.items()},
                "treeProbability": float(f"{full.tree_probabilities[number]:.3g}"),
                "labelCandidates": full.label_candidates(number, sentence),
                "tagCandidates": _tag_candidates(model, sentence, options, strings),
                "errors": list(_errors(sentence, full.trees[number], convention)),
            }
            yield record, full.trees[number]


def _words(sentence: Sentence, parsed: Sentence, strings: StringTable) -> Record:
    # Bare words may come from running text, where a word has no line of its own.
    is_bare = {*sentence.upos, *sentence.xpos, *sentence.heads} == {"_", None}
    word_lines = [] if is_bare else [sentence.line_of(word) for word in range(1, len(sentence) + 1)]
    return {
        "id": sentence.sent_id,
        "text": sentence.text,
        "rtl": is_right_to_left(sentence.forms),
        "forms": sentence.forms,
        "multiwords": [[token.start + 1, token.end, token.form] for token in multiwords_of(sentence)],
        "line": sentence.line if is_bare else word_lines[0],
        "lines": word_lines,
        "lemmas": strings.of(parsed.lemmas),
        "tags": strings.of(parsed.upos),
        "feats": strings.of(parsed.feats),
        "explanations": {},
        "gold": {
            "heads": sentence.heads,
            "labels": strings.of(sentence.labels),
            "tags": strings.of(sentence.upos),
        },
    }


def _tag_candidates(
    model: Model, sentence: Sentence, options: ParseOptions, strings: StringTable
) -> list[list[int]]:
    """For each word a flat list of UPOS and probability, the chosen one first. Empty for given tags."""
    if not (options.retag or needs_tagging(model, sentence)) or "upos" not in model.parser.lexicon.columns:
        return []
    candidates = []
    tagged = TaggedBatch(model, [sentence], options.retag, keep_tags=options.keep_tags, needs_tags=True)
    for rivals in tagged.tag_rivals(0, options):
        chosen, *others = ((strings[tag], round(SCALE * probability)) for tag, probability in rivals)
        candidates.append([*chosen, *chain.from_iterable(other for other in others if other[1] >= _LEAST)])
    return candidates


def _errors(gold: Sentence, parsed: Sentence, convention: Convention) -> Iterator[int]:
    for head, label, parsed_head, parsed_label in zip(
        gold.heads, gold.labels, parsed.heads, parsed.labels, strict=True
    ):
        if head is None:
            yield RIGHT
        elif head != parsed_head:
            yield WRONG_HEAD
        else:
            is_right = label == "_" or convention.label(label) == convention.label(parsed_label)
            yield RIGHT if is_right else WRONG_LABEL


class _ParsedBatch:
    """A batch parsed by the sentence model ("global"), or by the per-word model alone ("local")."""

    def __init__(
        self, model: Model, batch: list[Sentence], options: ParseOptions, strings: StringTable
    ) -> None:
        self._analysis = analysis = analyse(model, batch, options)
        heads, labels, self._label_scores = choose_trees(analysis, options)
        self._distribution = TreeDistribution(analysis)
        self.trees = annotate(
            analysis, analysis.sentences, heads, labels, self._label_scores, options, self._distribution
        )
        self.tree_probabilities = self._distribution.tree_probabilities(heads)
        self._strings, self._label_names = strings, np.array(strings.of(analysis.model.labels.names))
        self._arc_labels = _arc_labels(analysis, self._label_names, strings["_"])
        self._keeps_given = options.keep_given

    def record(self, number: int, trees: Sequence[Sentence]) -> Record:
        """`candidates` has for each word a flat list of head, probability and label, likeliest head first."""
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
            "labels": self._strings.of(tree.labels),
            "candidates": _ranked(matrix, is_shown, np.arange(len(tree) + 1), labels),
        }

    def label_candidates(self, number: int, gold: Sentence) -> list[list[int]]:
        """For each word a flat list of label and probability, given its head in the parse."""
        first, end = self._analysis.words.starts[number : number + 2]
        matrix = _thousandths(np.exp(self._label_scores[first:end]))
        candidates = _ranked(matrix, matrix >= _LEAST, self._label_names)
        for row, label in enumerate(gold.labels if self._keeps_given else ()):
            if label != "_":  # certain, even if the model does not know it
                candidates[row] = [self._strings[label], SCALE]
        return candidates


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


class ExplanationRequest(NamedTuple):
    """To explain why `word`, in the sentence at `position`, has `head` and not `rival`."""

    position: int
    word: int
    head: int
    rival: int
    priority: float


def head_requests(record: Record) -> Iterator[ExplanationRequest]:
    """For a wrong head, the rival is the annotated one; for a doubtful head, the likeliest other."""
    parse, length = record["global"], len(record["forms"])
    columns = parse["heads"], parse["candidates"], record["gold"]["heads"], record["errors"]
    for word, (head, candidates, gold, error) in enumerate(zip(*columns, strict=True), 1):
        # `candidates` is flat: head, probability in thousandths, label, and so on.
        probabilities = dict(zip(candidates[::3], candidates[1::3], strict=True))
        probability = probabilities[head] / SCALE
        rivals = [other for other in probabilities if other not in (word, head)]
        if error == WRONG_HEAD and gold != word and 0 <= gold <= length:
            yield ExplanationRequest(record["position"], word, head, gold, 1 + probability)
        elif probability < _SURE and rivals:
            yield ExplanationRequest(record["position"], word, head, rivals[0], 1 - probability)


def explanation_record(
    posterior: Posterior, word: int, head: int | None, rival: int | None, strings: StringTable
) -> Record:
    """Scores are whole hundredths. Running totals are rounded, so the rows still sum to the difference."""
    explanation = posterior.explain(word, head, rival, most=_REASONS_SHOWN)
    totals = np.rint(100 * np.cumsum([0, *(reason.score for reason in explanation.reasons)])).astype(int)
    scopes: dict[str, list] = {"local": [], "global": []}
    for reason, score in zip(explanation.reasons, np.diff(totals).tolist(), strict=True):
        matches = (each[0] if each else "" for each in (reason.with_head, reason.with_rival))
        scopes[reason.scope].append([strings[reason.template], score, *matches])
    pairs = zip(*(tree.heads for tree in explanation.trees), strict=True)
    moved = [word for word, (one, other) in enumerate(pairs, 1) if one != other and word != explanation.word]
    return {"head": explanation.head, "rival": explanation.rival, "moved": moved, **scopes}
