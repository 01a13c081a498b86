import json
import logging
import pickle
import shutil
import string
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import gibbsdep
from gibbsdep import GibbsdepError, Sentence
from gibbsdep.cli import main
from gibbsdep.model.container import pack, unpack
from gibbsdep.model.storage import from_bytes, to_bytes
from gibbsdep.parser import model_of

TEXT = "The dog didn't bark. She saw him, and left."


def parsed(parser):
    return "".join(map(str, parser.parse_text(TEXT, confidence=True)))


def with_source(parser, **changes):
    model = model_of(parser)
    description, arrays = unpack(model.sections["encoder"])
    section = pack(description | {"source": description["source"] | changes}, arrays)
    return gibbsdep.Parser(
        from_bytes(to_bytes(replace(model, sections=model.sections | {"encoder": section})), "m")
    )


def test_it_learns_and_the_file_does_not_hold_the_encoder(transformer, sample_test, encoder_folder):
    assert gibbsdep.evaluate(sample_test, transformer.parse_many(sample_test, retag=True)).las > 60
    assert (
        len(model_of(transformer).sections["encoder"])
        < (encoder_folder / "model.safetensors").stat().st_size / 20
    )


def test_the_encoder_reaches_tags_heads_and_labels(transformer, sample_test):
    model, shown = model_of(transformer), np.zeros(3, bool)

    class Silent:
        def word_vectors(self, sentences):
            return [0 * each for each in model.encoder.word_vectors(sentences)]

    outputs = [model.network.forward(sample_test[:3], shown, each) for each in (model.encoder, Silent())]
    words = np.arange(sum(map(len, sample_test[:3])))
    for scores in (
        lambda output: output.head_scores,
        lambda output: output.label_scores(words, 0 * words),
        lambda output: output.tag_scores(np.zeros((len(words), 1), np.int32)),
    ):
        assert np.abs(scores(outputs[0]) - scores(outputs[1])).mean() > 0.05


def test_a_posterior_explains_and_conditions(transformer, sample_test):
    posterior = transformer.posterior(Sentence.from_words(max(sample_test, key=len).forms))
    assert any(each.template.startswith("network") for each in posterior.explain(2).reasons)
    assert posterior.given({1: 3}).best().heads[0] == 3


def test_workers_and_copies_give_the_same_bytes(transformer, transformer_path, sample_test, tmp_path):
    assert parsed(pickle.loads(pickle.dumps(transformer))) == parsed(transformer)
    (tmp_path / "in.txt").write_text("\n\n".join(each.text for each in sample_test * 30), "utf-8")
    for jobs in "12":
        command = [
            "parse",
            transformer_path,
            tmp_path / "in.txt",
            "--confidence",
            "--jobs",
            jobs,
            "-o",
            tmp_path / jobs,
        ]
        subprocess.run([sys.executable, "-m", "gibbsdep", *command], check=True, timeout=600)
    assert (tmp_path / "1").read_bytes() == (tmp_path / "2").read_bytes()


def test_the_model_does_not_depend_on_the_threads_or_on_torchs_state(sample_train, sample_test, quick):
    import torch

    options, reports = quick | {"dev": sample_test[:10], "parser_only": True}, []
    one = gibbsdep.train(sample_train[:40], progress=lambda *report: reports.append(report), **options)
    torch.set_default_dtype(torch.float64)
    try:
        with torch.inference_mode():
            two = gibbsdep.train(sample_train[:40], jobs=2, **options)
    finally:
        torch.set_default_dtype(torch.float32)
    assert to_bytes(model_of(one)) == to_bytes(model_of(two))
    assert [done for _, done in reports] == sorted(done for _, done in reports)
    assert sum(stage == "encoder" for stage, _ in reports) > 3


def test_an_untrained_network_loses_its_power_unless_the_powers_are_fixed(sample_train, sample_test, quick):
    def powers(**settings):
        options = quick | {
            "settings": {"network_width": 32, "network_epochs": 1, "network_rate": 1e-6} | settings
        }
        own = model_of(
            gibbsdep.train(sample_train[:80], dev=sample_test, parser_only=True, **options)
        ).parser.settings
        return own.linear_heads, own.linear_labels

    assert min(powers()) > 0.6
    assert powers(settle_powers=0, linear_heads=0.2, linear_labels=0.3) == (0.2, 0.3)


def test_one_sentence_trains(sample_train, quick):
    assert next(gibbsdep.train(sample_train[:1], **quick).parse_text("Hello there.")).heads.count(0) == 1


