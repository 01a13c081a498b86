"""Training a model that reads plain text: a tokeniser and a tagger, and then the parser."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from joblib import effective_n_jobs

from gibbsdep.features.lexicon import COLUMNS
from gibbsdep.model.container import pack
from gibbsdep.model.model import ParserModel
from gibbsdep.model.recipes import TrainingJob
from gibbsdep.progress import begin_stage
from gibbsdep.tagging.tagger import Tagging
from gibbsdep.tagging.training.fit import train_tagger
from gibbsdep.tokenising.training.fit import train_tokeniser
from gibbsdep.training.pipeline import Training
from gibbsdep.training.text_parser import MOST_WORDS, add_text_parser
from gibbsdep.treebank.sentence import Sentence

_TOKENISER_SHARE = 0.3  # of the time that it and the tagger take


def train_for_text(model: ParserModel, job: TrainingJob) -> None:
    """All parts of the default recipe. On a very large treebank, one parser serves both kinds of tags."""
    held_out_tags = learn_to_read(model, job.within(0, 0.45))
    if held_out_tags is None or model.facts["words"] > MOST_WORDS:
        Training(model, job.within(0.45, 1), held_out_tags).run()
    else:
        Training(model, job.within(0.45, 0.67)).run()
        add_text_parser(model, job.within(0.67, 1), held_out_tags)


def learn_to_read(model: ParserModel, job: TrainingJob) -> Tagging | None:
    """Give the model what its columns allow of a tokeniser and a tagger.

    Returns the training sentences as tagged by taggers that had not seen them, or None without a tagger.
    """
    columns = model.lexicon.columns
    if "form" not in columns:
        return None
    sentences, dev = with_only(columns, job.sentences), with_only(columns, job.dev)
    advance = begin_stage(job.progress, "tokeniser", 0, _TOKENISER_SHARE)
    model.sections["tokeniser"] = pack(*train_tokeniser(sentences, dev, job.seed, advance).saved())
    if not {"upos", "xpos", "feats"} & {*columns}:
        return None
    advance = begin_stage(job.progress, "tagger", _TOKENISER_SHARE, 1)
    tagger, held_out = train_tagger(sentences, dev, job.seed, effective_n_jobs(job.jobs), advance=advance)
    model.sections["tagger"] = pack(*tagger.saved())
    return held_out


def with_only(columns: list[str], sentences: Sequence[Sentence]) -> Sequence[Sentence]:
    """An ignored column is emptied, so that nothing is learned from it."""
    emptied = [field for column, field in COLUMNS.items() if column not in columns]

    def stripped(sentence: Sentence) -> Sentence:
        blanks: dict[str, Any] = dict.fromkeys(emptied, ["_"] * len(sentence))
        return replace(sentence, **blanks)

    return [*map(stripped, sentences)] if emptied else sentences
