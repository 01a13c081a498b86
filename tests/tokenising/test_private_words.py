import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gibbsdep import Sentence
from gibbsdep.tokenising.addresses import find_addresses
from gibbsdep.tokenising.private_words import is_private, with_stand_ins


def sentence_of(text):
    """`|` parts two words that have no space between them."""
    words = re.findall(r"([^ |]+)(\|?)", text)
    forms = [form for form, _ in words]
    misc = ["SpaceAfter=No" if is_joined else "_" for _, is_joined in words]
    return replace(Sentence.from_words(forms, lemmas=forms), misc=misc)


@pytest.mark.parametrize(
    "private",
    [
        *("zyxwor.q@clinic.example", "Roe@CORP", "@zyxwor", "用户@例子.公司", "zyx\xadwor＠clinic"),
        *("https://clinic.example/zyxwor?id=7", "www.zyxwor.hu", "zyxwor.example", "/home/zyxwor/notes"),
        *("555-0142-4567", "5550142", "555.0142", "x35172", "12,345", "GB29NWBK6016", "٥٥٥٠١٤٢", "5５5‑0142"),
        *("(|713|) 853|-|7408", "( 713 ) 853 - 7408", "+ 33 61 23 45 67", "713 / 871 – 5119"),
        *("zyxwor . quux @ clinic . example", "zyx|-|wor|@|clinic|.|example", "Roe|@|CORP"),
        "http : / / zyxwor . example / notes",
    ],
)
def test_a_private_word_is_replaced_however_it_is_written_and_the_others_stay(private):
    old = sentence_of(f"Ask for {private} in 1999 , 20 times")
    (new,) = with_stand_ins([old])
    for column in (new.forms, new.lemmas):
        assert column[:2] + column[-5:] == ["Ask", "for", "in", "1999", ",", "20", "times"]
    for before, form, lemma in zip(old.forms[2:-5], new.forms[2:-5], new.lemmas[2:-5], strict=True):
        assert len(form) == len(before)
        if any(map(str.isalnum, before)):
            assert lemma == "_" and (form != before or before == "http")


@pytest.mark.parametrize("word", ["e.g.", "U.S.", "Ph.D.", "and/or", "@", "1999", "3.14", "2,000", "12:30"])
def test_ordinary_words_are_not_private(word):
    assert not is_private(word)


def test_a_stand_in_is_still_an_address_to_the_tokeniser():
    (new,) = with_stand_ins([sentence_of("roe@clinic.example www.roe.hu roe.com HTTP://roe.example/a")])
    assert [find_addresses(form) for form in new.forms] == [[(0, len(form))] for form in new.forms]


def test_a_private_lemma_of_another_word_is_dropped():
    old = Sentence.from_words(["him", "it", "went"], lemmas=["roe@clinic.example", "555 0142", "go"])
    assert with_stand_ins([old])[0].lemmas == ["_", "_", "go"]


def test_a_multiword_token_is_spelled_by_its_stand_ins():
    rest = "\t_" * 8
    old = replace(sentence_of("roe@clinic.example 's"), other_lines=[(0, f"1-2\troe@clinic.example’s{rest}")])
    (new,) = with_stand_ins([old])
    assert new.other_lines == [(0, f"1-2\t{new.forms[0]}'s{rest}")] and "roe" not in str(new)


@settings(derandomize=True, deadline=None, database=None, max_examples=50)
@given(
    st.data(), st.lists(st.sampled_from(["", "", " ", "-", " - ", ") ", " (", "."]), min_size=4, max_size=9)
)
def test_the_stand_in_does_not_depend_on_the_digits(data, gaps):
    def stand_in():
        number = "".join(data.draw(st.sampled_from("0123456789")) + gap for gap in [*gaps, ""])
        return str(with_stand_ins([sentence_of(f"Call {number} now")])[0])

    assert stand_in() == stand_in()
