"""The explanations that a page carries: which words get one, and in what form."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.display.page.records import SCALE, WRONG_HEAD, Names, Record
from gibbsdep.posterior import Posterior
from gibbsdep.posterior.explanation import Explanation

#: As in `assets/data.js`: a word whose head is less likely than this is in doubt.
_SURE = 0.9
_REASONS_SHOWN = 4
#: An explanation takes time in proportion to its sentence's length plus an overhead. This bounds their sum.
_BUDGET, _OVERHEAD = 250_000, 30


class Question(NamedTuple):
    """Why `head` and not `rival`?"""

    position: int
    word: int
    head: int
    rival: int
    interest: float


def head_questions(record: Record) -> Iterator[Question]:
    """For a wrong head, the rival is the annotated one; for a doubtful head, the likeliest other."""
    parse, length = record["global"], len(record["forms"])
    columns = parse["heads"], parse["choices"], record["gold"]["heads"], record["errors"]
    for word, (head, choices, gold, error) in enumerate(zip(*columns, strict=True), 1):
        shares = dict(zip(choices[::3], choices[1::3], strict=True))
        probability = shares[head] / SCALE
        rivals = [other for other in shares if other not in (word, head)]
        if error == WRONG_HEAD and gold != word and 0 <= gold <= length:
            yield Question(record["position"], word, head, gold, 1 + probability)
        elif probability < _SURE and rivals:
            yield Question(record["position"], word, head, rivals[0], 1 - probability)


def add_explanations(
    records: dict[int, Record],
    questions: Sequence[Question],
    posterior_at: Callable[[int], Posterior],
    names: Names,
    advance: Callable[[int], None],
) -> None:
    """Answer the first of the `questions`, as many as the budget allows."""
    chosen: dict[int, list[Question]] = defaultdict(list)
    spent = 0
    for question in questions:
        spent += _OVERHEAD + len(records[question.position]["forms"])
        if spent > _BUDGET:
            break
        chosen[question.position].append(question)
    for position, record in records.items():
        if position in chosen:
            posterior = posterior_at(position)
            for _, word, head, rival, _ in chosen[position]:
                explanation = posterior.explain(word, head, rival, most=_REASONS_SHOWN)
                record["explanations"][word] = _as_record(explanation, names)
        advance(1)


def _as_record(explanation: Explanation, names: Names) -> Record:
    """Scores are whole hundredths. Running totals are rounded, so the rows still sum to the difference."""
    totals = np.rint(100 * np.cumsum([0, *(reason.score for reason in explanation.reasons)])).astype(int)
    scopes: dict[str, list] = {"local": [], "global": []}
    for reason, score in zip(explanation.reasons, np.diff(totals).tolist(), strict=True):
        places = (each[0] if each else "" for each in (reason.with_head, reason.with_rival))
        scopes[reason.scope].append([names[reason.template], score, *places])
    pairs = zip(*(tree.heads for tree in explanation.trees), strict=True)
    moved = [word for word, (one, other) in enumerate(pairs, 1) if one != other and word != explanation.word]
    return {"head": explanation.head, "rival": explanation.rival, "moved": moved, **scopes}
