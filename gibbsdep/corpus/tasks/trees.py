"""The tasks that write CoNLL-U."""

import re
from collections import Counter
from dataclasses import dataclass

from gibbsdep.corpus.task import Place, Task
from gibbsdep.inference.parsing import parse_batch
from gibbsdep.model.model import Model
from gibbsdep.treebank.metadata import as_sample
from gibbsdep.treebank.sentence import Sentence

_SENT_ID = re.compile(r"# sent_id =(?<![^\n]# sent_id =) ?")  # faster than with a leading ^


class ParseTask(Task):
    rewrites_input = True

    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[str]:
        return [*map(str, parse_batch(model, sentences, self.options, counts))]

    def text_of(self, result: str, place: Place) -> str:
        return _SENT_ID.sub(f"# sent_id = {place.sent_id}", result) if place.is_from_text else result


@dataclass(frozen=True)
class SampleTask(ParseTask):
    count: int = 1

    rewrites_input, shows_probabilities = False, True

    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[str]:
        from gibbsdep.posterior import Posterior  # late, since a plain parse needs no distribution

        drawn = (Posterior(model, sentence, self.options).sample(self.count) for sentence in sentences)
        return ["".join(str(as_sample(tree, k)) for k, tree in enumerate(trees, 1)) for trees in drawn]
