"""How good a model is on the sentences that its training held out, given them as a user would give them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from gibbsdep.errors import GibbsdepError
from gibbsdep.evaluation.alignment import Alignment, align
from gibbsdep.evaluation.comparison import f1_contributions
from gibbsdep.evaluation.conventions import choose_convention
from gibbsdep.evaluation.scored_words import ScoredParse, score_words
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.parsing import parses_of
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.training.trainer import MOST_FILES
from gibbsdep.treebank.sentence import Sentence

_FEWEST_SENTENCES = 3  # for an interval
#: Errors fall by about this power of the treebank's size. So the whole model may be better than a fold's.
_LEARNING_EXPONENT = 0.25
_TAG_COLUMNS = {"upos": "upos", "lemmas": "lemma"}


#: Gold sentences, and a batch that holds their text.
Scored = tuple[Sequence[Sentence], TaggedBatch]


def held_out_scores(
    scored: Sequence[Scored], files: Sequence[str], given: str, learned_share: float
) -> dict[str, Any] | None:
    """Parse the batches, whose models have learned from `learned_share` of the training sentences.

    `given` names what they are given of the text. Several `files` may be as many languages, so each is scored
    alone, and the first stands for the model. They go by number, since a model holds no file's name.
    """
    apart = []
    for number, file in enumerate(files if 1 < len(files) <= MOST_FILES else (), 1):
        own = [(gold, batch) for gold, batch in scored if gold[0].source == file]
        if own and (scores := _scores(own, given, learned_share)):
            apart.append({"file": number} | scores)
    return apart[0] | {"other_files": apart[1:]} if apart else _scores(scored, given, learned_share)


def _scores(scored: Sequence[Scored], given: str, learned_share: float) -> dict[str, Any] | None:
    gold, batches = [each for own, _ in scored for each in own], [batch for _, batch in scored]
    options = ParseOptions(revise=learned_share == 1)  # the SVMs are fitted only once, to all the sentences
    parses = [each for batch in batches for each in parses_of(batch.analysis(options), options)]
    try:
        parse = score_words(align(gold, parses), choose_convention(None, gold))
    except GibbsdepError:  # there is no word to score, which must not cost the model
        return None
    if len(parse.sentences) < _FEWEST_SENTENCES:
        return None
    scores = dict(zip(("las", "las_low", "las_high"), _las_with_interval(parse, learned_share), strict=True))
    for name, column in _TAG_COLUMNS.items():
        is_predicted = batches[0].tags is not None and column in batches[0].parser.lexicon.columns
        scores[name] = _f1_of_column(parse.alignment, name) if is_predicted else None
    return {"given": given, "sentences": len(parse.sentences), "words": len(parse.words)} | {
        name: None if score is None else round(score, 1) for name, score in scores.items()
    }


def _las_with_interval(parse: ScoredParse, learned_share: float) -> tuple[float | None, ...]:
    """The 95% interval is Student's over whole sentences, since a bootstrap of a few would be too narrow."""
    las, contributions = f1_contributions(parse, lambda word: word.is_right)
    sizes = np.array([len(each.words) for each in parse.sentences])
    error = (100 * np.array(contributions) - las * sizes).std(ddof=1) * np.sqrt(len(sizes)) / sizes.sum()
    margin = float(stdtrit(len(sizes) - 1, 0.975) * error)
    least_error = max(100 - las - margin, 0.0) * learned_share**_LEARNING_EXPONENT
    return las, max(las - margin, 0.0), 100 - least_error


def _f1_of_column(alignment: Alignment, name: str) -> float | None:
    """The words that the treebank leaves empty are taken to be right as often as the others."""
    gold, parsed, pairs = alignment.gold.column(name), alignment.parsed.column(name), alignment.pairs
    is_right = [word in pairs and own == parsed[pairs[word]] for word, own in enumerate(gold) if own != "_"]
    return 100 * float(np.mean(is_right)) * 2 * len(gold) / (len(gold) + len(parsed)) if is_right else None


def _score_sentence(scores: dict[str, Any]) -> str:
    las = "LAS {las:.1f} (95% interval {las_low:.1f} to {las_high:.1f})".format(**scores)
    named = (("UPOS", scores["upos"]), ("lemmas", scores["lemmas"]))
    figures = ", ".join([las, *(f"{name} {score:.1f}" for name, score in named if score is not None)])
    of_file = f" of file {scores['file']}" if scores.get("file") else ""
    return f"From {scores['given']}, on {scores['words']:,} held-out words{of_file}: {figures}."


def held_out_score(parser: ParserModel) -> str:
    """Return a sentence to append to others, or nothing if no words were held out."""
    if scores := parser.facts.get("held-out scores"):
        return " " + "\n".join(map(_score_sentence, [scores, *scores.get("other_files", ())]))
    # A paper's recipe has only the score by which it chose its decoder, and so has an older model.
    if (uas := parser.facts.get(f"held-out UAS, {parser.decoder}")) is None:
        return ""
    return f" From tagged words, on {parser.facts['held-out words']:,} held-out words: UAS {uas:.1f}."
