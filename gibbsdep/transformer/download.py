"""Finding a pretrained encoder's files: in a folder, in Hugging Face's cache, or on its hub."""

import hashlib
import importlib.util
import os
import re
from contextlib import suppress
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath, atomic_output, cache_home
from gibbsdep.reporting.terminal import notify

DEFAULT_ENCODER = "FacebookAI/xlm-roberta-base"

_WEIGHTS = ("model.safetensors", "model-*-of-*.safetensors", "model.safetensors.index.json")
_VOCABULARIES = ("vocab.txt", "vocab.json", "merges.txt")  # read only where there is no tokenizer.json
#: All that is ever downloaded or opened. None of it is code or a pickle.
_FILES = ["config.json", "tokenizer.json", "tokenizer_config.json", *_VOCABULARIES, *_WEIGHTS]
_HUB_NAME = re.compile(r"(\w[\w.-]{0,95}/)?\w[\w.-]{0,95}", re.ASCII)
_OFFLINE_REMEDY = "copy its files from a machine that has them, and give --encoder FOLDER"


class EncoderSource(NamedTuple):
    """This is what a model file says of its encoder."""

    name: str  #: on the hub; empty if training took it from a folder
    revision: str  #: the hub's commit
    folder: str  #: empty if none was given. In memory it is a whole path, and in a file only its last part.
    checksum: str  #: of the weights, the configuration and the vocabulary

    def __str__(self) -> str:
        return f"{self.name} at revision {self.revision[:12]}" if self.name else f"in {self.folder!r}"

    def for_sharing(self) -> "EncoderSource":
        """Drop the way to the folder, which may give away the user's name."""
        return self._replace(folder="" if self.name else PureWindowsPath(self.folder).name or "encoder")

    def is_well_formed(self) -> bool:
        on_hub = _HUB_NAME.fullmatch(self.name) and re.fullmatch("[0-9a-f]{40}", self.revision)
        return bool(on_hub if self.name else self.folder) and bool(
            re.fullmatch("[0-9a-f]{64}", self.checksum)
        )


def require_extra() -> None:
    if not all(map(importlib.util.find_spec, ("torch", "transformers"))):
        raise GibbsdepError(
            "the transformer recipe needs PyTorch and Transformers, to train and to parse; "
            "in gibbsdep's folder, run: pip install '.[transformer]'"
        )


def choose_encoder(wanted: StrPath) -> tuple[EncoderSource, Path]:
    """Return, for training, the encoder that the user names and the folder that holds it."""
    require_extra()
    name = os.fspath(wanted)
    if os.path.isdir(name):
        folder = Path(os.path.abspath(name))
        source = EncoderSource("", "", str(folder), _checksum(folder))
        _remember(source, folder)
        return source, folder
    if not _HUB_NAME.fullmatch(name):
        raise GibbsdepError(f"the encoder {name!r} is no folder, and no name like {DEFAULT_ENCODER}")
    folder = _from_hub(name, "main")
    return EncoderSource(name, folder.name, "", _checksum(folder)), folder


def find_encoder(source: EncoderSource) -> Path:
    """Return the folder of the very encoder that a model was trained with, and say what is opened."""
    require_extra()
    if place := _local_folder(source):
        notify(f"Opening the model's encoder in {place!r}.")
        folder = Path(os.path.abspath(place))
    elif source.name:
        notify(f"Opening the model's encoder, {source}.")
        folder = _from_hub(source.name, source.revision)
    else:
        raise GibbsdepError(
            f"the model's encoder was {source}, and is not there; name its folder with --encoder FOLDER"
        )
    if _checksum(folder) != source.checksum:
        raise GibbsdepError(
            f"{folder}: these files differ from those of the encoder that the model was trained with, "
            f"{source}; give --encoder a folder with the original files, or train again"
        )
    _remember(source, folder)
    return folder


def _note_of(source: EncoderSource) -> Path:
    """Return the file in the user's cache that says where this encoder is, since its models do not."""
    return cache_home() / "encoders" / source.checksum


