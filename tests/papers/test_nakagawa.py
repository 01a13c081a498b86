"""The paper's recipe: its features against counts of strings, its objectives against enumeration."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.special import logsumexp

import gibbsdep
from gibbsdep import Sentence
from gibbsdep.features.encoder import WordEncoder
from gibbsdep.features.relations import RELATION_PARTS, relation_columns
from gibbsdep.features.table import compile_table
from gibbsdep.features.templates import GLOBAL_PARTS, table
from gibbsdep.features.weights import as_weights
from gibbsdep.inference.analysis import Analysis
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.papers.nakagawa.fixed_samples import sampled_likelihood
from gibbsdep.papers.nakagawa.kept_features import FeatureWeights, hashed_tables
from gibbsdep.papers.nakagawa.recipe import NakagawaSettings
from gibbsdep.papers.nakagawa.templates import GLOBAL, TOKEN
from gibbsdep.papers.nakagawa.token_likelihood import token_likelihood
from gibbsdep.parser import model_of
from gibbsdep.sampling.candidates import Candidates, all_arcs, select
from gibbsdep.sampling.chain import make_chain
from gibbsdep.sampling.listing import list_configuration, make_listing
from gibbsdep.training.lexicon import learn_lexicon
from gibbsdep.training.training_set import read_gold

RECIPE = "nakagawa2007"
SIGMA = 0.25


def encoded(sentences):
    """The words, their gold heads, and every arc but a word's to itself."""
    words = WordEncoder(learn_lexicon(sentences)).encode(sentences)
    arcs = all_arcs(words.starts)
    ids = np.concatenate([np.arange(1, len(each) + 1) for each in sentences])
    return words, read_gold(sentences, {}), select(arcs, arcs.heads != ids[segment_ids(arcs.starts)])


def of_tokens(sentences, templates=TOKEN, cutoff=5):
    words, gold, arcs = encoded(sentences)
    return token_likelihood(compile_table(templates, ["token"]), words, arcs, gold.heads, cutoff)


def of_samples(sentences, templates=GLOBAL, samples=20, cutoff=2, adds_gold=True):
    """With a random Q. Also returns a chain over the same candidates."""
    words, gold, arcs = encoded(sentences)
    odds = np.random.default_rng(0).uniform(0.3, 2, len(arcs.heads))
    log_q = np.log(odds / np.add.reduceat(odds, arcs.starts[:-1])[segment_ids(arcs.starts)]).astype(
        np.float32
    )
    numbers = np.arange(len(odds), dtype=np.int32)
    candidates = Candidates(arcs.starts, numbers, arcs.heads, 0 * numbers, log_q, 0 * log_q)
    compiled = compile_table(templates, list(GLOBAL_PARTS))
    chain = make_chain(compiled, as_weights(np.zeros(2, np.int8), 1), words, candidates, log_q)
    settings = NakagawaSettings(samples=samples, gold_sample=int(adds_gold), sentence_cutoff=cutoff)
    return sampled_likelihood(compiled, words, candidates, gold, settings, 0), chain


def random_sentences(count, length, seed):
    random = np.random.default_rng(seed)
    items = [f"A{number}=x" for number in range(11)]
    return [
        Sentence.from_words(
            random.choice(list("abc"), length).tolist(),
            upos=random.choice(["NOUN", "VERB", "ADP"], length).tolist(),
            feats=["|".join(random.choice(items, random.integers(10), replace=False)) for _ in range(length)],
            heads=[int(random.integers(word + 1)) for word in range(length)],
        )
        for _ in range(count)
    ]


def arcs_of(sentences):
    return [(each, head, dep) for each in sentences for dep, head in enumerate(each.heads, 1)]


def tag(sentence, word):
    return sentence.upos[word - 1] if word else "root"


def items(sentence, word):
    return set(sentence.feats[word - 1].split("|")) - {"_"} if word else ()


@pytest.mark.parametrize("make", [of_tokens, lambda sentences: of_samples(sentences)[0]], ids=["Q", "lambda"])
def test_gradient_by_finite_differences(make, sample_train):
    likelihood, random = make(sample_train[:25]), np.random.default_rng(1)
    size = len(likelihood.kept.keys)
    weights = random.normal(0, 0.05, size)
    gradient = likelihood.loss_with_prior(weights, SIGMA)[1]
    axes = [np.arange(size) == each for each in random.choice(size, 10)]
    assert size > 200
    for direction in [*random.normal(size=(5, size)), *axes]:
        up, down = (
            likelihood.loss_with_prior(weights + step * direction, SIGMA)[0] for step in (1e-6, -1e-6)
        )
        assert (up - down) / 2e-6 == pytest.approx(gradient @ direction, rel=1e-5, abs=1e-4)


