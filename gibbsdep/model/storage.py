"""A model to and from its file. `container.py` gives the layout."""

import os

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath, atomic_output
from gibbsdep.model import container
from gibbsdep.model.model import SECTIONS, UNNAMED, Model
from gibbsdep.model.parser_model import BYTE_STAGES
from gibbsdep.model.parser_section import load_parser, save_parser
from gibbsdep.model.recipes import RECIPES, find_recipe, imported
from gibbsdep.model.serialisation import require_known
from gibbsdep.saved import Saved, require
from gibbsdep.treebank.catalogue import UD_PREFIX

_SETTINGS_OF_FORMAT_1 = """
    estimator filter_heads filter_margin heads head_margin labels label_margin token_weight label_weight
    fast default thorough filter_unit token_unit label_unit sentence_unit label_doubt svm_sure svm_unlikely
    weights_per_word folds filter_epochs token_epochs token_rate token_damping token_dropout label_epochs
    label_rate label_dropout sentence_epochs sentence_rate sentence_damping sentence_cost sentence_sharpness
    training svm_cost svm_gamma token_sigma sentence_sigma token_cutoff sentence_cutoff samples iterations
    online_epochs online_cost online_heads online_longest
"""


def save_model(model: Model, path: StrPath) -> None:
    with atomic_output(path) as file:
        file.write(to_bytes(model))


def load_model(path: StrPath, encoder: StrPath | None = None) -> Model:
    """`path` may be a name like `ud:en_ewt`. `encoder` is a folder with the model's pretrained encoder."""
    if isinstance(path, str) and path.startswith(UD_PREFIX):
        path = imported("gibbsdep.training.named_models:named_model")(path)
    try:
        with open(path, "rb") as file:
            is_model = container.MAGIC.startswith(file.peek()[: len(container.MAGIC)])
            size = os.fstat(file.fileno()).st_size or -1  # a known size spares a copy; a pipe has none
            content = file.read(size if is_model else len(container.MAGIC))
    except OSError as error:
        raise GibbsdepError(f"{path}: cannot read the model: {error.strerror}; check the path") from None
    model = from_bytes(content, os.fspath(path))
    if encoder is not None:
        model.use_encoder_in(encoder)
    return model


def to_bytes(model: Model) -> bytes:
    return container.with_header({"parser": container.pack(*save_parser(model.parser)), **model.sections})


def from_bytes(content: bytes, name: str = UNNAMED) -> Model:
    version, body = container.checked_body(content, name)
    with container.reading(name):
        body = container.decompressed(body) if version >= 3 else body.copy()
        if version == 1:
            return Model(load_parser(*_parser_of_format_1(body)), {}, name, version)
        sections = container.split_sections(body)
        require_known(sections, ("parser", *SECTIONS), "section")
        model = Model(load_parser(*container.unpack(sections.pop("parser"))), sections, name, version)
        for part in ("network", "encoder"):
            require(
                model.has(part) == (part in model.parser.recipe.parts), f"the {part} does not fit the recipe"
            )
        if model.has("network"):
            sizes = model.network.sizes
            require(sizes.labels == len(model.parser.labels.names), "the network's labels")
            require(bool(sizes.context) == model.has("encoder"), "the network's input")
        return model


def _parser_of_format_1(body: np.ndarray) -> Saved:
    """Its body was the parser alone, with the settings of all recipes in one table."""
    description, rest = container.read_json(body)
    counts, settings = description.pop("weight_counts"), description["settings"]
    layout = {stage: ("|i1" if stage in BYTE_STAGES else "<f2", count) for stage, count in counts.items()}
    require_known([settings["recipe"]], RECIPES, "recipe")
    own = find_recipe(settings["recipe"]).settings.adjustable
    of_other_recipes = set(_SETTINGS_OF_FORMAT_1.split()) - own.keys()
    description["settings"] = {name: each for name, each in settings.items() if name not in of_other_recipes}
    return Saved(description, container.read_arrays(rest, layout))
