"""Whether a sentence's heads, some of which may be unknown, can be part of a tree."""

from gibbsdep.treebank.problems import sentence_error
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.trees import find_cycles

_MOST_NAMED = 8


def check_heads(sentence: Sentence, single_root: bool = False) -> None:
    remedy = "correct the HEAD column, or put _ where the head is unknown"
    for word, head in enumerate(sentence.heads, 1):
        if head is not None and not 0 <= head <= len(sentence):
            cause = (
                f"word {name_words(sentence, [word])} has HEAD {head}, out of range for {len(sentence)} words"
            )
            raise sentence_error(sentence, f"{cause}; {remedy}", word)
    for cycle in find_cycles(sentence.heads):
        named = name_words(sentence, cycle)
        cause = (
            f"the heads of words {named} form a cycle"
            if cycle[1:]
            else f"word {named} is its own head (a cycle)"
        )
        raise sentence_error(sentence, f"{cause}; {remedy}", cycle[0])
    roots = [word for word, head in enumerate(sentence.heads, 1) if head == 0]
    if single_root and len(roots) > 1:
        cause = f"words {name_words(sentence, roots)} all have HEAD 0, and this model allows one root"
        raise sentence_error(sentence, f"{cause}; {remedy}", roots[1])


def name_words(sentence: Sentence, words: list[int]) -> str:
    names = [f"{word} {sentence.forms[word - 1]!r:.40}" for word in words[:_MOST_NAMED]]
    return ", ".join(names) + (" …" if words[_MOST_NAMED:] else "")


def place_of(sentence: Sentence, word: int) -> str:
    return f"{sentence.source}:{sentence.line_of(word)}" if sentence.source else sentence.place
