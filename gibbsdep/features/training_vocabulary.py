"""The values that training saw in each column, as far as a model's lexicon records them."""

from gibbsdep.features.lexicon import Lexicon, attribute_of, feat_items, fold

#: The share of running text that function words make up, in a language with few of them.
_FUNCTION_WORD_SHARE = 0.3
_ASSUMED_NOVELTY = {"upos": 0.0, "xpos": 0.02, "feats": 0.01}


class TrainingVocabulary:
    """A format-1 lexicon lists neither forms nor FEATS, so they are gathered from its other tables."""

    def __init__(self, lexicon: Lexicon) -> None:
        self._lexicon = lexicon
        feats = lexicon.feat_values or sorted(
            {item for key in lexicon.usual_fine_tags for item in feat_items(key.rpartition("\t")[2])}
        )
        self._listed = {"upos": lexicon.tags, "xpos": lexicon.fine_tags, "feats": feats or lexicon.attributes}
        self._known = {column: set(values) for column, values in self._listed.items()}
        self._has_only_attributes = not feats
        self.novelty = _ASSUMED_NOVELTY | lexicon.novelty
        if lexicon.form_shares:
            self.common_words = {*map(fold, lexicon.form_shares)}
            self.common_share = sum(lexicon.form_shares.values())
        else:
            lemmas = {entry.partition("\t")[2] for entry in lexicon.function_words}
            forms = {key.partition("\t")[0] for key, lemma in lexicon.usual_lemmas.items() if lemma in lemmas}
            self.common_words = {fold(word) for word in lemmas | forms if word[:1].isalpha()}
            self.common_share = _FUNCTION_WORD_SHARE if len(self.common_words) >= 20 else 0.0

    def unknown(self, column: str, values: set[str]) -> set[str]:
        """Those of `values` that training did not see; for `upos`, `xpos` and `feats`."""
        known = self._known[column]
        if column != "feats":
            return values - known
        if self._has_only_attributes:
            return {
                each for each in values if known and known.isdisjoint(map(attribute_of, feat_items(each)))
            }
        return {each for each in values if not known.issuperset(feat_items(each))}

    def may_be_everywhere(self, column: str, value: str) -> bool:
        """Whether training, too, may have given this one value to all sorts of words."""
        if column == "lemma":
            return value.lower() in self._lexicon.usual_lemmas.values()
        return len(self._known[column]) < 5

    def examples(self, column: str) -> list[str]:
        values = self._listed[column]
        return values[:: 1 + len(values) // 3] if column == "xpos" else values[:3]
