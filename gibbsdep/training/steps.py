"""The steps of training, in order: each part of a model is fitted, then calibrated, then packed."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import accumulate, compress, pairwise
from typing import Any

import numpy as np
from joblib import effective_n_jobs

from gibbsdep.features.tag_doubt import with_doubt
from gibbsdep.inference.default_rules import broken_rules, takes_ud_rules
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.model.container import pack
from gibbsdep.model.model import Model, user_lexicon_section
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.model.parser_section import save_text_parser
from gibbsdep.tagging.tagger import Tagger
from gibbsdep.training import text_parts
from gibbsdep.training.borrowing import fingerprints
from gibbsdep.training.calibration import calibrate, calibrate_for_predicted_tags
from gibbsdep.training.compiling import parser_compiled_meanwhile
from gibbsdep.training.held_out_text import tokenised_batches
from gibbsdep.training.job import TrainingJob
from gibbsdep.training.outcome import held_out_scores
from gibbsdep.training.parser_trainer import fit_parser, given_tags_set
from gibbsdep.training.powers import settle_powers, settle_svms
from gibbsdep.training.trainer import CalibrationSet, Fitted, calibration_sets, held_out_sentences
from gibbsdep.training.tree_tagger import calibrated_tree_tagger, fit_tree_taggers

#: How long each part takes to fit, where the default recipe's parts take 1 in all.
_RELATIVE_TIMES = {
    "encoder": 1.5,
    "network": 3.0,
    "tokeniser": 0.135,
    "tagger": 0.315,
    "tree_tagger": 0.02,
    "parser": 0.22,
    "text_parser": 0.33,
    "boundaries": 0.6,
}
_FITTING_SHARE = 0.96  # of the time; calibration takes the rest
_FEWEST_FOR_BOUNDARIES = 120  # sentences: a run of 40 for each of the classifier's three folds


def train_parts(model: Model, job: TrainingJob) -> None:
    """Fill in a model whose parser has its settings, templates, lexicon and labels."""
    parser: ParserModel[Any] = model.parser
    wanted = _wanted_parts(parser, job)
    # What the base has learned from can neither calibrate the new model nor tell its score.
    seen = job.base.seen if job.base else fingerprints([])
    job = job._replace(dev=[*compress(job.dev, ~np.isin(fingerprints(job.dev), seen))])
    is_new = ~np.isin(fingerprints(job.gold), seen)
    held_out = {} if job.dev else held_out_sentences(parser, job.gold, is_new)
    job_of = _divided(job.within(0, _FITTING_SHARE), wanted)
    withheld = held_out.get(0, [])  # from the parts that are too slow to fit once for each fold
    if "network" in wanted and not job.dev and parser.settings.settle_svms:
        # Only a dev set can try the SVMs, and beside a network they more often lose than gain.
        parser.settings = parser.settings.changed({"svm_sure": 0})
    if takes_ud_rules(parser):
        parser.waived_rules = broken_rules(job.gold)

    fitted: dict[str, Fitted] = {}
    encoder: Any = None
    kept = job.lexicon
    with ExitStack() as background:
        if "tagger" in wanted:
            background.enter_context(parser_compiled_meanwhile())
        if "network" in wanted:
            from gibbsdep.training import neural_parts  # late, so that the default recipe loads none of it

            neural_parts.require_network_inputs(parser, job)
            vectors = neural_parts.word_vectors(parser, job)
            if "encoder" in wanted:
                encoder = neural_parts.fit_encoder(parser, job_of["encoder"])
                fitted["encoder"] = Fitted.once(encoder)
            network = background.enter_context(
                neural_parts.fitting_network(parser, job_of["network"], vectors, encoder, held_out)
            )
            if effective_n_jobs(job.jobs) == 1:
                network.result()
        if "tokeniser" in wanted:
            fitted["tokeniser"] = text_parts.fit_tokeniser(parser, job_of["tokeniser"], withheld)
        if "tagger" in wanted:
            fitted["tagger"], jackknifed, kept = text_parts.fit_tagger(parser, job_of["tagger"])
            tagger = fitted["tagger"].part
            fitted["tree_tagger"] = fit_tree_taggers(tagger.model, parser, jackknifed, job, held_out)
        fitted["parser"] = fit_parser(parser, given_tags_set(parser, job), job_of["parser"], held_out)
        if "text_parser" in wanted:
            # These are a second set of weights. One set for both kinds of tags would be worse on gold ones.
            text_parser = replace(parser, templates=with_doubt(parser.templates), weights={}, facts={})
            fitted["text_parser"] = text_parts.fit_text_parser(
                text_parser, job_of["text_parser"], tagger, jackknifed, held_out
            )
        if job.base and "tokeniser" in wanted and fitted["tokeniser"].is_borrowed:
            if encoder and job.base.model.has("boundaries"):
                model.sections["boundaries"] = job.base.model.sections["boundaries"]
        elif "boundaries" in wanted:
            from gibbsdep.training.boundaries import fit_boundaries

            tokeniser = fitted["tokeniser"].part
            classifier = fit_boundaries(job_of["boundaries"], tokeniser, encoder, withheld)
            fitted["boundaries"] = Fitted.once(classifier)
        if "network" in wanted:
            fitted["network"] = network.result()

    if job.base:
        is_borrowed = {"tagger": job.base.tagger, "parser": job.base.share}
        borrowed = [name for name, each in fitted.items() if each.is_borrowed or is_borrowed.get(name)]
        parser.facts["from the base"] = ", ".join(borrowed) or "nothing"
    job.progress("calibration", _FITTING_SHARE)
    parts = {name: fitted[name].part for name in wanted if name in fitted}
    if sets := calibration_sets(fitted, job, held_out):
        _calibrate_parts(parts, sets, job, all(is_new))
    elif job.base and job.base.share:
        _keep_calibration(parts, job.base.model)

    del parts["parser"]  # which `save_model` packs
    if "boundaries" in parts and not parts["boundaries"].weights:
        del parts["boundaries"]
    for name, part in parts.items():
        model.sections[name] = pack(*(save_text_parser(part) if name == "text_parser" else part.saved()))
    if kept:
        model.sections["user_lexicon"] = user_lexicon_section(kept)
    learned = np.union1d(seen, fingerprints([*job.sentences, *job.treeless]))
    model.sections["fingerprints"] = pack({}, {"sentences": learned})
    if "encoder" in wanted:
        model.keep_open({"encoder": encoder})  # which is slow to load


def _calibrate_parts(
    parts: dict[str, Any], sets: list[CalibrationSet], job: TrainingJob, is_all_new: bool
) -> None:
    """Settle all that needs held-out sentences, and note the model's score on them."""
    parser: ParserModel[Any] = parts["parser"]
    if getattr(parser.settings, "settle_powers", False):
        settle_powers(parser, sets)
    # The tagger has calibrated itself, but without the network, and perhaps on silver or seen sentences.
    if "tagger" in parts and ("network" in parts or job.silver_count or not is_all_new):
        parts["tagger"] = text_parts.recalibrated_tagger(parts["tagger"], sets, parser.lexicon.columns)
    gold, given = [each.sentences for each in sets], "tagged words"
    batches = tagged = [TaggedBatch(each.model(), each.sentences) for each in sets]
    calibrate(parser, batches, job.seed)
    texts = [*tokenised_batches(sets)] if "tagger" in parts else []
    if "tagger" in parts:
        batches, given = [each.retagged() for each in sets], "untagged words"
        if "text_parser" in parts:
            text_parts.calibrate_text_parser(parts["text_parser"], batches, texts, job.seed)
        else:
            calibrate_for_predicted_tags(parser, batches, job.seed, texts)
        parts["tree_tagger"] = calibrated_tree_tagger(parts["tree_tagger"], batches, sets, job.seed)
    if job.dev and parser.settings.settle_svms and parser.settings.svm_sure:
        settle_svms([*dict.fromkeys([*tagged, *batches])], job.seed)
    if texts:
        gold, batches, given = [each.gold for each in texts], [each.batch for each in texts], "plain text"
    files = [*dict.fromkeys(each.source for each in job.dev or job.gold)]
    learned_share = 1 if job.dev else 1 - 1 / parser.settings.folds
    if scores := held_out_scores([*zip(gold, batches, strict=True)], files, given, learned_share):
        parser.facts["held-out scores"] = scores


