"""The explanations that a page carries: which words get one, and in what form."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.display.page.records import SCALE, WRONG_HEAD, Record, StringTable
from gibbsdep.posterior import Posterior

#: As in `assets/sentence.js`: a word whose head is less likely than this is in doubt.
_SURE = 0.9
_REASONS_SHOWN = 4
#: An explanation takes time in proportion to `_OVERHEAD` + its sentence's length; `_BUDGET` bounds the sum.
_BUDGET, _OVERHEAD = 250_000, 30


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


def add_explanations(
    records: dict[int, Record],
    requests: Sequence[ExplanationRequest],
    posterior_at: Callable[[int], Posterior],
    strings: StringTable,
    advance: Callable[[int], None],
) -> None:
    """Add the explanations for the first of the `requests`, as many as the budget allows."""
    chosen: dict[int, list[ExplanationRequest]] = defaultdict(list)
    spent = 0
    for request in requests:
        spent += _OVERHEAD + len(records[request.position]["forms"])
        if spent > _BUDGET:
            break
        chosen[request.position].append(request)
    for position, record in records.items():
        if position in chosen:
            posterior = posterior_at(position)
            for _, word, head, rival, _ in chosen[position]:
                record["explanations"][word] = explanation_record(posterior, word, head, rival, strings)
        advance(1)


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
