"""Learning how multiword tokens come apart: rules for those that follow a pattern, and a list of the rest."""

import functools
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from gibbsdep.numerics.saved import by_frequency
from gibbsdep.tokenising.boundaries import LONGEST_EDIT, MOST_RULES, PLAIN_CUT, SplitRule
from gibbsdep.tokenising.characters import folded
from gibbsdep.tokenising.contractions import MOST_WORDS_IN_CONTRACTION
from gibbsdep.tokenising.words import MOST_WORDS_IN_TOKEN

#: A token and its words, folded: in lower case, and with every digit as 0.
Spelling = tuple[str, tuple[str, ...]]
#: The rule at each boundary of a token, with the place in the token where it applies.
Cuts = tuple[tuple[int, SplitRule], ...]

#: A rule that changes letters must be productive: so many tokens that occur only once must need it.
_LEAST_SUPPORT = 3
#: If at most this share of multiword tokens differ from their joined words, then those among them that occur
#: fewer than `_LEAST_SURE_COUNT` times are taken for errors of annotation.
_NOISE = 0.05
_LEAST_SURE_COUNT = 3


class MultiwordSplits(NamedTuple):
    rules: tuple[SplitRule, ...]
    cuts: dict[Spelling, Cuts]
    #: The commonest words of each token that the rules do not explain.
    listed: dict[str, tuple[str, ...]]


def spelling_of(form: str, words: Iterable[str]) -> Spelling:
    return folded(form), tuple(map(folded, words))


def learn_multiwords(counts: Counter[Spelling]) -> MultiwordSplits:
    irregular = {spelling for spelling in counts if spelling[0] != "".join(spelling[1])}
    is_noise = len(irregular) <= _NOISE * len(counts)
    cuts = {spelling: found for spelling in counts if (found := align(*spelling))}
    support = Counter(rule for spelling in cuts if counts[spelling] == 1 for _, rule in cuts[spelling])
    rules = [PLAIN_CUT] if len(irregular) < len(counts) else []
    if not is_noise:
        rules += [
            rule for rule in by_frequency(support) if support[rule] >= _LEAST_SUPPORT and rule != PLAIN_CUT
        ]
    rules = rules[:MOST_RULES]
    explained = {}
    listed: dict[str, tuple[str, ...]] = {}
    for spelling, count in counts.most_common():
        found = cuts.get(spelling, ())
        if found and all(rule in rules for _, rule in found):
            explained[spelling] = found
        elif is_noise and count < _LEAST_SURE_COUNT:
            explained[spelling] = tuple((place, PLAIN_CUT) for place, _ in found)
        elif _can_be_listed(*spelling):
            listed.setdefault(*spelling)
    if any(rule == PLAIN_CUT for found in explained.values() for _, rule in found) and PLAIN_CUT not in rules:
        rules.append(PLAIN_CUT)
    return MultiwordSplits(tuple(rules), explained, dict(sorted(listed.items())))


def _can_be_listed(token: str, words: tuple[str, ...]) -> bool:
    """Digits are folded, so a listed word could not give the right ones."""
    is_plain = all(part.split() == [part] and "0" not in part for part in (token, *words))
    return is_plain and len(words) <= MOST_WORDS_IN_CONTRACTION


def align(token: str, words: tuple[str, ...]) -> Cuts:
    """The cuts that make the words from the token with the fewest changed letters; none if there is no way.

    Every word keeps at least one letter of the token.
    """

    @functools.cache
    def best_from(index: int, added: int, start: int) -> tuple[int, Cuts] | None:
        """The cost and the cuts if word `index`, but for its first `added` letters, stands at `start`."""
        word = words[index][added:]
        if index == len(words) - 1:
            return (0, ()) if word and token[start:] == word else None
        ways = []
        for kept in range(len(word), max(len(word) - LONGEST_EDIT, 1) - 1, -1):
            if not token.startswith(word[:kept], start):
                continue
            place = start + kept
            for dropped in range(LONGEST_EDIT + 1):
                for next_added in range(LONGEST_EDIT + 1):
                    rule = SplitRule(
                        token[place : place + dropped], word[kept:], words[index + 1][:next_added]
                    )
                    if _is_sound(rule) and (rest := best_from(index + 1, next_added, place + dropped)):
                        ways.append((rest[0] + len("".join(rule)), ((place, rule), *rest[1])))
        return min(ways, key=lambda way: way[0], default=None)

    best = best_from(0, 0, 0) if len(words) <= MOST_WORDS_IN_TOKEN and " " not in token else None
    return best[1] if best else ()


def _is_sound(rule: SplitRule) -> bool:
    letters = "".join(rule)
    return letters.isprintable() and " " not in letters and "0" not in letters