def test_an_audit_encodes_each_sentence_once(sample_train, encoder_folder, monkeypatch):
    from gibbsdep.transformer.encoder import PretrainedEncoder

    encode, texts = PretrainedEncoder.span_vectors, []
    monkeypatch.setattr(
        PretrainedEncoder, "span_vectors", lambda self, own: texts.extend(own) or encode(self, own)
    )
    monkeypatch.setattr("gibbsdep.neural.training.loop._EPOCHS_WITH_ENCODER", {1: 2})
    sentences = [*sample_train[:200]]
    wrong = next(at for at, label in enumerate(sentences[7].labels) if label == "det")
    labels = [*sentences[7].labels[:wrong], "obj", *sentences[7].labels[wrong + 1 :]]
    sentences[7] = sentences[7].with_parse(sentences[7].heads, labels)
    report = gibbsdep.audit(sentences, folds=3, recipe="transformer", encoder=encoder_folder)
    assert len(texts) == len({tuple(each.forms) for each in sentences})
    (found,) = (each for each in report.findings if (each.sentence, each.word) == (8, wrong + 1))
    assert found.suggestion == "det" and found.annotated_probability < 0.01 and found.suspicion > 0.5


def test_a_saved_model_does_not_say_where_its_encoder_is(
    make_encoder, sample_train, quick, tmp_path, monkeypatch
):
    monkeypatch.setenv("GIBBSDEP_CACHE", str(tmp_path / "cache"))
    first, second = (make_encoder(tmp_path / user / "bert") for user in ("alice", "bob"))
    parser = gibbsdep.train(sample_train[:5], **quick | {"encoder": first})
    parser.save(tmp_path / "a")
    gibbsdep.load(tmp_path / "a", encoder=second).save(tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    model = model_of(gibbsdep.load(tmp_path / "b"))
    assert unpack(model.sections["encoder"]).description["source"]["folder"] == "bert"
    assert model.parser.facts["encoder"] == "in 'bert'"
    assert parsed(gibbsdep.load(tmp_path / "b")) == parsed(parser)  # on this machine it is still found


def test_a_moved_encoder_is_named_and_found_by_its_folder(
    transformer, encoder_folder, tmp_path, capsys, monkeypatch
):
    parsed(transformer)
    monkeypatch.setenv("GIBBSDEP_CACHE", str(tmp_path / "cache"))
    with_source(transformer, folder=str(tmp_path / "gone")).save(tmp_path / "m")
    (tmp_path / "in.txt").write_text(TEXT)
    command = ["parse", str(tmp_path / "m"), str(tmp_path / "in.txt"), "--confidence"]
    assert main(command) == 1
    error = capsys.readouterr().err
    assert "gone" in error and "--encoder FOLDER" in error and "corrupt" not in error
    assert main(["info", str(tmp_path / "m")]) == 0 and "gone" not in capsys.readouterr().err
    shutil.copytree(encoder_folder, tmp_path / "copy")
    assert main([*command, "--encoder", str(tmp_path / "copy")]) == 0
    assert capsys.readouterr().out == parsed(transformer)
    assert parsed(
        pickle.loads(pickle.dumps(gibbsdep.load(tmp_path / "m", encoder=tmp_path / "copy")))
    ) == parsed(transformer)


def test_a_changed_encoder_is_refused(transformer_path, make_encoder, tmp_path):
    with pytest.raises(
        GibbsdepError, match="differ from those of the encoder that the model was trained with"
    ):
        parsed(gibbsdep.load(transformer_path, encoder=make_encoder(tmp_path, seed=1)))


def test_a_model_says_what_it_opens_and_fetches(transformer, encoder_folder, monkeypatch, caplog):
    import huggingface_hub

    def hub(name, *, revision, allow_patterns, local_files_only=False, dry_run=False):
        assert (name, revision) == ("some/encoder", "a" * 40) and "some/encoder" in caplog.text
        assert not any(pattern.endswith((".py", ".bin", "*")) for pattern in allow_patterns)
        if local_files_only:
            raise FileNotFoundError
        if dry_run:
            names = "config.json", "tokenizer.json", "model.safetensors"
            return [huggingface_hub.DryRunFileInfo("", 4_000_000, each, "", False, True) for each in names]
        assert "12 MB" in caplog.text
        return encoder_folder

    monkeypatch.setattr(logging.getLogger("gibbsdep"), "filters", [])
    monkeypatch.setattr(logging.getLogger("gibbsdep"), "propagate", True)
    monkeypatch.setattr(huggingface_hub, "snapshot_download", hub)
    assert parsed(with_source(transformer, name="some/encoder", revision="a" * 40, folder="")) == parsed(
        transformer
    )


def test_an_unreachable_hub_gets_one_message(transformer, monkeypatch):
    def offline(*_, **__):
        raise ConnectionError("no route")

    monkeypatch.setattr("huggingface_hub.snapshot_download", offline)
    with pytest.raises(
        GibbsdepError, match=r"^cannot download the encoder some/encoder \(no route\).*--encoder FOLDER$"
    ):
        parsed(with_source(transformer, name="some/encoder", revision="a" * 40, folder=""))


@pytest.mark.parametrize(
    "changes", [{"name": "../../x", "revision": "a" * 40}, {"name": "a/b", "revision": "main"}, {"folder": 3}]
)
def test_a_malformed_source_is_a_corrupt_model(transformer, changes):
    with pytest.raises(GibbsdepError, match="m: the model file is corrupt"):
        parsed(with_source(transformer, **changes))


def test_pickled_weights_and_custom_code_are_never_loaded(sample_train, encoder_folder, tmp_path):
    folder = shutil.copytree(encoder_folder, tmp_path / "pickled")
    (folder / "model.safetensors").rename(folder / "pytorch_model.bin")
    with pytest.raises(GibbsdepError, match=r"there is no model\.safetensors"):
        gibbsdep.train(sample_train, recipe="transformer", encoder=folder)
    folder = shutil.copytree(encoder_folder, tmp_path / "custom")
    (folder / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    config = json.loads((folder / "config.json").read_text())
    config |= {"model_type": "own", "auto_map": {"AutoConfig": "own.Config", "AutoModel": "own.Model"}}
    (folder / "config.json").write_text(json.dumps(config))
    with pytest.raises(GibbsdepError, match="cannot use this encoder"):
        gibbsdep.train(sample_train, recipe="transformer", encoder=folder)
    assert not (tmp_path / "ran").exists()


def test_without_the_extra_it_says_how_to_get_it(sample_train, transformer_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "transformers", None)
    for use in (
        lambda: gibbsdep.train(sample_train, recipe="transformer"),
        lambda: parsed(gibbsdep.load(transformer_path)),
    ):
        with pytest.raises(
            GibbsdepError, match=r"^the transformer recipe needs.*pip install '\.\[transformer\]'"
        ):
            use()


def test_an_encoder_needs_the_recipe(sample_train, model_path, encoder_folder):
    with pytest.raises(GibbsdepError, match="choose the recipe transformer"):
        gibbsdep.train(sample_train, encoder=encoder_folder)
    with pytest.raises(GibbsdepError, match="has no pretrained encoder"):
        gibbsdep.load(model_path, encoder=encoder_folder)


@pytest.mark.slow
def test_a_real_encoder_teaches_what_few_sentences_cannot(sample_train, sample_test, tmp_path):
    pytest.importorskip("transformers")
    few, unseen = sample_train[:30], [*sample_test, *sample_train[200:]]
    gibbsdep.train(few, recipe="transformer", encoder="distilbert/distilbert-base-uncased").save(
        tmp_path / "m"
    )
    ours, default = (
        gibbsdep.evaluate(unseen, each.parse_many(unseen, retag=True))
        for each in (gibbsdep.load(tmp_path / "m"), gibbsdep.train(few))
    )
    assert ours.las > default.las + 5 and ours.upos > default.upos + 2


def test_dask_and_spacy_give_what_parse_gives(transformer, transformer_path, tmp_path):
    distributed, spacy = pytest.importorskip("distributed"), pytest.importorskip("spacy")
    (tmp_path / "in.txt").write_text(TEXT)
    private = {
        "processes": False,
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": str(tmp_path),
    }
    with distributed.Client(n_workers=1, threads_per_worker=1, **private) as client:
        gibbsdep.parse_files(
            transformer, tmp_path / "in.txt", tmp_path / "out", scheduler=client, confidence=True
        )
    assert (tmp_path / "out").read_text() == parsed(transformer)
    nlp = spacy.blank("en")
    nlp.add_pipe("gibbsdep", config={"model": str(transformer_path)})
    tree = transformer.parse(Sentence.from_words(["The", "dog", "barked", "."]))
    assert [token.dep_.lower() for token in nlp("The dog barked.")] == [*tree.labels]


def test_a_script_that_the_encoder_does_not_know_gives_a_neural_model(quick, sample_train, tmp_path):
    coptic = str.maketrans(
        {letter: 0x2C81 + 2 * (ord(letter.lower()) - 97) for letter in string.ascii_letters}
    )
    own = [
        replace(
            gibbsdep.Sentence.from_words([form.translate(coptic) for form in each.forms]), upos=each.upos
        ).with_parse(each.heads, each.labels)
        for each in sample_train[:10]
    ]
    options = quick | {"parser_only": True, "settings": {"network_epochs": 1, "network_width": 32}}
    with pytest.warns(gibbsdep.GibbsdepWarning, match="does not know the treebank's script"):
        gibbsdep.train(own, **options).save(tmp_path / "model")
    model = model_of(gibbsdep.load(tmp_path / "model", encoder=quick["encoder"]))
    neural = model_of(gibbsdep.train(own, **options | {"recipe": "neural", "encoder": None}))
    assert not model.has("encoder")
    assert model.sections["network"].tobytes() == neural.sections["network"].tobytes()


def test_a_continued_model_reads_the_encoder_of_its_base(transformer, sample_test, tmp_path):
    gibbsdep.train(sample_test[:10], base=transformer, settings={"network_epochs": 1}).save(
        tmp_path / "model"
    )
    old, new = model_of(transformer), model_of(gibbsdep.load(tmp_path / "model"))
    assert new.parser.facts["from the base"].endswith("network")
    assert (
        new.encoder.word_vectors(sample_test[:1])[0] == old.encoder.word_vectors(sample_test[:1])[0]
    ).all()
    with pytest.raises(gibbsdep.GibbsdepError, match="the base model reads the encoder"):
        gibbsdep.train(sample_test[:10], base=transformer, encoder="someone/other")
