import pytest

import gibbsdep
from gibbsdep.transformer.download import choose_encoder

WIDTH, POSITIONS = 48, 40
QUICK = {"network_width": 32, "network_members": 2, "network_epochs": 6, "network_rate": 0.015}


def build_encoder(folder, sentences, seed=0):
    """A random BERT with a short window, whose pieces are some whole words and all their letters."""
    torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
    forms = sorted({form for each in sentences[:60] for form in each.forms})
    letters = sorted({letter for each in sentences for form in each.forms for letter in form})
    pieces = dict.fromkeys(
        ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *forms, *letters, *("##" + each for each in letters)]
    )
    vocabulary = {piece: number for number, piece in enumerate(pieces)}
    transformers.BertTokenizer(vocab=vocabulary, do_lower_case=False).save_pretrained(folder)
    config = transformers.BertConfig(
        vocab_size=len(pieces),
        hidden_size=WIDTH,
        num_hidden_layers=3,
        num_attention_heads=2,
        intermediate_size=64,
        max_position_embeddings=POSITIONS,
        initializer_range=0.1,
    )
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        transformers.BertModel(config).save_pretrained(folder)
    return folder


@pytest.fixture(scope="session")
def make_encoder(sample_train):
    return lambda folder, seed=0: build_encoder(folder, sample_train, seed)


@pytest.fixture(scope="session")
def encoder_folder(make_encoder, tmp_path_factory):
    return make_encoder(tmp_path_factory.mktemp("encoder"))


@pytest.fixture(scope="session")
def encoder(encoder_folder, sample_train):
    from gibbsdep.transformer.encoder import PretrainedEncoder

    return PretrainedEncoder.fit(encoder_folder, 0, sample_train)


@pytest.fixture(scope="session")
def quick(encoder_folder):
    return {"recipe": "transformer", "encoder": encoder_folder, "settings": QUICK}


@pytest.fixture(scope="session")
def transformer_path(train_once, sample_train, quick):
    choose_encoder(quick["encoder"])  # which notes where it is, in case another worker trains the model
    return train_once("transformer", sample_train[:150], **quick)


@pytest.fixture(scope="session")
def transformer(transformer_path):
    return gibbsdep.load(transformer_path)
