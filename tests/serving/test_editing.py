"""Edits, with and without a parser, as the page asks for them."""

import io
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gibbsdep
from experiments.common.udtools import validation_errors
from gibbsdep.cli import main
from gibbsdep.serving import page_endpoints
from gibbsdep.serving.checked import checked_part, state_of
from gibbsdep.serving.rows import EditableSentence, read_sentence
from gibbsdep.treebank.trees import is_tree


def edited(texts, name, parser=None, **arguments):
    texts = [texts] if isinstance(texts, str) else texts
    new = [view["conllu"] for view in page_endpoints.edit(parser, texts, name, arguments)["sentences"]]
    return new if new[1:] else new[0]


def with_value(text, word, column, value, parser=None):
    return edited(text, "set", parser, word=word, column=column, value=str(value))


def draft_of(parser, text):
    return page_endpoints.read_text(parser, text)["sentences"][0]["conllu"]


def spelled(texts):
    tokens = (token for text in texts for token, _ in EditableSentence.of(read_sentence(text)).tokens())
    return "".join(token.form for token in tokens).replace(" ", "")


def apply_step(texts, step):
    """One of a few kinds of edit, at places that three numbers pick."""
    kind, index, one, other = step
    index %= len(texts)
    sentence = read_sentence(texts[index])
    word, head = one % len(sentence) + 1, other % (len(sentence) + 1)
    form = sentence.forms[word - 1]
    name, arguments = [
        ("set", {"word": word, "column": "head", "value": str(head)}),
        ("set", {"word": word, "column": "deprel", "value": ["obj", "root"][other % 2]}),
        ("splitWord", {"word": word, "forms": f"{form[:1]} {form[1:]}".split(), "multiword": other % 2 == 0}),
        ("joinWords", {"word": word}),
        ("splitSentence", {"word": word, "new_id": f"new{len(texts)}-{one}-{other}"}),
        ("joinSentences", {}),
        ("approve", {}),
    ][kind]
    end = index + 1 + (name == "joinSentences")
    with suppress(gibbsdep.GibbsdepError):
        new = edited(texts[index:end], name, **arguments)
        texts[index:end] = [new] if isinstance(new, str) else new


@pytest.mark.parametrize("has_deps", [True, False])
def test_any_edits_keep_the_text_and_give_valid_conllu(enhanced, sample_test, tmp_path, has_deps):
    start, results = enhanced if has_deps else [*map(str, sample_test[:2])], []

    @settings(derandomize=True, deadline=None, max_examples=120, database=None)
    @given(st.lists(st.tuples(st.integers(0, 6), *[st.integers(0, 30)] * 3), min_size=3, max_size=10))
    def check(steps):
        texts = [*start]
        for step in steps:
            apply_step(texts, step)
        assert spelled(texts) == spelled(start)
        assert all(is_tree(read_sentence(text).heads, single_root=True) for text in texts)
        results.extend(texts)

    check()
    assert len({*results}) > 100
    renamed = (text.replace("# sent_id = ", f"# sent_id = {number}-") for number, text in enumerate(results))
    (tmp_path / "all.conllu").write_text("".join(renamed), encoding="utf-8")
    assert not validation_errors(tmp_path / "all.conllu", 2)


@pytest.mark.filterwarnings("ignore:XPOS is empty")
def test_a_correction_of_an_imported_tree_changes_one_line(enhanced, text_parser):
    new = with_value(enhanced[1], 1, "head", 4, text_parser)
    assert {*new.splitlines()} - {*enhanced[1].splitlines()} == {
        "1\tShe\tshe\tPRON\t_\t_\t4\tnsubj\t4:nsubj|4:nsubj:xsubj\tChecked=Head"
    }


@pytest.mark.parametrize(
    ("word", "head", "heads", "labels"),
    [
        (4, 3, [2, 0, 2, 3], "nsubj root xcomp xcomp"),  # the dependent takes over the word's arc
        (4, 0, [2, 4, 4, 0], "nsubj xcomp mark root"),
        (2, 1, [0, 1, 4, 2], "root nsubj mark xcomp"),
    ],
)
def test_a_head_that_would_break_the_tree_moves_one_other_word(enhanced, word, head, heads, labels):
    tree = read_sentence(with_value(enhanced[1], word, "head", head))
    assert (tree.heads, tree.labels) == (heads, labels.split())


