"""How a caller learns that a search gave no tree, or one that may not be the best."""

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping

from gibbsdep.decoding import NoTreeError, Solution
from gibbsdep.errors import GibbsdepWarning
from gibbsdep.treebank.sentence import Sentence

_REMEDY = "; a longer time limit may help"
_SUMMARIES = {
    "not_proven_optimal": "not proven optimal",
    "timed_out": "cut short by the time limit",
    "breaks_constraints": "left in breach of the constraints",
}


def record(solution: Solution, sentence: Sentence, counts: Counter[str] | None) -> None:
    """Add to `counts`. Without them, warn of a search that was cut short."""
    if counts is not None:
        faults = not solution.proven_optimal, solution.timed_out, not solution.obeys_constraints
        counts.update(key for key, applies in zip(_SUMMARIES, faults, strict=True) if applies)
    elif solution.timed_out:
        effect = "may not be the best" if solution.obeys_constraints else "breaks a constraint"
        message = f"{_naming(sentence)} ran out of time, and its tree {effect}{_REMEDY}"
        warnings.warn(message, GibbsdepWarning, stacklevel=2)


def summary(counts: Mapping[str, int]) -> Iterator[str]:
    total = counts.get("sentences", 0)
    for key, what in _SUMMARIES.items():
        if count := counts.get(key):
            yield f"{what}: {count:,} of {total:,} sentence{'s' * (total != 1)}"


def no_tree(sentence: Sentence, demand: str, has_given: bool) -> NoTreeError:
    given = " keeps the given heads and labels and" if has_given else ""
    suspects = "HEAD, DEPREL and the tags" if has_given else "the tags and the model's labels"
    return NoTreeError(
        f"{_naming(sentence)} has no tree that{given} {demand}; check {suspects}, or ask for less"
    )


def _naming(sentence: Sentence) -> str:
    name = sentence.sent_id or " ".join(sentence.forms[:6]) + " …" * (len(sentence) > 6)
    return f"{sentence.place}: the sentence {name[:100]!r}"
