"""Keeping a treebank's typos from becoming rules: `doctor` + `s` for `doctor's` must not split plurals."""

from collections import Counter
from itertools import pairwise

from gibbsdep.tokenising.training.spacing import GoldToken, SpacedSentence

#: A mistyped token stays split only if its words follow each other so often, with or without an apostrophe.
_LEAST_USUAL = 5
#: And so many times more for each time that the treebank has the token as one word.
_WEIGHT_OF_WORD = 20


def without_typos(sentences: list[SpacedSentence]) -> list[SpacedSentence]:
    """Make one word of a mistyped token, unless it is seldom a word and stands for a usual pair, like `dont`.

    It is mistyped if the treebank says so, or if its last word usually has an apostrophe that it lacks.
    """
    tokens = [token for sentence in sentences for token in sentence.tokens]
    words = [word.lower().replace("’", "'") for token in tokens for word in token.words]
    counts, pairs = Counter(words), Counter(pairwise(word.replace("'", "") for word in words))
    bare = {word.replace("'", ""): count for word, count in reversed(counts.most_common()) if "'" in word}

    def lacks_apostrophe(word: str) -> bool:
        return word.isalpha() and bare.get(word.lower(), 0) > counts[word.lower()]

    def is_misleading(form: str, parts: tuple[str, ...]) -> bool:
        meant = pairs[parts[0].lower(), parts[1].lower()]
        return meant < _LEAST_USUAL + _WEIGHT_OF_WORD * counts[form.lower()]

    def mended(tokens: list[GoldToken]) -> list[GoldToken]:
        kept: list[GoldToken] = []
        for token in tokens:
            is_attached = bool(kept) and not kept[-1].is_spaced and kept[-1].form.isalpha()
            if len(token.words) > 1:
                is_typo = token.is_typo or lacks_apostrophe(token.words[-1])
                if is_typo and is_misleading(token.form, token.words):
                    token = token._replace(words=(token.form,), tags=token.tags[:1])
            elif is_attached and lacks_apostrophe(token.form):  # in a treebank without multiword tokens
                form = kept[-1].form + token.form
                if is_misleading(form, (kept[-1].form, token.form)):
                    token = GoldToken(form, (form,), kept.pop().tags[:1], token.is_spaced)
            kept.append(token)
        return kept

    return [sentence._replace(tokens=mended(sentence.tokens)) for sentence in sentences]
