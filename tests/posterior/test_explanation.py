import dataclasses

import numpy as np
import pytest

import gibbsdep
from gibbsdep.features.arcs import Arcs, score_arcs
from gibbsdep.features.templates import GLOBAL_PARTS
from gibbsdep.inference import stages
from gibbsdep.model.model import Model
from gibbsdep.parser import model_of
from gibbsdep.sampling.candidates import Candidates, all_arcs
from gibbsdep.sampling.listing import list_configuration, make_listing
from gibbsdep.treebank.trees import is_tree


def rescored(posterior, tree, local=False):
    """The whole tree's score, with Q normalised over all heads."""
    model, words, rows = posterior._model.parser, posterior._analysis.words, np.arange(len(tree))
    heads = np.array(tree.heads, np.int32)
    labels = np.array([model.label_numbers[label] for label in tree.labels], np.int32)
    log_q = stages.score_heads(model, model.encoder.encode([tree]), all_arcs(words.starts)).scores
    arcs = Arcs(np.arange(len(tree) + 1), heads, log_q.reshape(len(tree), -1)[rows, heads])
    if local:
        return arcs.scores.sum(dtype=float)
    guesses = stages.guess_labels(model, words, arcs)[rows, labels]
    candidates = Candidates(arcs.starts, rows.astype(np.int32), heads, labels, arcs.scores, guesses)
    chain = stages.prepare_chain(model, words, arcs, candidates)
    list_configuration(chain, 0, rows, listing := make_listing(chain))
    values = chain.weights.values[listing.keys[: listing.size[0]] >> chain.weights.shift]
    own = score_arcs(model.tables.arc, chain.weights, words, all_arcs(words.starts)).reshape(len(tree), -1)
    unary = stages.prior_scores(model, candidates) + own[rows, heads]
    return unary.sum(dtype=float) + chain.weights.scale * values.sum()


def some_questions(sentence, random, count):
    for word in random.integers(1, len(sentence) + 1, count).tolist():
        yield word, *random.choice([head for head in range(len(sentence) + 1) if head != word], 2).tolist()


@pytest.mark.parametrize("local", [False, True])
def test_the_reasons_sum_to_the_difference_of_two_rescorings(sample_train, sample_test, local):
    parser = gibbsdep.train(sample_train, parser_only=True, enable=GLOBAL_PARTS)
    random, pruned, parts = np.random.default_rng(0), 0, set()
    for sentence in sample_test[:12]:
        posterior = parser.posterior(sentence, local=local)
        arcs = posterior._analysis.arcs
        for word, head, rival in some_questions(sentence, random, 4):
            explanation = posterior.explain(word, head, rival)
            first, second = explanation.trees
            assert (first.heads[word - 1], second.heads[word - 1]) == (head, rival)
            assert is_tree(first.heads, True) and is_tree(second.heads, True)
            truth = rescored(posterior, first, local) - rescored(posterior, second, local)
            assert sum(reason.score for reason in explanation.reasons) == pytest.approx(truth, abs=2e-3)
            assert explanation.difference == pytest.approx(truth, abs=2e-3)
            pruned += rival not in arcs.heads[arcs.starts[word - 1] : arcs.starts[word]]
            parts |= {reason.template.partition(":")[0] for reason in explanation.reasons}
    assert pruned > 10
    assert parts == {"token"} if local else {"token", "label_guess", "arc", "sibling", "children"} <= parts


def test_each_reason_is_the_score_of_its_own_template(sample_train, sample_test):
    """Scored by a model that has that template and no other of its part. Rare parts are switched on."""
    parser = gibbsdep.train(sample_train[:60], parser_only=True, enable=GLOBAL_PARTS)
    posterior = parser.posterior(max(sample_test[:10], key=len))
    explanation, model = posterior.explain(3, 1, 9), model_of(parser).parser
    checked = set()
    for reason in explanation.reasons:
        template = next((each for each in model.templates if each.name == reason.template), None)
        if template and template.part not in checked:
            checked.add(template.part)
            totals = []
            for templates in (model.templates, tuple(each for each in model.templates if each != template)):
                posterior._model = Model(dataclasses.replace(model, templates=templates))
                totals.append(np.subtract(*(rescored(posterior, tree) for tree in explanation.trees)))
            assert reason.score == pytest.approx(totals[0] - totals[1], abs=2e-3), reason.template
    assert {"token", "arc", "ancestor"} <= checked
    assert len(checked & set(GLOBAL_PARTS)) > 6


def test_a_score_from_outside_the_templates_gets_a_row(parser, sample_test, monkeypatch):
    posterior, score_heads = parser.posterior(sample_test[0], local=True), stages.score_heads
    before = posterior.explain(1, 2, 3)

    def with_bonus(model, words, arcs):
        return arcs._replace(
            scores=score_heads(model, words, arcs).scores + (arcs.heads == 2) * np.float32(50)
        )

    monkeypatch.setattr(stages, "score_heads", with_bonus)
    after = posterior.explain(1, 2, 3)
    assert after.reasons[0].template == "token: the score outside the templates"
    assert after.difference - before.difference == pytest.approx(
        50 * np.subtract(*(t.heads.count(2) for t in after.trees)), abs=1e-2
    )


def test_reasons_name_the_words_and_can_be_cut_short(parser):
    forms, tags = (
        ["She", "saw", "the", "man", "with", "a", "telescope"],
        ["PRON", "VERB", "DET", "NOUN", "ADP", "DET", "NOUN"],
    )
    posterior = parser.posterior(gibbsdep.Sentence.from_words(forms, upos=tags))
    posterior = posterior.given({1: 2, 2: 0, 3: 4, 4: 2, 5: 7, 6: 7})
    whole, short = posterior.explain(7, 2, 4), posterior.explain(7, 2, 4, most=3)
    for reason in whole.reasons:
        assert reason.with_head or reason.with_rival
        if reason.template.startswith(("token:", "arc:")):
            assert reason.scope == "local"
            assert all("head=saw" in text and "dep=telescope" in text for text in reason.with_head)
            assert all("head=man" in text for text in reason.with_rival)
    places = [text for reason in whole.reasons if reason.scope == "global" for text in reason.with_rival]
    assert any(text.startswith("child=with") and "grandparent=man" in text for text in places)
    assert len(short.reasons) == 8
    assert short.reasons[:3] == whole.reasons[:3]
    assert short.local_difference == pytest.approx(whole.local_difference)
    assert short.global_difference == pytest.approx(whole.global_difference)
    assert posterior.explain(7, 4, 2).difference == pytest.approx(-whole.difference, abs=1e-3)
    assert is_tree(posterior.explain(1, 2, 0).trees[1].heads, True)  # against the given arcs
