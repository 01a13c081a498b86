"""Finding the forms of a user's lexicon in a text, where the model would split them."""

from bisect import bisect
from collections.abc import Collection, Iterator, Sequence

import regex

from gibbsdep.treebank.user_lexicon import listed_spelling

_UNSPACED = r"\p{Line_Break=ID}\p{Line_Break=CJ}\p{Line_Break=SA}"
_LETTER = rf"[[\p{{L}}\p{{N}}]--[{_UNSPACED}]]"
#: A form is made of these, so none is found inside a longer word, unless the script has no spaces.
_ATOM = regex.compile(rf"(?V1){_LETTER}[{_LETTER}\p{{M}}\p{{Cf}}]*|(?!\s)\X")
_HAS_LETTER = regex.compile(f"(?V1){_LETTER}")


class ListedForms:
    """A form is also found with a first capital, or in capitals."""

    def __init__(self, forms: Collection[str]) -> None:
        self._forms = {each for form in forms for each in (form, form[0].upper() + form[1:], form.upper())}
        self.abbreviations = frozenset(form for form in forms if form.endswith("."))
        self._beginnings = {form[: atom.end()] for form in self._forms for atom in _ATOM.finditer(form)}

    def spans_in(self, text: str, words: Sequence[tuple[int, int, bool]]) -> Iterator[tuple[int, int]]:
        """Give the longest forms, from left to right, that may take the place of the model's `words`.

        Each of those has its start, its end, and whether the treebank has it.
        """
        starts = [start for start, _, _ in words]

        def may_replace(start: int, end: int) -> bool:
            first, last = (words[bisect(starts, at) - 1] for at in (start, end - 1))
            if first == last:
                return first[:2] == (start, end)
            return may_lose(first, text[first[0] : start]) and may_lose(last, text[end : last[1]])

        def may_lose(word: tuple[int, int, bool], part: str) -> bool:
            """`won` may not be cut out of `won't`, nor may a known Chinese word be cut."""
            is_known = word[2] or text[word[0] : word[1]] in self._forms
            return not (_HAS_LETTER.search(part) or (is_known and part.isalpha()))

        atoms, done = [atom.span() for atom in _ATOM.finditer(text)], 0
        for first, (start, _) in enumerate(atoms):
            if start < done:
                continue
            for last in range(first, len(atoms)):
                end = atoms[last][1]
                if (spelling := listed_spelling(text[start:end])) not in self._beginnings:
                    break
                if spelling in self._forms and may_replace(start, end):
                    done = end
            if done > start:
                yield start, done
