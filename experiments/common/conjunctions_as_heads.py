"""Universal Dependencies' coordination, annotated as in the Prague treebank: the conjunction is the head."""

from gibbsdep import Sentence


def with_conjunctions_as_heads(sentence: Sentence) -> Sentence:
    """The last conjunction, or else the last mark between the conjuncts, takes the first conjunct's place.

    All conjuncts, and the other conjunctions and marks between them, hang from it. Modifiers stay put.
    """
    heads, labels = [0, *sentence.heads], ["", *sentence.labels]
    kinds, words = [label.partition(":")[0] for label in labels], range(1, len(heads))
    for first in words:
        later = [word for word in words if heads[word] == first and kinds[word] == "conj" and word > first]
        conjuncts = [first, *later]
        links = [
            word
            for word in range(first + 1, conjuncts[-1])
            if heads[word] in conjuncts and kinds[word] in ("cc", "punct")
            if heads[word] == first or word < (heads[word] or 0)
        ]
        if later and links:
            leader = max(links, key=lambda word: (kinds[word] == "cc", word))
            heads[leader], labels[leader], kinds[leader] = heads[first], labels[first], "coordination"
            for word in {*conjuncts, *links} - {leader}:
                heads[word] = leader
            labels[first] = "conj"
    return sentence.with_parse(heads[1:], labels[1:])
