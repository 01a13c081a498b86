"""Edits, with and without a parser, as the page asks for them."""

import io
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gibbsdep
from experiments.common.udtools import validation_errors
from gibbsdep.cli import main
from gibbsdep.serving import background, page_endpoints
from gibbsdep.serving.cells import Word, read_sentence, tokens_of
from gibbsdep.treebank.checked_part import checked_part
from gibbsdep.treebank.drafts import state_of
from gibbsdep.treebank.trees import is_tree


def edited(texts, name, model=None, **arguments):
    """Any question is answered with yes."""
    texts = [texts] if isinstance(texts, str) else texts
    new = [view["conllu"] for view in page_endpoints.edit(model, texts, name, arguments, True)["sentences"]]
    return new[0] if len(new) == 1 else new


def question(text, name, model=None, is_ud=True, **arguments):
    return page_endpoints.edit(model, [text], name, arguments, is_ud=is_ud).get("question")


def with_value(text, word, column, value, model=None):
    return edited(text, "set", model, word=word, column=column, value=str(value))


def approved(text):
    return edited(text, "approve", kept={})


def draft_of(model, text):
    return page_endpoints.read_text(model, text, [])["sentences"][0]["conllu"]


def conllu(text):
    lines = [line.strip() for line in text.strip().splitlines()]
    return "\n".join(line if line.startswith("#") else line.replace(" ", "\t") for line in lines) + "\n\n"


def changed_cells(old, new):
    """MISC, which has the marks, is left out."""
    old, new = ([line.split("\t")[:9] for line in text.splitlines() if "\t" in line] for text in (old, new))
    rows = zip(old, new, strict=True)
    return [cell for one, other in rows for was, cell in zip(one, other, strict=True) if was != cell]


def spelled(texts):
    return "".join(form for text in texts for form, _ in tokens_of(read_sentence(text)).values()).replace(
        " ", ""
    )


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
        ("approve", {"kept": {}}),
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
def test_a_correction_of_an_imported_tree_changes_one_line(enhanced, text_model):
    new = with_value(enhanced[1], 1, "head", 4, text_model)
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
    assert (split.forms[1:3], split.heads, split.misc[1]) == (
        ["tri", "ed"],
        [2, 0, 2, 5, 2],
        "Checked=All|SpaceAfter=No",
    )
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
        ("set", {"word": 1, "column": "id", "value": "X"}, "cannot be set"),
        ("set", {"word": 1, "column": "deps", "value": "nsubj"}, "DEPS is written"),
        ("set", {"word": 1, "column": "feats", "value": "Case=Nom Case=Acc"}, "named twice"),
        ("setForm", {"word": 1, "value": " "}, "cannot be empty"),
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


@pytest.mark.parametrize(
    ("column", "typed", "stored"),
    [
        ("feats", "Number=Sing NumType=Card|Case=Nom|", "Case=Nom|Number=Sing|NumType=Card"),
        ("feats", "number=plur PRONTYPE=prs verbform=fin", "Number=Plur|PronType=Prs|VerbForm=Fin"),
        ("feats", "Case=Nom,Acc number[psor]=sing", "Case=Acc,Nom|Number[psor]=Sing"),
        ("feats", "", "_"),
        ("upos", "noun", "NOUN"),
        ("deprel", "NSUBJ:Pass", "nsubj:pass"),
    ],
)
def test_spelling_and_order_are_mended_in_a_ud_treebank_only(enhanced, column, typed, stored):
    assert Word(read_sentence(with_value(enhanced[1], 1, column, typed)), 1)[column] == stored
    own = page_endpoints.edit(
        None, enhanced[1:], "set", {"word": 1, "column": column, "value": typed}, is_ud=False
    )
    assert Word(read_sentence(own["sentences"][0]["conllu"]), 1)[column] == (
        typed.replace(" ", "|").strip("|") or "_"
    )


