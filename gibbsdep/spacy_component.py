"""The spaCy component. spaCy finds it by an entry point, so `nlp.add_pipe("gibbsdep")` needs no import.

spaCy imports this module whenever it makes a pipeline, so the parser itself is imported only on use.
"""

import itertools
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from spacy.attrs import DEP, HEAD
from spacy.language import Language
from spacy.parts_of_speech import IDS as UNIVERSAL_TAGS
from spacy.pipeline.dep_parser import parser_score
from spacy.tokens import Doc, Token
from spacy.training import Example
from spacy.util import minibatch

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.treebank.sentence import MAX_WORDS, Sentence

if TYPE_CHECKING:
    from gibbsdep.parser import Parser

_MODEL_FILE = "parser.model"
#: spaCy's own names for the label of a root, and for a relation that has no better name.
_ROOT, _OTHER = "ROOT", "dep"
_FINAL_MARKS = frozenset(".!?…。！？؟।")
#: The extensions of a token, and the items of MISC that fill them.
_PROBABILITIES = {"head_prob": "HeadProb", "label_prob": "LabelProb", "tag_prob": "TagProb"}

for _name in _PROBABILITIES:
    if not Token.has_extension(_name):
        Token.set_extension(_name, default=None)


@Language.factory(
    "gibbsdep",
    default_config={"model": None, "options": {}},
    assigns=[
        "token.head",
        "token.dep",
        "token.is_sent_start",
        *(f"token._.{name}" for name in _PROBABILITIES),
    ],
    default_score_weights={
        "dep_uas": 0.5,
        "dep_las": 0.5,
        "dep_las_per_type": None,
        "sents_p": None,
        "sents_r": None,
        "sents_f": 0.0,
    },
)
def make_component(nlp: Language, name: str, model: str | None, options: dict[str, Any]) -> "Component":
    """`model` is a model file, and `options` are those of `Parser.parse`."""
    return Component(model, options)


class Component:
    def __init__(self, model: str | None, options: dict[str, Any]) -> None:
        self._path = model
        self._options: dict[str, Any] = {**options, "confidence": True}
        self._parser: Parser | None = None

    @property
    def parser(self) -> "Parser":
        """Loaded on first use: a saved pipeline has its own copy, and the configured file may be gone."""
        if self._parser is None:
            if self._path is None:
                raise GibbsdepError('name a model: nlp.add_pipe("gibbsdep", config={"model": "en.model"})')
            self._parser = _load(self._path)
        return self._parser

    def __call__(self, doc: Doc) -> Doc:
        return next(self.pipe([doc]))

    def pipe(self, docs: Iterable[Doc], *, batch_size: int = 128) -> Iterator[Doc]:
        keep_given = bool(self._options.get("keep_given"))
        for batch in minibatch(docs, batch_size):
            groups = [_sentences(doc) for doc in batch]
            words = (_as_sentence(tokens, keep_given) for sentences in groups for tokens in sentences)
            parsed = self.parser.parse_many(words, **self._options)
            for doc, sentences in zip(batch, groups, strict=True):
                _annotate(doc, sentences, list(itertools.islice(parsed, len(sentences))))
                yield doc

    def score(self, examples: Iterable[Example], **options: Any) -> dict[str, Any]:
        """The scores of spaCy's own parser, for `nlp.evaluate`. Punctuation does not count."""
        return parser_score(list(examples), **options)

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        Path(path).mkdir(parents=True, exist_ok=True)
        self.parser.save(Path(path, _MODEL_FILE))

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> Self:
        self._parser = _load(Path(path, _MODEL_FILE))
        return self

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            self.to_disk(folder)
            return Path(folder, _MODEL_FILE).read_bytes()

    def from_bytes(self, data: bytes, *, exclude: Iterable[str] = ()) -> Self:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, _MODEL_FILE).write_bytes(data)
            return self.from_disk(folder)

    def __reduce__(self) -> tuple:
        has_model = self._parser is not None or self._path is not None
        return Component, (self._path, self._options), self.to_bytes() if has_model else None

    def __setstate__(self, data: bytes) -> None:
        self.from_bytes(data)


def _load(path: str | Path) -> "Parser":
    from gibbsdep.parser import load

    return load(path)