def _keep_calibration(parts: dict[str, Any], base: Model) -> None:
    """The base has seen every sentence, so that none can calibrate."""
    for name, old in (("parser", base.parser), ("text_parser", base.text_parser)):
        if name in parts:
            parts[name].calibration, parts[name].decoder = old.calibration, old.decoder
    if "tagger" in parts and base.has("tagger"):
        parts["tagger"] = Tagger(replace(parts["tagger"].model, calibrations=base.tagger.model.calibrations))


def _wanted_parts(parser: ParserModel, job: TrainingJob) -> list[str]:
    """Return those of the recipe's parts that the job and the treebank call for."""
    columns = {*parser.lexicon.columns}
    reads_text = not job.parser_only and "form" in columns
    tags = reads_text and bool(columns & {"upos", "xpos", "feats"})
    is_possible = {
        "tokeniser": reads_text,
        "tagger": tags,
        "tree_tagger": tags,
        "text_parser": tags and parser.facts["words"] <= text_parts.MOST_WORDS,
        "boundaries": reads_text and len(job.gold) >= _FEWEST_FOR_BOUNDARIES,
    }
    return [name for name in parser.recipe.parts if is_possible.get(name, True)]


def _divided(job: TrainingJob, parts: Sequence[str]) -> dict[str, TrainingJob]:
    """Give each part its share of the progress.

    Given several threads, a network takes one and alone reports progress, while the later parts are fitted.
    """
    threads, beside = effective_n_jobs(job.jobs), {}
    if "network" in parts and threads > 1:
        after = parts.index("network") + 1
        silent = job._replace(jobs=threads - 1, progress=lambda stage, done: None)
        parts, beside = parts[:after], dict.fromkeys(parts[after:], silent)
    ends = [0.0, *accumulate(_RELATIVE_TIMES[name] for name in parts)]
    shares = pairwise(end / ends[-1] for end in ends)
    return {name: job.within(*share) for name, share in zip(parts, shares, strict=True)} | beside