@pytest.mark.parametrize(
    ("column", "value", "objection"),
    [
        ("upos", "_", "no UPOS"),
        ("upos", "VB", "'VB'"),
        ("deprel", "subject", "'subject'"),
        ("deprel", "nsubj", "subjects"),
    ],
)
def test_approval_waits_for_the_person_where_the_validator_objects(sample_test, column, value, objection):
    text = str(gibbsdep.Sentence.from_words(
        ["She", "saw", "him"], upos=["PRON", "VERB", "PRON"], heads=[2, 0, 2], labels=["nsubj", "root", "obj"]
    ))  # fmt: skip
    assert question(text, "approve", kept={}) is None
    wrong = with_value(text, 3, column, value)
    word, message = page_endpoints.show(None, wrong)["objections"][-1]
    assert word == (2 if objection == "subjects" else 3) and objection in message
    assert message in question(wrong, "approve", kept={}) and "# checked = yes" in approved(wrong)
    assert bool(question(wrong, "approve", is_ud=False, kept={})) == (value == "_")


def test_a_tree_with_no_tags_gets_an_objection_at_each_word():
    tree = gibbsdep.Sentence.from_words(["Go", "now"], heads=[0, 1], labels=["root", "advmod"])
    assert [word for word, _ in page_endpoints.show(None, str(tree))["objections"]] == [1, 2]
    assert page_endpoints.show(None, str(tree), is_ud=False)["objections"] == []


def test_approving_mends_the_order_of_features_and_answers_the_findings(enhanced):
    text = enhanced[1].replace("PRON\t_\t_", "PRON\t_\tnumber=sing|Case=Nom,Acc")
    new = read_sentence(edited(text, "approve", kept={"3": "head"}))
    assert (new.feats[0], new.misc[2]) == ("Case=Acc,Nom|Number=Sing", "Checked=Head")


def test_a_changed_sentence_must_be_approved_again_unless_an_audit_was_answered(enhanced):
    text = approved(enhanced[1])
    for new in (with_value(text, 1, "lemma", "her"), edited(text, "setForm", word=1, value="He")):
        assert (
            state_of(read_sentence(new)) == "changed" and state_of(read_sentence(approved(new))) == "checked"
        )
    assert "# checked = yes" in with_value(text, 1, "lemma", "she")
    assert "# checked = yes" in edited(text, "accept", word=4, column="deprel", value="advcl")
    assert "# checked = changed" in edited(text, "accept", word=4, column="deprel", value="nsubj")


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("guess", {}, "“She” (1), “tried” (2), “to” (3) and 1 more"),
        ("release", {"word": 3}, "values of “to” (3)?"),
        (
            "set",
            {"word": 4, "column": "head", "value": "3"},
            "“to” (3) gets the head “tried” (2) and the label xcomp.",
        ),
        ("delete", {}, "She tried to go"),
    ],
)
def test_a_persons_work_is_not_touched_unasked(enhanced, name, arguments, words):
    for text in enhanced[1], approved(enhanced[1]):
        assert words in question(text, name, **arguments)


def test_a_new_label_for_a_guessed_root_leaves_the_other_labels(text_model):
    draft = draft_of(text_model, "The dog barks at cats.")
    root = read_sentence(draft).heads.index(0) + 1
    first = read_sentence(draft).heads.index(root) + 1
    draft = with_value(draft, first, "deprel", "obj")
    assert question(draft, "set", word=root, column="deprel", value="acl") is None
    for model in (None, text_model):
        new = read_sentence(with_value(draft, root, "deprel", "acl", model))
        assert (new.labels[first - 1], new.labels[root - 1], new.misc[first - 1]) == (
            "obj",
            "acl",
            "Checked=Deprel",
        )


