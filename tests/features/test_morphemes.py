import dataclasses

from gibbsdep import Sentence
from gibbsdep.features import token_attributes as layout
from gibbsdep.features.encoder import WordEncoder
from gibbsdep.features.lexicon import morphemes
from gibbsdep.training.lexicon import learn_lexicon

KOREAN = Sentence.from_words(
    ["개가", "개를", "새가", "본다"],
    lemmas=["개+가", "개+를", "새+가", "보+ㄴ다"],
    upos=["NOUN", "NOUN", "NOUN", "VERB"],
    xpos=["NNG+JKS", "NNG+JKO", "NNG+JKS", "VV+EF"],
    heads=[4, 4, 4, 0],
)


def likenesses(lexicon, view):
    """Whether the first word looks like the second, and like the third."""
    words = WordEncoder(lexicon).encode([KOREAN])
    first, second, third = words.rows[words.roots[0] + 1 :][:3, view].tolist()
    return first == second, first == third


def test_a_stem_and_its_ending_are_seen_apart():
    lexicon = learn_lexicon([KOREAN])
    assert likenesses(lexicon, layout.LEMMA) == (True, False)
    assert likenesses(lexicon, layout.LEXICAL) == likenesses(lexicon, layout.FEATS) == (False, True)


def test_a_model_that_was_trained_without_them_sees_whole_words(sample_train):
    assert not learn_lexicon(sample_train).has_morphemes
    lexicon = dataclasses.replace(learn_lexicon([KOREAN]), has_morphemes=False)
    assert likenesses(lexicon, layout.LEMMA) == (False, False)
    assert likenesses(lexicon, layout.LEXICAL) == (True, True)


def test_a_plus_sign_may_be_a_word():
    assert [morphemes(each) for each in ("+", "C++", "a+b")] == [["+"], ["C++"], ["a", "b"]]
