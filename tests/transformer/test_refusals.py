"""An encoder that cannot be fetched or run gets one clear message, before any training."""

import json
import os
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import gibbsdep

torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")

from gibbsdep.transformer.encoder import PretrainedEncoder  # noqa: E402

BERT = {"hidden_size": 16, "num_hidden_layers": 2, "num_attention_heads": 2, "intermediate_size": 16}
COMMIT = "a" * 40
REPOSITORIES = {
    "gated": ["config.json", "tokenizer.json", "model.safetensors"],
    "pickled": ["config.json", "tokenizer.json", "pytorch_model.bin"],
    "pieces": ["config.json", "spiece.model", "model.safetensors"],
}


def with_model(encoder_folder, tmp_path, kind, sizes):
    folder = shutil.copytree(encoder_folder, tmp_path / "other")
    pieces = json.loads((folder / "config.json").read_text())["vocab_size"]
    config = transformers.AutoConfig.for_model(kind, **{"vocab_size": pieces} | sizes)
    transformers.AutoModel.from_config(config).save_pretrained(folder)
    return folder


@pytest.mark.parametrize(
    ("kind", "sizes", "cause"),
    [
        ("xlnet", {"d_model": 16, "n_layer": 2, "n_head": 2, "d_inner": 16}, "xlnet has no fixed window"),
        ("gpt2", {"n_embd": 16, "n_layer": 2, "n_head": 2}, "linear layers"),
        ("bert", BERT | {"vocab_size": 20}, "more pieces"),
        ("xmod", BERT, "language"),
    ],
)
def test_what_cannot_run_is_refused_before_training(
    encoder_folder, tmp_path, sample_train, kind, sizes, cause
):
    stages, folder = set(), with_model(encoder_folder, tmp_path, kind, sizes)
    with pytest.raises(gibbsdep.GibbsdepError, match=f"cannot use this encoder .*{cause}"):
        gibbsdep.train(
            sample_train[:20],
            recipe="transformer",
            encoder=folder,
            progress=lambda stage, _: stages.add(stage),
        )
    assert stages <= {"encoder"}


@pytest.mark.parametrize(
    "kind", ["albert", "camembert", "deberta-v2", "distilbert", "electra", "mpnet", "roberta", "xlm-roberta"]
)
def test_berts_relatives_run(encoder_folder, tmp_path, sample_train, kind):
    encoder = PretrainedEncoder.fit(with_model(encoder_folder, tmp_path, kind, BERT), 0, sample_train[:20])
    assert encoder.word_vectors(sample_train[:1])[0].std() > 1


def test_the_remedy_for_old_formats_works(tmp_path, sample_train):
    """The encoder has only .bin weights, and only a SentencePiece file."""
    sentencepiece = pytest.importorskip("sentencepiece")
    old, new = tmp_path / "old", tmp_path / "new"
    model = transformers.AlbertModel(transformers.AlbertConfig(vocab_size=310, **BERT))
    model.config.save_pretrained(old)
    torch.save(model.state_dict(), old / "pytorch_model.bin")
    texts = (each.text.lower() for each in sample_train)
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=texts,
        model_prefix=old / "spiece",
        vocab_size=300,
        minloglevel=2,
        control_symbols=["<pad>", "[CLS]", "[SEP]", "[MASK]"],
        num_threads=1,
    )
    with pytest.raises(gibbsdep.GibbsdepError, match=r"python -m gibbsdep\.transformer\.convert"):
        PretrainedEncoder.fit(old, 0, sample_train[:20])
    subprocess.run([sys.executable, "-m", "gibbsdep.transformer.convert", old, new], check=True)
    assert PretrainedEncoder.fit(new, 0, sample_train[:20]).word_vectors(sample_train[:1])[0].std() > 1


class Hub(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.partition("some/")[2].partition("/")[0]
        headers, status, body = {"X-Repo-Commit": COMMIT, "ETag": '"b"'}, 200, {}
        if name not in REPOSITORIES:
            status, headers = 404, {"X-Error-Code": "RepoNotFound"}
        elif "/tree/" in self.path:
            body = [{"type": "file", "path": each, "size": 4, "oid": "b"} for each in REPOSITORIES[name]]
        elif "/api/" in self.path:
            siblings = [{"rfilename": each} for each in REPOSITORIES[name]]
            body = {"id": f"some/{name}", "sha": COMMIT, "siblings": siblings}
        elif name == "gated":
            status, headers = 401, {"X-Error-Code": "GatedRepo"}
        content = json.dumps(body).encode()
        self.send_response(status)
        for header in (headers | {"Content-Length": len(content)}).items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content * (self.command == "GET"))

    do_HEAD = do_GET

    def log_message(self, *_):
        pass


@pytest.mark.parametrize(
    ("name", "offline", "message"),
    [
        ("gated", "0", "some/gated is gated; accept its terms"),
        ("absent", "0", "has no open encoder some/absent"),
        ("pickled", "0", "there is no model.safetensors"),
        ("pieces", "0", "a SentencePiece file alone"),
        ("pieces", "1", "unset HF_HUB_OFFLINE"),
    ],
)
def test_the_hubs_refusals_are_explained(tmp_path, name, offline, message):
    """In a process of its own, since the hub's client reads its settings once."""
    program = f"from gibbsdep.transformer.download import choose_encoder; choose_encoder('some/{name}')"
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        settings = {
            "HF_ENDPOINT": f"http://127.0.0.1:{server.server_port}",
            "HF_HOME": str(tmp_path),
            "HF_HUB_CACHE": str(tmp_path),
            "HF_HUB_OFFLINE": offline,
            "HF_HUB_DISABLE_IMPLICIT_TOKEN": "1",
            "HF_HUB_DISABLE_TELEMETRY": "1",
            "no_proxy": "127.0.0.1",
        }
        run = subprocess.run([sys.executable, "-c", program], env=os.environ | settings, capture_output=True)
        server.shutdown()
    assert message in run.stderr.decode().splitlines()[-1]