def test_an_enhanced_label_keeps_its_marker_and_references_follow_their_words():
    text = conllu("""
        # text = Al ran but Bo sat and sang
        1 Al _ PROPN _ _ 2 nsubj 2:nsubj Entity=(e1-person|Gloss=Al|Translit=al
        2 ran _ VERB _ _ 0 root 0:root Entity=e1)|Gloss=run|Translit=ran|Odd
        3 but _ CCONJ _ _ 7 cc 7:cc CxnElt=5:If.Then,7:If.Else
        4 Bo _ PROPN _ _ 5 nsubj 5:nsubj _
        5 sat _ VERB _ _ 2 conj 2:conj:and _
        5.1 sat _ VERB _ _ _ _ 5:conj CopyOf=5
        6 and _ CCONJ _ _ 7 cc 7:cc _
        7 sang _ VERB _ _ 5 conj 5:conj:but _""")
    assert read_sentence(edited(text, "accept", word=7, column="head", value="2")).deps[6] == "2:conj:but"
    assert read_sentence(with_value(text, 7, "deprel", "parataxis")).deps[6] == "5:parataxis"
    joined = edited(text, "joinWords", word=1)
    assert {*read_sentence(joined).misc[0].split("|")} == {
        "Entity=(e1-person)", "Gloss=Al,run", "Translit=al ran", "Odd", "Checked=All"
    }  # fmt: skip
    assert (
        "CxnElt=4:If.Then,6:If.Else" in joined and "4.1\tsat\t_\tVERB\t_\t_\t_\t_\t4:conj\tCopyOf=4" in joined
    )
    first, second = edited(text, "splitSentence", word=4, new_id="b")
    assert "CxnElt" not in first and "2:conj\tCopyOf=2" in second


@pytest.mark.parametrize("newpar", ["# newpar", "# newpar id = p|2"])
def test_comments_stay_with_their_words(enhanced, newpar):
    first = "# newdoc id = d\n# speaker = Al\n# text_en = one\n" + enhanced[1]
    second = (
        f"{newpar}\n# speaker = Bo\n# text_en = two\n"
        + edited(enhanced[0], "splitSentence", word=2, new_id="c")[1]
    )
    whole = edited([first, second], "joinSentences")
    assert whole.count("# speaker") == 1 and "# text_en = one two" in whole and "NewPar=Yes" in whole
    one, other = edited(whole, "splitSentence", word=5, new_id="c")
    assert "Bo" not in one and {*other.splitlines()[:3]} == {newpar, "# speaker = Bo", "# sent_id = c"}
    assert "NewPar" not in other and "Comments" not in other and "Al" not in other.replace("=All", "")
    _, half = edited(first, "splitSentence", word=3, new_id="c")
    assert "# speaker = Al" in half and "newdoc" not in half and "text_en" not in half
    assert edited([first, second], "delete") == "# newdoc id = d\n" + second


def test_a_join_keeps_the_ids_and_a_split_brings_them_back(enhanced):
    first, second = enhanced
    third = second.replace("# sent_id = b", "# sent_id = c|1")
    whole = edited([first, edited([second, third], "joinSentences")], "joinSentences")
    assert [misc.count("Comments=sent_id = ") for misc in read_sentence(whole).misc[8::4]] == [1, 1]

    def ids(word, **arguments):
        halves = edited(whole, "splitSentence", word=word, new_id="new", **arguments)
        return [read_sentence(each).sent_id for each in halves]

    assert (ids(9), ids(13), ids(10)) == (["a", "b"], ["a", "c|1"], ["a", "new"])
    assert ids(9, taken=["b"]) == ["a", "new"]


def test_a_typo_is_corrected_in_the_word_and_in_the_text(enhanced):
    text = enhanced[0].replace("Bo dive", "Bo\xa0 dive")
    assert read_sentence(edited(text, "setForm", word=6, value="Bob")).text == "Sue can't swim, Bob\xa0 dive."
    assert read_sentence(edited(text, "setForm", word=2, value="can")).text == read_sentence(text).text
    token = edited(text, "setForm", word=2, value="cannot", is_token=True)
    assert "2-3\tcannot\t" in token and "Sue cannot swim" in token