def _remember(source: EncoderSource, folder: Path) -> None:
    if not source.name:
        with suppress(OSError, GibbsdepError):  # --encoder can still name the folder
            _note_of(source).parent.mkdir(parents=True, exist_ok=True)
            with atomic_output(_note_of(source)) as file:
                file.write(os.fsencode(folder))


def _local_folder(source: EncoderSource) -> str | None:
    """Try the folder that was named, the one last used, and one of its name in the current folder."""
    places = [source.folder] * os.path.isabs(source.folder)
    if not source.name:
        with suppress(OSError):
            places.append(os.fsdecode(_note_of(source).read_bytes()))
    return next(filter(os.path.isdir, [*places, source.folder]), None)


def _from_hub(name: str, revision: str) -> Path:
    """A cached copy serves without asking the hub."""
    from huggingface_hub import snapshot_download

    snapshot = partial(snapshot_download, name, revision=revision, allow_patterns=_FILES)
    with suppress(OSError, ValueError, GibbsdepError):
        folder = Path(snapshot(local_files_only=True))
        _check_complete(name, [path.name for path in _files_in(folder)])
        return folder
    try:
        files = snapshot(dry_run=True)
        _check_complete(name, [each.filename for each in files])
        size = sum(each.file_size for each in files if each.will_download)
        notify(f"Downloading the encoder {name} from Hugging Face: {size / 1e6:,.0f} MB, once.")
        return Path(snapshot())
    except GibbsdepError:
        raise
    except Exception as error:  # its HTTP client's errors have no common base
        raise GibbsdepError(f"{_hub_failure(name, revision, error)}, or {_OFFLINE_REMEDY}") from None


def _hub_failure(name: str, revision: str, error: BaseException) -> str:
    """Return the cause and the remedy. A dry run wraps what went wrong in an error of its own."""
    from huggingface_hub import errors

    cause = error.__cause__ if isinstance(error, errors.DryRunError) and error.__cause__ else error
    if isinstance(cause, errors.OfflineModeIsEnabled):
        return f"the encoder {name} is not downloaded yet, and offline mode is on; unset HF_HUB_OFFLINE"
    if isinstance(cause, errors.GatedRepoError):
        return f"{name} is gated; accept its terms at https://huggingface.co/{name} and run `hf auth login`"
    if isinstance(cause, errors.RepositoryNotFoundError | errors.RevisionNotFoundError):
        return f"Hugging Face has no open encoder {name} at revision {revision:.12}; check the name"
    summary = str(cause).partition("\n")[0].partition(". ")[0]
    return f"cannot download the encoder {name} ({summary:.150}); check the name and the network"


def _files_in(folder: Path) -> list[Path]:
    unread = _VOCABULARIES if (folder / "tokenizer.json").is_file() else ()
    return sorted(
        path for name in _FILES if name not in unread for path in folder.glob(name) if path.is_file()
    )


def _check_complete(encoder: str, names: list[str]) -> None:
    """`encoder` is a name or a folder, and `names` are those of its files that we would read."""
    if "config.json" not in names:
        raise GibbsdepError(f"{encoder}: there is no config.json, so it is no Hugging Face encoder")
    if not any(name.endswith(".safetensors") for name in names):
        lack = "model.safetensors, and weights in other formats, such as .bin, can run code"
    elif {*names}.isdisjoint(("tokenizer.json", *_VOCABULARIES)):
        lack = "tokenizer.json, and a SentencePiece file alone is not read"
    else:
        return
    raise GibbsdepError(
        f"{encoder}: there is no {lack}. If you trust this encoder, convert it once with "
        f'`python -m gibbsdep.transformer.convert "{encoder}" converted`, and give --encoder converted'
    )


def _checksum(folder: Path) -> str:
    _check_complete(str(folder), [path.name for path in _files_in(folder)])
    digest = hashlib.sha256()
    for path in _files_in(folder):
        try:
            with path.open("rb") as file:
                digest.update(path.name.encode() + hashlib.file_digest(file, "sha256").digest())
        except OSError as error:
            raise GibbsdepError(f"{path}: cannot read the encoder: {error.strerror}") from None
    return digest.hexdigest()
