"""The tasks that write CoNLL-U."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gibbsdep.corpus.task import Place, Task
from gibbsdep.treebank.metadata import as_sample
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.model.model import Model

_SENT_ID = re.compile(r"# sent_id =(?<![^\n]# sent_id =) ?")  # faster than with a leading ^


def with_number(conllu: str, place: Place) -> str:
    """A sentence from text gets its `# sent_id`. Any other keeps the one that it came with."""
    return _SENT_ID.sub(f"# sent_id = {place.sent_id}", conllu) if place.is_from_text else conllu


class ParseTask(Task):
    rewrites_input = True

    def process(self, model: "Model", sentences: list[Sentence], counts: Counter[str]) -> list[str]:
        from gibbsdep.inference.parsing import parse_batch

        return [*map(str, parse_batch(model, sentences, self.options, counts))]

    def text_of(self, result: str, place: Place) -> str:
        return with_number(result, place)


@dataclass(frozen=True)
class SampleTask(ParseTask):
    count: int = 1

    rewrites_input, shows_probabilities = False, True

    def process(self, model: "Model", sentences: list[Sentence], counts: Counter[str]) -> list[str]:
        from gibbsdep.posterior import Posterior  # late, since a plain parse needs no distribution

        drawn = (Posterior(model, sentence, self.options).sample(self.count) for sentence in sentences)
        return ["".join(str(as_sample(tree, k)) for k, tree in enumerate(trees, 1)) for trees in drawn]