def test_text_without_a_model():
    text = "1\tBuy co\xadoperative milk\u200b, \u200b and \u202bשלום\u202c.\n2\tCall 👩\u200d🔬"
    one, other = (
        read_sentence(each["conllu"]) for each in page_endpoints.read_text(None, text, [])["sentences"]
    )
    assert one.forms == ["1", "Buy", "co\xadoperative", "milk\u200b", ",", "and", "\u202bשלום\u202c", "."]
    assert other.forms == ["2", "Call", "👩\u200d🔬"]


def test_a_parse_with_probabilities_opens_as_a_draft_and_is_shown_as_it_is(
    text_parser, text_model, sample_test
):
    text = str(text_parser.parse(gibbsdep.Sentence.from_words(sample_test[0].forms), confidence=True))
    view = page_endpoints.show(text_model, text)
    assert (view["conllu"], view["state"], view["checked"][0]) == (text, "draft", [])
    new = with_value(text, 1, "lemma", "mine", text_model)
    assert changed_cells(text, new) == ["mine"] and "Prob=" not in new and "# checked = no" in new


def test_no_enhanced_graph_stands_beside_a_tree_that_it_was_not_made_for(text_model, enhanced):
    gold = read_sentence(enhanced[0])
    bare = str(gold.with_parse([None] * len(gold), ["_"] * len(gold)))
    stale = "# checked = no\n" + str(gold.with_parse([0, *[1] * 7], ["root", *["dep"] * 7]))
    for text in (
        page_endpoints.show(text_model, bare)["conllu"],
        draft_of(text_model, bare),
        approved(stale),
    ):
        assert {*read_sentence(text).deps} == {"_"} and "6.1" not in text
    assert read_sentence(with_value(bare, 1, "lemma", "Su")).deps == gold.deps
    again = read_sentence(edited(enhanced[0], "guess", text_model))
    assert all(
        f"{head}:{label}" in deps
        for head, label, deps in zip(again.heads, again.labels, again.deps, strict=True)
    )


def test_a_weaker_model_replaces_no_guess_until_it_is_asked(text_model, weak_model):
    own = draft_of(text_model, "The old man saw a dog near the house.")
    foreign = "".join(line for line in own.splitlines(keepends=True) if "draft_" not in line)
    for draft in own, foreign:
        assert page_endpoints.show(weak_model, draft)["conllu"] == draft
        for column, value in ("lemma", "a"), ("upos", "X"), ("head", "6"), ("deprel", "dep"):
            assert changed_cells(draft, with_value(draft, 1, column, value, weak_model)) == [value]
        assert len(changed_cells(draft, edited(draft, "guess", weak_model))) > 3
        followed = with_value(draft, 3, "head", 0, text_model)  # its own maker follows
        assert changed_cells(with_value(draft, 3, "head", 0), followed)
        assert changed_cells(draft, with_value(draft, 3, "feats", "Case=Nom", text_model)) == ["Case=Nom"]


def test_a_few_lemmas_teach_none(sample_train):
    bare = [replace(each, lemmas=["_"] * len(each), feats=["_"] * len(each)) for each in sample_train[:4]]
    texts = [
        with_value(str(bare[0]), 1, "lemma", "x"),
        with_value(str(bare[1]), 1, "feats", "A=B"),
        *map(str, bare[2:]),
    ]
    model, _ = background.train_on_checked(texts, {})
    text = draft_of(None, "It was the dogs.")
    draft = read_sentence(background.parse_all(model, [text], False)[text][0])
    assert {*draft.lemmas, *draft.feats} == {"_"} and "_" not in draft.upos


def test_a_draft_is_what_parse_gives_and_follows_a_pin_as_given_does(text_parser, text_model, sample_test):
    followed = 0
    for gold in sample_test[:12]:
        draft = page_endpoints.show(text_model, str(bare := gibbsdep.Sentence.from_words(gold.forms)))[
            "conllu"
        ]
        before, parsed = read_sentence(draft), text_parser.parse(bare)
        assert (before.heads, before.labels, before.upos) == (parsed.heads, parsed.labels, parsed.upos)
        for word in [row + 1 for row, head in enumerate(gold.heads) if head != parsed.heads[row]][:1]:
            after = read_sentence(with_value(draft, word, "head", gold.heads[word - 1], text_model))
            truth = text_parser.posterior(bare).given(heads={word: gold.heads[word - 1]}).best()
            assert (after.heads, after.labels) == (truth.heads, truth.labels)
            followed += after.labels != before.labels
    assert followed