def test_splitting_and_joining(enhanced):
    first, second = enhanced
    assert "3-4\tto\t" in edited(second, "splitWord", word=3, forms=["t'", "a"])
    split = read_sentence(edited(second, "splitWord", word=2, forms=["tri", "ed"]))
    assert (split.forms[1:3], split.heads, split.misc[1]) == (["tri", "ed"], [2, 0, 2, 5, 2], "SpaceAfter=No")
    with pytest.raises(gibbsdep.GibbsdepError, match="cannot hold a space"):
        edited(edited(second, "joinWords", word=3), "splitWord", word=3, forms=["to", "go"], multiword=True)
    joined = read_sentence(edited(first, "joinWords", word=2))
    assert joined.forms[:3] == ["Sue", "can't", "swim"] and "2-3" not in str(joined)
    halves = [*map(read_sentence, edited(first, "splitSentence", word=6, new_id="a-2"))]
    assert [(each.sent_id, each.text, each.heads) for each in halves] == [
        ("a", "Sue can't swim,", [4, 4, 4, 0, 4]),
        ("a-2", "Bo dive.", [2, 0, 2]),
    ]
    whole = read_sentence(edited(enhanced, "joinSentences"))
    assert whole.text == "Sue can't swim, Bo dive. She tried to go"
    assert (whole.heads[9], whole.labels[9], whole.deps[8]) == (4, "parataxis", "10:nsubj|12:nsubj:xsubj")


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("set", {"word": 1, "column": "head", "value": "1"}, "its own head"),
        ("set", {"word": 1, "column": "head", "value": "99"}, "no word 99"),
        ("set", {"word": 0, "column": "upos", "value": "X"}, "no word 0"),
        ("set", {"word": 1, "column": "misc", "value": "X"}, "cannot be set"),
        ("set", {"word": 1, "column": "upos", "value": "A\tB"}, "cannot hold a space"),
        ("set", {"word": 1, "column": "lemma", "value": "a\0"}, "control character"),
        ("set", {"word": 1, "column": "feats", "value": "Nom"}, "like Case=Nom"),
        ("set", {"word": 4, "column": "deprel", "value": "obj"}, "another head first"),
        ("set", {"word": "1", "column": "upos", "value": "X"}, "malformed"),
        ("splitSentence", {"word": 3, "new_id": "c"}, "outside a multiword token"),
        ("joinWords", {"word": 1}, "multiword token"),
        ("joinSentences", {}, "malformed"),
    ],
)
def test_a_senseless_edit_is_refused(enhanced, name, arguments, message):
    with pytest.raises(gibbsdep.GibbsdepError, match=message):
        edited(enhanced[0], name, **arguments)


def test_features_are_put_in_order(enhanced):
    new = with_value(enhanced[1], 1, "feats", "Number=Sing NumType=Card|Case=Nom")
    assert read_sentence(new).feats[0] == "Case=Nom|Number=Sing|NumType=Card"


def test_a_draft_is_what_parse_gives_and_follows_a_pin_as_given_does(text_parser, sample_test):
    followed = 0
    for gold in sample_test[:12]:
        draft = page_endpoints.show(text_parser, str(bare := gibbsdep.Sentence.from_words(gold.forms)))[
            "conllu"
        ]
        before, parsed = read_sentence(draft), text_parser.parse(bare)
        assert (before.heads, before.labels, before.upos) == (parsed.heads, parsed.labels, parsed.upos)
        for word in [row + 1 for row, head in enumerate(gold.heads) if head != parsed.heads[row]][:1]:
            after = read_sentence(with_value(draft, word, "head", gold.heads[word - 1], text_parser))
            truth = text_parser.posterior(bare).given(heads={word: gold.heads[word - 1]}).best()
            assert (after.heads, after.labels) == (truth.heads, truth.labels)
            followed += after.labels != before.labels
    assert followed