def _sentences(doc: Doc) -> list[list[Token]]:
    """Each sentence's tokens, without whitespace. If `is_sent_start` is None, final punctuation decides."""
    sentences: list[list[Token]] = []
    is_marked = follows_stop = False
    for token in doc:
        is_marked |= bool(token.is_sent_start)
        if token.is_space:
            continue
        # Closing quotation marks and brackets stay with the sentence that they close.
        closes = token.is_punct and token.i > 0 and not doc[token.i - 1].whitespace_
        if not sentences or is_marked or (follows_stop and token.is_sent_start is None and not closes):
            sentences.append([])
        elif len(sentences[-1]) == MAX_WORDS:
            warnings.warn(f"a sentence of over {MAX_WORDS:,} words is split", GibbsdepWarning, stacklevel=2)
            sentences.append([])
        sentences[-1].append(token)
        is_marked, follows_stop = False, (follows_stop and closes) or _FINAL_MARKS.issuperset(token.text)
    return sentences


def _as_sentence(tokens: list[Token], keep_given: bool = False) -> Sentence:
    heads, labels = _given_arcs(tokens) if keep_given else (None, None)
    return Sentence.from_words(
        [" ".join(token.text.split()) for token in tokens],
        lemmas=[" ".join(token.lemma_.split()) for token in tokens],
        upos=[token.pos_ for token in tokens],
        xpos=[token.tag_ for token in tokens],
        feats=[str(token.morph) for token in tokens],
        heads=heads,
        labels=labels,
    )


def _given_arcs(tokens: list[Token]) -> tuple[list[int | None], list[str | None]]:
    """In spaCy a token is its own head both if it is a root and if it has no head: only the label tells."""
    word_ids = {token.i: word_id for word_id, token in enumerate(tokens, 1)}
    heads: list[int | None] = []
    for token in tokens:
        if token.head.i != token.i:
            heads.append(word_ids.get(token.head.i))
        else:
            heads.append(0 if token.dep_.upper() == _ROOT else None)
    return heads, [None if token.dep_.upper() == _ROOT else token.dep_ for token in tokens]


def _set_tags(tokens: list[Token], tree: Sentence) -> None:
    """Those that the model predicted. spaCy takes only universal tags as `pos`, and `Name=Value` features."""
    given = _as_sentence(tokens)
    if all(
        getattr(given, column) == [*getattr(tree, column)] for column in ("lemmas", "upos", "xpos", "feats")
    ):
        return
    for token, lemma, upos, xpos, feats in zip(
        tokens, tree.lemmas, tree.upos, tree.xpos, tree.feats, strict=True
    ):
        token.lemma_ = "" if lemma == "_" else lemma
        token.pos_ = upos if upos in UNIVERSAL_TAGS else ""
        token.tag_ = next((tag for tag in (xpos, upos) if tag != "_"), "")
        features = "|".join(each for each in feats.split("|") if each.count("=") == 1)
        token.set_morph(features)  # type: ignore[attr-defined]  # missing from spaCy's stubs


def _annotate(doc: Doc, sentences: list[list[Token]], trees: list[Sentence]) -> None:
    """Whitespace hangs from the word before it. spaCy derives the sentence boundaries from the heads."""
    if not len(doc):
        return
    heads, labels = np.full(len(doc), -1), [_OTHER] * len(doc)
    for tokens, tree in zip(sentences, trees, strict=True):
        # spaCy allows a sentence one root, so any further one hangs from the first.
        nodes = [tokens[tree.heads.index(0)], *tokens]
        _set_tags(tokens, tree)
        for token, head, label, misc in zip(tokens, tree.heads, tree.labels, tree.misc, strict=True):
            heads[token.i] = nodes[head or 0].i
            labels[token.i] = _ROOT if heads[token.i] == token.i else label if head else _OTHER
            stated = {
                key: float(value) for key, _, value in (item.partition("=") for item in misc.split("|"))
            }
            for extension, key in _PROBABILITIES.items():
                token._.set(extension, stated.get(key))
    positions = np.arange(len(doc))
    first_word = sentences[0][0].i if sentences else 0
    word_before = np.maximum.accumulate(np.where(heads >= 0, positions, first_word))
    heads = np.where(heads >= 0, heads, word_before)
    if not sentences:
        labels[0] = _ROOT
    numbers = np.array([doc.vocab.strings.add(label) for label in labels], np.uint64)
    columns: Any = np.column_stack([(heads - positions).astype(np.uint64), numbers])
    doc.from_array([HEAD, DEP], columns)