def test_the_parser_never_changes_what_is_checked(text_model):
    pins = [
        (2, "upos", "ODD"),
        (1, "lemma", "thee"),
        (3, "feats", "_"),
        (1, "deprel", "my:own"),
        (4, "head", 1),
    ]
    text = draft_of(text_model, "The dog barks at cats.")
    for pin in pins:
        text = with_value(text, *pin, text_model)
    for shown in (
        text,
        page_endpoints.show(text_model, text)["conllu"],
        edited(text, "guess", text_model),
    ):
        assert all(Word(read_sentence(shown), word)[column] == value for word, column, value in pins)
    assert read_sentence(edited(text, "release", text_model, word=2)).upos[1] == "NOUN"


def test_a_pinned_tag_takes_the_other_tags_with_it(text_model):
    draft = draft_of(text_model, "They like the work.")
    before, after = read_sentence(draft), read_sentence(with_value(draft, 4, "upos", "VERB", text_model))
    assert (before.upos[3], after.upos[3]) == ("NOUN", "VERB") and "VerbForm=" in after.feats[3]


def test_candidates_are_ranked_as_if_the_cell_were_not_pinned(text_model):
    draft = draft_of(text_model, "The dog barks.")
    for column, pinned, best in ("head", 3, "2"), ("deprel", "obj", "det"), ("upos", "X", "DET"):
        text = with_value(draft, 1, column, pinned, text_model)
        assert page_endpoints.candidates(text_model, text, 1, column)["candidates"][0][0] == best


def test_an_edit_goes_through_where_the_parser_cannot_follow(text_model):
    cycle = "1\ta\t_\t_\t_\t_\t2\tdep\t_\t_\n2\tb\t_\t_\t_\t_\t1\tdep\t_\t_\n3\tc\t_\t_\t_\t_\t_\t_\t_\t_\n\n"
    with pytest.warns(gibbsdep.GibbsdepWarning, match="not parsed.*cycle"):
        new = with_value(cycle, 3, "upos", "X", text_model)
    assert read_sentence(new).upos[2] == "X"
    assert is_tree(read_sentence(with_value(new, 1, "head", 3, text_model)).heads)


def test_a_draft_that_another_editor_has_changed_is_left_alone(text_model):
    altered = draft_of(text_model, "The dog barks.").replace("\tdet\t", "\tamod\t")
    assert state_of(read_sentence(altered)) == "altered"
    new = with_value(altered, 2, "lemma", "hound", text_model)
    assert read_sentence(new).labels[0] == "amod" and state_of(read_sentence(new)) == "altered"
    assert read_sentence(edited(new, "guess", text_model)).labels[0] == "det"


def test_only_a_whole_tree_can_be_approved(text_model):
    with pytest.raises(gibbsdep.GibbsdepError, match="word 1 'Hello' has no head"):
        approved(draft_of(None, "Hello, you."))
    text = approved(with_value(draft_of(text_model, "Hello, you."), 1, "upos", "X", text_model))
    assert "# checked = yes" in text and "Checked=" not in text and "draft_" not in text


def test_training_sees_none_of_the_guesses(text_model, sample_test, tmp_path, capsys):
    guessed = with_value(draft_of(text_model, "The dog barks."), 1, "head", 2, text_model)
    tagged = sample_test[0].with_parse([None] * len(sample_test[0]), ["_"] * len(sample_test[0]))
    partial = with_value(str(tagged), 2, "head", 0, text_model)
    texts = [guessed, partial, approved(guessed), str(sample_test[1]), str(tagged)]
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