def test_the_parser_never_changes_what_is_checked(text_parser):
    pins = [
        (2, "upos", "ODD"),
        (1, "lemma", "thee"),
        (3, "feats", "_"),
        (1, "deprel", "my:own"),
        (4, "head", 1),
    ]
    text = draft_of(text_parser, "The dog barks at cats.")
    for pin in pins:
        text = with_value(text, *pin, text_parser)
    for shown in (
        text,
        page_endpoints.show(text_parser, text)["conllu"],
        edited(text, "markAsGuessed", text_parser),
    ):
        words = EditableSentence.of(read_sentence(shown)).words
        assert [getattr(words[word - 1], column) for word, column, _ in pins] == [str(pin[2]) for pin in pins]
    assert read_sentence(edited(text, "release", text_parser, word=2)).upos[1] == "NOUN"


def test_a_pinned_tag_takes_the_other_tags_with_it(text_parser):
    draft = draft_of(text_parser, "They like the work.")
    before, after = read_sentence(draft), read_sentence(with_value(draft, 4, "upos", "VERB", text_parser))
    assert (before.upos[3], after.upos[3]) == ("NOUN", "VERB") and "VerbForm=" in after.feats[3]


def test_candidates_are_ranked_as_if_the_cell_were_not_pinned(text_parser):
    draft = draft_of(text_parser, "The dog barks.")
    for column, pinned, best in ("head", 3, "2"), ("deprel", "obj", "det"), ("upos", "X", "DET"):
        text = with_value(draft, 1, column, pinned, text_parser)
        assert page_endpoints.candidates(text_parser, text, 1, column)["candidates"][0][0] == best


def test_an_edit_goes_through_where_the_parser_cannot_follow(text_parser):
    cycle = "1\ta\t_\t_\t_\t_\t2\tdep\t_\t_\n2\tb\t_\t_\t_\t_\t1\tdep\t_\t_\n3\tc\t_\t_\t_\t_\t_\t_\t_\t_\n\n"
    with pytest.warns(gibbsdep.GibbsdepWarning, match="not parsed.*cycle"):
        new = with_value(cycle, 3, "upos", "X", text_parser)
    assert read_sentence(new).upos[2] == "X"
    assert is_tree(read_sentence(with_value(new, 1, "head", 3, text_parser)).heads)


def test_a_draft_that_another_editor_has_changed_is_left_alone(text_parser):
    altered = draft_of(text_parser, "The dog barks.").replace("\tdet\t", "\tamod\t")
    assert state_of(read_sentence(altered)) == "altered"
    new = with_value(altered, 2, "lemma", "hound", text_parser)
    assert read_sentence(new).labels[0] == "amod" and state_of(read_sentence(new)) == "altered"
    assert read_sentence(edited(new, "markAsGuessed", text_parser)).labels[0] == "det"


def test_only_a_whole_tree_can_be_approved(text_parser):
    with pytest.raises(gibbsdep.GibbsdepError, match="word 1 'Hello' has no HEAD"):
        edited(draft_of(None, "Hello, you."), "approve")
    approved = edited(
        with_value(draft_of(text_parser, "Hello, you."), 1, "upos", "X", text_parser), "approve"
    )
    assert "# checked = yes" in approved and "Checked=" not in approved and "checksum" not in approved


def test_training_sees_none_of_the_guesses(text_parser, sample_test, tmp_path, capsys):
    guessed = with_value(draft_of(text_parser, "The dog barks."), 1, "head", 2, text_parser)
    tagged = sample_test[0].with_parse([None] * len(sample_test[0]), ["_"] * len(sample_test[0]))
    partial = with_value(str(tagged), 2, "head", 0, text_parser)
    texts = [guessed, partial, edited(guessed, "approve"), str(sample_test[1]), str(tagged)]
    kept = checked_part(gibbsdep.read(io.StringIO("".join(texts))))
    assert [each.heads for each in kept] == [
        [None, 0] + [None] * (len(tagged) - 2),
        read_sentence(guessed).heads,
        sample_test[1].heads,
    ]
    command = [
        "train",
        str(tmp_path / "in.conllu"),
        "--checked-only",
        "--parser-only",
        "-o",
        str(tmp_path / "m"),
    ]
    for content, status, message in (texts, 0, "Sentences: 3."), ([guessed], 1, "no sentence is checked"):
        (tmp_path / "in.conllu").write_text("".join(content), encoding="utf-8")
        assert main(command) == status and message in capsys.readouterr().err
