"""All that training produces: a parser, and the parts that work beside it."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath
from gibbsdep.model.container import FORMAT_VERSION, pack, reading, unpack
from gibbsdep.model.old_formats import upgraded_boundaries, upgraded_network
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.model.parser_section import load_text_parser
from gibbsdep.model.serialisation import from_json_value
from gibbsdep.model.settings import NeuralSettings
from gibbsdep.numerics.saved import Saved, require
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.user_lexicon import Entry, UserLexicon, read_user_lexicon

if TYPE_CHECKING:
    from gibbsdep.neural.network import Network
    from gibbsdep.tagging.tagger import Tagger
    from gibbsdep.tagging.tree_tagger import TreeTagger
    from gibbsdep.tokenising.tokeniser import Tokeniser
    from gibbsdep.transformer.download import EncoderSource
    from gibbsdep.transformer.encoder import PretrainedEncoder

UNNAMED = "<model>"
#: Those that a file may have beside `parser`.
SECTIONS = (
    "tokeniser",
    "tagger",
    "tree_tagger",
    "text_parser",
    "network",
    "encoder",
    "boundaries",
    "user_lexicon",
    "fingerprints",
)


@dataclass(eq=False)
class Model:
    """A part's code is imported, and its section unpacked, only when it is first used."""

    parser: ParserModel
    #: The other parts by name, packed as the file holds them.
    sections: dict[str, np.ndarray] = field(default_factory=dict)
    # The file that it came from.
    source: str = UNNAMED
    format_version: int = FORMAT_VERSION
    lexicon_source: str | None = None  #: the file that `with_lexicon` has read
    _unpacked: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of_parts(cls, parts: dict[str, Any]) -> "Model":
        """Make a model of parts in training, which have no sections yet."""
        model = cls(parts["parser"])
        model.keep_open(parts)
        return model

    def keep_open(self, parts: dict[str, Any]) -> None:
        """Use these, by name, instead of unpacking their sections."""
        self._unpacked |= parts

    def has(self, part: str) -> bool:
        return part in self.sections or part in self._unpacked

    @cached_property
    def tokeniser(self) -> "Tokeniser":
        """It takes the encoder's second opinion on doubtful boundaries, if the model has one."""
        self.require_text()
        from gibbsdep.tokenising.tokeniser import Tokeniser

        tokeniser: Tokeniser = self._part("tokeniser", Tokeniser.from_saved)
        if self.user_lexicon:
            tokeniser = tokeniser.keeping_whole(self.user_lexicon)
        if not self.has("boundaries"):
            return tokeniser
        encoder = self.encoder
        classifier = self._part("boundaries", partial(upgraded_boundaries, encoder.width))
        return tokeniser.with_rescorer(partial(classifier.rescore, encoder))

    @cached_property
    def tagger(self) -> "Tagger":
        """With a network, P(tags) ∝ CRF ** `linear_tags` × network; this is the first factor."""
        self._require("tagger", "tag words")
        from gibbsdep.model.old_taggers import upgraded_tagger

        tagger: Tagger = self._part("tagger", partial(upgraded_tagger, self.parser.lexicon))
        if self.user_lexicon:
            tagger = tagger.with_user_lexicon(self.user_lexicon)
        return tagger.tempered(self.neural_settings.linear_tags) if self.has("network") else tagger

    @cached_property
    def tree_tagger(self) -> "TreeTagger":
        """A model that has none gets one that is blind to the tree."""
        from gibbsdep.tagging.tree_tagger import TreeTagger

        tags = self.tagger.model.tags, self.tagger.model.crf.tagset, self.parser.labels.names
        if not self.has("tree_tagger"):
            return TreeTagger(*tags)
        saved = self._part("tree_tagger", partial(TreeTagger.from_saved, *tags))
        return replace(saved, learned_tags=len(self.tagger.model.learned_tags))

    @cached_property
    def tag_attributes(self) -> np.ndarray:
        """These are the parser's `upos` and `morph` for each of the tagger's tags."""
        return self.parser.encoder.upos_and_morph(self.tagger.model.tags)

    @property
    def text_parser(self) -> ParserModel:
        """This parses the model's own predicted tags, with weights trained on those if it has any."""
        if not self.has("text_parser"):
            return self.parser
        return self._part("text_parser", partial(load_text_parser, self.parser))

    @property
    def network(self) -> "Network":
        return self._part("network", upgraded_network)

    @property
    def encoder(self) -> "PretrainedEncoder":
        if "encoder" not in self._unpacked:
            from gibbsdep.transformer.download import find_encoder

            # Outside `_part`, since a missing encoder is no sign of a damaged model.
            folder = find_encoder(self._encoder_source())
        from gibbsdep.transformer.encoder import PretrainedEncoder

        return self._part("encoder", lambda *saved: PretrainedEncoder.from_saved(folder, *saved))

    def use_encoder_in(self, folder: StrPath) -> None:
        """Note in its section where the encoder is, so that copies of the model in other processes know."""
        if not self.has("encoder") and "encoder" in self.parser.facts:
            return  # the user has trained with one, and training has found it of no use
        if not self.has("encoder"):
            raise GibbsdepError(f"{self.source}: this model has no pretrained encoder; leave out --encoder")
        if not os.path.isdir(folder):
            raise GibbsdepError(f"{folder}: there is no such folder; name one that holds the model's encoder")
        self.sections = self._sections_with(self._encoder_source()._replace(folder=os.path.abspath(folder)))

    @property
    def fingerprints(self) -> np.ndarray:
        """These are short hashes of the sentences that it, or its base, has learned from."""
        return self._part("fingerprints", lambda *saved: Saved(*saved).array("sentences", np.uint32))

    @property
    def user_lexicon(self) -> UserLexicon:
        return self._part("user_lexicon", _user_lexicon_in) if self.has("user_lexicon") else {}

    def with_lexicon(self, path: StrPath) -> "Model":
        """Return a copy that obeys a user's table of words. A form's rows replace any that it had before."""
        self._require("tagger", "use a lexicon")
        section = user_lexicon_section(self.user_lexicon | read_lexicon_for(self.parser, path))
        return replace(
            self, sections=self.sections | {"user_lexicon": section}, lexicon_source=os.fspath(path)
        )

    def for_sharing(self) -> "Model":
        """Return the model as a file should hold it, which is without any path of this machine."""
        if not self.has("encoder"):
            return self
        source = self._encoder_source().for_sharing()
        parser = replace(self.parser, facts=self.parser.facts | {"encoder": str(source)})
        return replace(self, parser=parser, sections=self._sections_with(source))

    def _sections_with(self, source: "EncoderSource") -> dict[str, np.ndarray]:
        description, arrays = unpack(self.sections["encoder"])
        return self.sections | {"encoder": pack(description | {"source": source._asdict()}, arrays)}

    def _encoder_source(self) -> "EncoderSource":
        from gibbsdep.transformer.download import EncoderSource

        with reading(self.source):
            source: EncoderSource = from_json_value(
                unpack(self.sections["encoder"]).description["source"], EncoderSource
            )
            require(source.is_well_formed(), "the encoder's name")
        return source

    @property
    def neural_settings(self) -> NeuralSettings:
        """Only a model that has a network has these."""
        return cast(NeuralSettings, self.parser.settings)

    @cached_property
    def network_tag_numbers(self) -> np.ndarray:
        """Return the network's number for each of the tagger's tags, or -1, and a last -1 for no tag."""
        tagger = self.tagger.model
        return self.network.tag_numbers([*tagger.learned_tags, *(tagger.tags[at] for at in tagger.stand_ins)])

    def tag_record(self, sentence: Sentence) -> tuple:
        """A sentence that the model has tagged keeps this, so that its tags are not taken for the user's."""
        return self.tagger.checksum, *map(
            tuple, (sentence.lemmas, sentence.upos, sentence.xpos, sentence.feats)
        )

    def would_tag(self, sentence: Sentence) -> bool:
        """Say whether the sentence has no tags at all, and the model a tagger."""
        return self.has("tagger") and has_no_tags(sentence)

    def require_text(self) -> None:
        self._require("tokeniser", "read plain text")

    def _part(self, name: str, load: Callable[..., Any]) -> Any:
        if name not in self._unpacked:
            with reading(self.source):
                self._unpacked[name] = load(*unpack(self.sections[name]))
        return self._unpacked[name]

    def _require(self, part: str, task: str) -> None:
        if self.has(part):
            return
        if self.format_version == 1:
            cause, remedy = "it is from a release that had none", "again with this release"
        elif self.parser.facts.get("parser only"):
            cause, remedy = "it was trained with --parser-only", "without that flag"
        elif part not in self.parser.recipe.parts:
            cause, remedy = f"the recipe {self.parser.settings.recipe} trains none", "with the default recipe"
        else:
            cause, remedy = "it was trained without words or without tags", "on a treebank with both"
        place = "" if self.source == UNNAMED else f"{self.source}: "
        raise GibbsdepError(
            f"{place}this model cannot {task}: it has no {part}, since {cause}; "
            f"run `gibbsdep train` {remedy}, or give it tagged CoNLL-U"
        )


def read_lexicon_for(parser: ParserModel, path: StrPath) -> UserLexicon:
    return read_user_lexicon(path, parser.tag_checker.tags - {"_"}, parser.lexicon.feat_values)


def user_lexicon_section(lexicon: UserLexicon) -> np.ndarray:
    return pack(
        {"rows": ["\t".join([form, *entry]) for form in sorted(lexicon) for entry in lexicon[form]]}, {}
    )


def _user_lexicon_in(description: dict[str, list[str]], arrays: object) -> UserLexicon:
    lexicon: UserLexicon = {}
    for form, *cells in (row.split("\t") for row in description["rows"]):
        require(form and all(each == " ".join(each.split()) for each in (form, *cells)), "a listed word")
        lexicon[form] = *lexicon.get(form, ()), Entry._make(cells)
    return lexicon


def has_no_tags(sentence: Sentence) -> bool:
    return sentence.upos[0] == "_" and {*sentence.upos, *sentence.xpos, *sentence.feats} == {"_"}
