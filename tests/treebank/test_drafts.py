import io

import pytest

import gibbsdep
from gibbsdep.treebank.drafts import checked_cells, is_draft, state_of, without_guesses

TAGS = {"lemma", "upos"}
#: The released `annotate` wrote this checksum for these words.
STORED = "# checked = no\n# draft_checksum = f4a5d7b9\n"


def sentence(comments="", first="_", second="_", head="2"):
    text = f"{comments}1\tIt\tit\tPRON\t_\t_\t{head}\texpl\t_\t{first}\n"
    text += f"2\trains\train\tVERB\t_\t_\t0\troot\t_\t{second}\n\n"
    return gibbsdep.read(io.StringIO(text))[0]


@pytest.mark.parametrize(
    ("given", "state", "has_guesses"),
    [
        (sentence(), "imported", False),
        (sentence(head="_"), "draft", False),
        (sentence(first="MyHeadProb=1"), "imported", False),
        (sentence("# checked = yes\n# tree_prob = 0.5\n", "HeadProb=0.5"), "checked", False),
        (sentence("# checked = no\n"), "draft", True),
        (sentence("# tree_prob = 0.5\n"), "draft", True),
        (sentence(second="SpaceAfter=No|HeadProb=0.5"), "draft", True),
        (sentence(first="TagProb=0.5"), "draft", True),
        (sentence(STORED), "draft", True),
        (sentence(STORED, head="0"), "altered", True),
    ],
)
def test_states(given, state, has_guesses):
    assert (state_of(given), is_draft(given)) == (state, has_guesses)


def test_only_the_marked_cells_of_a_draft_are_checked():
    draft = sentence(STORED, "Checked=Upos,Head")
    assert checked_cells(draft) == [{"upos", "head"}, set()]
    kept = without_guesses(draft)
    assert (kept.heads, kept.labels, kept.upos, kept.lemmas) == (
        [2, None],
        ["_", "_"],
        ["PRON", "_"],
        ["_", "_"],
    )


def test_nothing_in_an_altered_draft_is_checked():
    assert checked_cells(sentence(STORED, "Checked=All", head="0")) == [set(), set()]


def test_tags_that_the_parser_was_given_stay_a_persons():
    parsed = sentence("", "HeadProb=0.9|LabelProb=0.9", "TagProb=0.9|HeadProb=0.9|LabelProb=0.9")
    assert checked_cells(parsed) == [TAGS, set()]


def test_what_is_filled_in_an_unmarked_sentence_is_checked():
    assert checked_cells(sentence(head="_")) == [TAGS | {"deprel"}, TAGS | {"head", "deprel"}]
