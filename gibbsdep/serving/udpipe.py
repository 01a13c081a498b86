"""UDPipe's REST protocol: from the parameters of `/process` to its result. All of this runs in a worker."""

import io
import pickle
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

import python_multipart
from python_multipart.exceptions import FormParserError

from gibbsdep.errors import GibbsdepError
from gibbsdep.inference.parsing import batches
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.model.model import Model
from gibbsdep.parser import Parser
from gibbsdep.serving.limits import BODY_BYTES, REQUEST_WORDS, within_limits
from gibbsdep.serving.udpipe_formats import WRITERS, read_horizontal, read_vertical
from gibbsdep.serving.workers import full_name, held_model
from gibbsdep.tokenising.pieces import TextLayout
from gibbsdep.treebank.catalogue import known_code, treebanks_of
from gibbsdep.treebank.problems import NOT_CONLL, FormatError
from gibbsdep.treebank.reader import iter_sentences
from gibbsdep.treebank.sentence import Sentence

#: A chunk ends at this cost, where a sentence of n words costs n + n² / 50: about a twentieth of a second.
_CHUNK_COST = 1000
_MOST_PARAMETERS = 100
_INPUTS = "conllu, generic_tokenizer, horizontal, vertical"
_UD_RELEASE = re.compile(r"-ud(-[0-9.]+){0,2}$")
_EXACT_SPACES = re.compile(r"\|?Spaces(?:After|Before|InToken)=[^|]*")


class ProcessSteps(NamedTuple):
    """What a request asks to have done to its sentences."""

    model: str
    tags: bool
    parses: bool
    confidence: bool
    output: str
    output_options: frozenset[str]


class PreparedRequest(NamedTuple):
    steps: ProcessSteps
    result: str | None  #: of a request that was small enough to finish at once
    chunks: list[bytes]  #: of any other: pickled sentences, for `process_chunk`


def read_request(models: list[str], query: bytes, content_type: str, body: bytes) -> PreparedRequest:
    parameters = _parameters(query, content_type, body)
    if "data" not in parameters:
        raise GibbsdepError(
            "the parameter `data` is required; send it in the query or in a form, not as JSON"
        )
    steps = _steps(models, parameters)
    try:
        sentences = within_limits(_sentences(steps, parameters), REQUEST_WORDS)
    except FormatError as error:
        if NOT_CONLL not in error.cause:
            raise
        raise GibbsdepError(
            "`data` looks like plain text, not CoNLL-U; add the parameter `tokenizer=`"
        ) from None
    if sum(map(_cost, sentences)) <= _CHUNK_COST:
        return PreparedRequest(steps, _process(steps, sentences, True), [])
    return PreparedRequest(steps, None, [*map(pickle.dumps, _chunks(sentences))])


def process_chunk(steps: ProcessSteps, chunk: bytes, is_first: bool) -> str:
    return _process(steps, pickle.loads(chunk), is_first)


def _parameters(query: bytes, content_type: str, body: bytes) -> dict[str, str]:
    """Those of the body replace those of the query."""
    kind = content_type.partition(";")[0].strip().lower()
    try:
        parameters = _url_decoded(query)
        if kind == "multipart/form-data":
            parameters |= _form_parts(content_type, body)
        elif kind in ("application/x-www-form-urlencoded", ""):
            parameters |= _url_decoded(body)
    except UnicodeDecodeError:
        raise GibbsdepError("the request is not in UTF-8; convert it, for instance with iconv") from None
    except (FormParserError, ValueError) as error:
        raise GibbsdepError(f"the request's form cannot be read: {error}") from None
    return parameters


def _url_decoded(data: bytes) -> dict[str, str]:
    return dict(
        parse_qsl(data.decode(), keep_blank_values=True, errors="strict", max_num_fields=_MOST_PARAMETERS)
    )


def _form_parts(content_type: str, body: bytes) -> dict[str, str]:
    """Starlette's own reader would take bytes that are not UTF-8 for Latin-1, without a word."""
    parts: dict[str, str] = {}

    def add(name: bytes | None, value: bytes | None) -> None:
        parts[(name or b"").decode()] = (value or b"").decode()

    def add_file(file: Any) -> None:
        add(file.field_name, file.file_object.getvalue())

    reader = python_multipart.create_form_parser(
        {"Content-Type": content_type.encode("latin-1")},
        lambda field: add(field.field_name, field.value),
        add_file,
        {"MAX_MEMORY_FILE_SIZE": BODY_BYTES},
    )
    reader.write(body)
    reader.finalize()
    return parts


