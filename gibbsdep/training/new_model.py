"""A new model from a treebank: the sentences are screened, the lexicon is learned, and the recipe is run."""

from collections.abc import Iterable
from typing import Any

from gibbsdep.model.model import Model, read_lexicon_for
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.model.parser_section import as_stored
from gibbsdep.model.recipes import find_recipe, imported
from gibbsdep.reporting.progress import Progress
from gibbsdep.tokenising.private_words import with_stand_ins
from gibbsdep.training import screening
from gibbsdep.training.borrowing import borrow, columns_to_guess, with_guesses
from gibbsdep.training.job import TrainingJob
from gibbsdep.training.lexicon import is_filled, learn_labels, learn_lexicon, with_core_labels
from gibbsdep.training.options import TrainingOptions
from gibbsdep.training.schemes import clashing_columns
from gibbsdep.training.silver import silver_sentences
from gibbsdep.training.steps import train_parts
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.user_lexicon import without_columns


def train_model(
    sentences: Iterable[Sentence],
    options: TrainingOptions,
    dev: Iterable[Sentence] | None = None,
    silver: Iterable[Sentence] | None = None,
    progress: Progress | None = None,
) -> Model:
    """This is `gibbsdep.train` for the package's own use."""
    training = screening.as_sentences(sentences, "to train on")
    treeless: list[Sentence] = []
    if "tagger" in find_recipe(options.recipe).parts and not options.parser_only:
        training, treeless = screening.trees_and_treeless(training)
    training = screening.human_annotated(training, "to train on")
    ignored = [*options.ignored, *clashing_columns(training, options.ignored)]
    taught = [] if silver is None else silver_sentences(silver, training)
    training += taught
    training = screening.without_stray_roots(training, learn_labels(training))
    held_out = [] if dev is None else screening.human_annotated(dev, "in the dev set")
    held_out = screening.without_copies(held_out, training)
    treeless = screening.tagged_alike(treeless, training, held_out)
    guessed = columns_to_guess(options.base, training, ignored)
    if options.base and guessed:
        training, treeless, held_out = (
            each and with_guesses(options.base, guessed, each) for each in (training, treeless, held_out)
        )
    private = with_stand_ins([*training, *treeless])
    training, treeless = private[: len(training)], private[len(training) :]
    # The parser could not learn to read a column of tags that only the sentences without trees have.
    unread = [name for name in ("upos", "xpos", "feats") if not is_filled(training, name)]
    if asks_for_encoder := "encoder" in find_recipe(options.recipe).parts:
        from gibbsdep.training.neural_parts import with_open_encoder

        options = with_open_encoder(options, training)
    parser = ParserModel[Any](
        options.recipe_settings,
        options.templates,
        learn_lexicon(private, [*ignored, *unread]),
        with_core_labels(learn_labels(training), training),
        single_root=all(list(each.heads).count(0) < 2 for each in training),
        facts={"sentences": len(training), "words": sum(map(len, training)), "seed": int(options.seed)},
    )
    if asks_for_encoder and options.encoder is None:
        parser.facts["encoder"] = "none, since it does not know the script"
    if taught:
        parser.facts["silver words"] = sum(map(len, taught))
    if treeless:
        parser.facts["sentences with only tags"] = len(treeless)
    if options.parser_only and "tagger" in parser.recipe.parts:
        parser.facts["parser only"] = True
    screening.warn_of_missing_annotation(training, parser.lexicon, options.ignored)
    base = borrow(options.base, parser, training[: len(training) - len(taught)]) if options.base else None
    lexicon = (
        options.base.user_lexicon if options.base and base and base.tagger and base.is_same_language else {}
    )
    if options.lexicon is not None:
        lexicon = lexicon | read_lexicon_for(parser, options.lexicon)
    if lexicon := without_columns(lexicon, ignored):
        parser.facts["forms in the lexicon"] = len(lexicon)
    job = TrainingJob(
        training, held_out, int(options.seed), int(options.jobs), progress or (lambda stage, done: None),
        options.parser_only, options.vectors, options.vectors_encoding, options.encoder, len(taught),
        treeless, base, lexicon,
    )  # fmt: skip
    model = Model(parser)
    (imported(parser.recipe.train) if parser.recipe.train else train_parts)(model, job)
    if "lemma" in guessed and (scores := parser.facts.get("held-out scores")):
        for each in (scores, *scores.get("other_files", ())):
            each["lemmas"] = None  # which would only be agreement with the base
    parser.weights = {stage: as_stored(weights) for stage, weights in parser.weights.items()}
    return model
