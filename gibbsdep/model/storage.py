"""A model to and from its file. `container.py` gives the layout."""

import os

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath, atomic_output
from gibbsdep.model import container
from gibbsdep.model.model import SECTIONS, UNNAMED, Model
from gibbsdep.model.old_formats import parser_of_format_1, upgraded_parser
from gibbsdep.model.parser_section import save_parser
from gibbsdep.model.serialisation import require_known
from gibbsdep.numerics.saved import require


def save_model(model: Model, path: StrPath) -> None:
    with atomic_output(path) as file:
        file.write(to_bytes(model.for_sharing()))


def load_model(path: StrPath, encoder: StrPath | None = None) -> Model:
    """`encoder` is a folder with the model's pretrained encoder."""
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
            return Model(upgraded_parser(*parser_of_format_1(body)), {}, name, version)
        sections = container.split_sections(body)
        require_known(sections, ("parser", *SECTIONS), "section")
        model = Model(upgraded_parser(*container.unpack(sections.pop("parser"))), sections, name, version)
        for part in ("network", "encoder"):
            require(
                model.has(part) == (part in model.parser.recipe.parts), f"the {part} does not fit the recipe"
            )
        if model.has("network"):
            sizes = model.network.sizes
            require(sizes.labels == len(model.parser.labels.names), "the network's labels")
            require(bool(sizes.context) == model.has("encoder"), "the network's input")
        return model