def _option_names(options: str) -> frozenset[str]:
    """Of `name;name=value`. No value is ever read, so none can name a file."""
    return frozenset(option.partition("=")[0].strip() for option in options.split(";"))


def _steps(models: list[str], parameters: dict[str, str]) -> ProcessSteps:
    output, _, options = (parameters.get("output") or "conllu").partition("=")
    if output not in WRITERS:
        raise GibbsdepError(f"there is no output format {output!r:.40}; choose from {', '.join(WRITERS)}")
    tags, parses = (parameters.get(step, "none") != "none" for step in ("tagger", "parser"))
    confidence = "confidence" in _option_names(
        f"{parameters.get('parser', '')};{parameters.get('tagger', '')}"
    )
    model = full_name(model_by_alias(parameters.get("model", ""), models))
    return ProcessSteps(model, tags, parses, confidence, output, _option_names(options))


def model_by_alias(name: str, models: list[str]) -> str:
    """Find the model that UDPipe would call `en`, `eng`, `en_ewt` or `english-ewt-ud-2.17-251125`.

    Any other name comes back as it is. A model of one treebank never answers for another treebank.
    """

    def treebanks(name: str) -> list[str]:
        name = _UD_RELEASE.sub("", name)
        return [code] if (code := known_code(name)) else treebanks_of(name)

    if name in models:
        return name
    found = [model for model in models if treebanks(model) == treebanks(name) != []]
    found += [model for code in treebanks(name) for model in models if code in treebanks(model)]
    for model in models:  # such as `english-mine` or `en_mine`, for a language's name
        starts = (model.partition(separator)[0] for separator in "-_")
        if not treebanks(model) and any({*treebanks_of(name)} & {*treebanks_of(each)} for each in starts):
            found.append(model)
    return found[0] if found else name


def _model(steps: ProcessSteps) -> Model:
    model = held_model(steps.model)
    assert model, "`serve` has at least one model"
    return model


def _sentences(steps: ProcessSteps, parameters: dict[str, str]) -> Iterator[Sentence]:
    data = unicodedata.normalize("NFC", parameters["data"].removeprefix("\N{BYTE ORDER MARK}"))
    kind, _, input_options = (parameters.get("input") or "conllu").partition("=")
    if "tokenizer" in parameters or kind == "generic_tokenizer":
        options = _option_names(parameters.get("tokenizer", input_options))
        layout: TextLayout = "lines" if "presegmented" in options else "text"
        sentences = _model(steps).tokeniser.tokenise(
            data, layout, ranges="ranges" in options, source="data", probabilities=steps.confidence
        )
        return map(_without_exact_spaces, sentences) if "normalized_spaces" in options else sentences
    if kind == "conllu":
        stream = io.BytesIO(data.encode())
        stream.name = "data"
        return iter_sentences(stream)
    if kind in ("horizontal", "vertical"):
        return (read_horizontal if kind == "horizontal" else read_vertical)(data)
    raise GibbsdepError(f"there is no input format {kind!r:.40}; choose from {_INPUTS}")


def _without_exact_spaces(sentence: Sentence) -> Sentence:
    def stripped(misc: str) -> str:
        return _EXACT_SPACES.sub("", misc).lstrip("|") or "_"

    lines = []
    for before, line in sentence.other_lines:
        start, tab, misc = line.rpartition("\t")
        lines.append((before, start + tab + stripped(misc) if tab else line))
    return replace(sentence, misc=[*map(stripped, sentence.misc)], other_lines=lines)


def _cost(sentence: Sentence) -> int:
    return len(sentence) + len(sentence) ** 2 // 50


def _chunks(sentences: list[Sentence]) -> Iterator[list[Sentence]]:
    start = cost = 0
    for end, sentence in enumerate(sentences, 1):
        cost += _cost(sentence)
        if cost >= _CHUNK_COST or end == len(sentences):
            yield sentences[start:end]
            start, cost = end, 0


def _process(steps: ProcessSteps, sentences: list[Sentence], is_first: bool) -> str:
    model = _model(steps)
    if steps.parses:  # by a new parser, since one gives each warning only once
        sentences = list(Parser(model).parse_many(sentences, retag=steps.tags, confidence=steps.confidence))
    elif steps.tags:
        tagged = (TaggedBatch(model, batch, True, steps.confidence) for batch in batches(sentences))
        sentences = [sentence for batch in tagged for sentence in batch.sentences]
    write = WRITERS[steps.output]
    return "".join(
        write(sentence, steps.output_options, is_first and number == 0)
        for number, sentence in enumerate(sentences)
    )