def test_the_optimum_balances_likelihood_and_prior(sample_train):
    likelihood = of_tokens(sample_train[:25])
    weights = likelihood.fit(SIGMA, 300).weights
    assert np.abs(weights).max() > 0.2
    np.testing.assert_allclose(weights, -(SIGMA**2) * likelihood.loss(weights)[1], atol=0.02)


@pytest.mark.parametrize(
    ("line", "features"),
    [
        (
            "head.upos upos_between",
            lambda s, head, dep: [(tag(s, head), tag(s, word)) for word in range(head + 1, dep)],
        ),
        ("feat_pair", lambda s, head, dep: itertools.product(items(s, head), items(s, dep))),
        ("coarse_distance", lambda s, head, dep: [min(dep - head, 6) + (dep - head > 10)]),
    ],
)
def test_arc_features_and_their_cutoff(line, features):
    sentences = random_sentences(6, 90, 2)
    counts = sorted(Counter(each for arc in arcs_of(sentences) for each in features(*arc)).values())
    cutoff = counts[len(counts) // 3]
    kept = of_tokens(sentences, table("token", line), cutoff).kept
    assert counts[0] < cutoff
    assert sorted(kept.counts) == [count for count in counts if count >= cutoff]


@pytest.mark.parametrize("bag", ["child_upos", "sibling_upos", "upos_between"])
def test_the_labelers_bags(bag):
    (sentence,) = random_sentences(1, 40, 3)
    words, gold, _ = encoded([sentence])
    compiled = compile_table(table("relation_atom", bag), RELATION_PARTS)
    starts, columns = relation_columns(compiled, words, gold.heads, np.zeros(40, int), np.ones(40, bool))
    for _, head, dep in arcs_of([sentence]):
        members = {
            "child_upos": [word for _, above, word in arcs_of([sentence]) if above == dep],
            "sibling_upos": [word for _, above, word in arcs_of([sentence]) if above == head and word != dep],
            "upos_between": range(head + 1, dep),
        }[bag]
        found = Counter(columns[starts[dep - 1] : starts[dep]].tolist())
        assert sorted(found.values()) == sorted(Counter(tag(sentence, word) for word in members).values())


def test_global_features_are_cut_off_by_sentences_and_keep_children_in_order():
    sentences = random_sentences(40, 9, 4)
    families = [
        [
            (tag(each, head), *children)
            for head in range(10)
            if (children := [tag(each, dep) for dep, above in enumerate(each.heads, 1) if above == head])
        ]
        for each in sentences
    ]
    trees, totals = Counter(itertools.chain(*map(set, families))), Counter(itertools.chain(*families))
    likelihood, _ = of_samples(sentences, table("children", "parent.upos child.upos position"), 1, 3)
    expected = sorted((count, totals[family]) for family, count in trees.items() if count >= 3)
    assert any(count < total for count, total in expected)
    assert sorted(zip(likelihood.kept.counts, likelihood.observed, strict=True)) == expected


def test_fixed_samples_approach_the_enumerated_likelihood():
    (sentence,) = random_sentences(1, 4, 5)
    likelihood, chain = of_samples([sentence], samples=100_000, cutoff=1)
    weights = np.random.default_rng(6).normal(0, 0.15, len(likelihood.kept.keys))
    by_key, listing = dict(zip(likelihood.kept.keys.tolist(), weights, strict=True)), make_listing(chain)
    scores = {}
    for choices in map(np.array, itertools.product(*np.arange(16).reshape(4, 4))):
        list_configuration(chain, 0, choices, listing)
        score = sum(by_key.get(key, 0) for key in listing.keys[: listing.size[0]].ravel().tolist())
        scores[tuple(chain.candidates.heads[choices])] = score, chain.scores[choices].sum()
    exact = logsumexp([*map(sum, scores.values())]) - scores[tuple(sentence.heads)][0]
    assert len(likelihood.base_scores) == 4**4
    assert likelihood.loss(weights)[0] == pytest.approx(exact, abs=0.01)


def test_hashed_weights_are_the_fitted_ones():
    random = np.random.default_rng(7)
    fitted = FeatureWeights(random.integers(1 << 32, size=3000, dtype=np.uint32), random.normal(size=3000))
    (values,), unit = hashed_tables([fitted])
    found = unit * values[fitted.keys >> as_weights(values, unit).shift]
    assert unit == pytest.approx(np.abs(fitted.weights).max() / 127)
    assert np.mean(np.abs(found - fitted.weights) <= unit * 0.501) > 0.99


@pytest.fixture(scope="module")
def paper_parser(sample_train):
    return gibbsdep.train(sample_train[:80], recipe=RECIPE)


def test_the_recipe_learns_and_survives_saving(paper_parser, sample_test, tmp_path):
    paper_parser.save(tmp_path / "model")
    parsed = list(paper_parser.parse_many(sample_test, effort="fast"))
    assert list(gibbsdep.load(tmp_path / "model").parse_many(sample_test, effort="fast")) == parsed
    assert gibbsdep.evaluate(sample_test, parsed).las > 60


def test_nothing_is_pruned_or_calibrated(paper_parser, sample_test):
    model, sentence = model_of(paper_parser).parser, max(sample_test, key=len)
    analysis = Analysis(model, [sentence], model.settings.default)
    assert len(analysis.candidates.heads) == len(sentence) ** 2
    decoded_from = np.exp(analysis.log_marginals)
    np.testing.assert_allclose(decoded_from[decoded_from > 0], analysis.arc_marginals, atol=0.005)


def test_explanations_name_the_papers_templates(paper_parser, sample_test):
    posterior = paper_parser.posterior(sample_test[0], effort="fast")
    assert "coarse_distance" in str(posterior.explain(1))


@pytest.mark.parametrize("stage", ["token", "sentence"])
def test_a_narrower_prior_gives_smaller_weights(stage, sample_train):
    def largest(sigma):
        model = model_of(
            gibbsdep.train(sample_train[:25], recipe=RECIPE, settings={f"{stage}_sigma": sigma})
        ).parser
        return np.abs(model.weights[stage]).max() * model.hashed(stage).scale

    assert 0 < largest("0.02") < largest("0.25") / 2


def test_dev_folds_and_jobs(sample_train, sample_test):
    options = {"recipe": RECIPE, "dev": sample_test[:5], "settings": {"folds": 2, "default": "1,5"}}
    one, two = (model_of(gibbsdep.train(sample_train[:25], jobs=jobs, **options)).parser for jobs in (1, 2))
    assert one.facts[f"held-out UAS, {one.decoder}"] == max(
        one.facts[f"held-out UAS, {name}"] for name in ("cle", "eisner")
    )
    assert all(np.array_equal(one.weights[stage], two.weights[stage]) for stage in one.weights)


@pytest.mark.parametrize("count", [1, 25])
def test_treebanks_without_a_complete_tree(count, sample_train, sample_test):
    partial = [each.with_parse([None, *each.heads[1:]], each.labels) for each in sample_train[:count]]
    parser = gibbsdep.train(partial, recipe=RECIPE)
    assert not model_of(parser).parser.weights["sentence"].any()
    assert parser.parse(sample_test[0], effort="fast").heads.count(0) == 1


@pytest.mark.parametrize(
    "settings", [{"token_sigma": 0}, {"samples": 0}, {"estimator": "adagrad"}, {"token_rate": 0.1}]
)
def test_bad_settings(settings, sample_train):
    with pytest.raises(gibbsdep.GibbsdepError, match=next(iter(settings))):
        gibbsdep.train(sample_train, recipe=RECIPE, settings=settings)


def test_too_few_iterations_are_warned_of(sample_train):
    with pytest.warns(gibbsdep.GibbsdepWarning, match="not converged after 2 steps"):
        gibbsdep.train(sample_train[:25], recipe=RECIPE, settings={"iterations": 2})


def test_the_gold_tree_among_the_samples_bounds_the_likelihood(sample_train):
    sentences, samples = sample_train[:25], 20
    printed, mended = (of_samples(sentences, samples=samples, adds_gold=each)[0] for each in (False, True))
    assert len(printed.base_scores) < len(mended.base_scores) <= len(printed.base_scores) + len(sentences)
    uphill = -printed.loss(np.zeros(len(printed.observed)))[1]
    least = -len(sentences) * np.log(samples)  # each gold tree has a share of 1/S or more
    for step in (1, 10, 100):
        assert printed.loss(step * uphill)[0] < least <= mended.loss(step * uphill)[0] + 1e-6
