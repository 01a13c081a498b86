"""`gibbsdep serve`, as UDPipe's clients meet it."""

import asyncio
import json
import os
import shutil
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from urllib.parse import urlencode

import pytest

from gibbsdep.cli import main
from gibbsdep.serving import limits
from gibbsdep.serving.parse_server import WorkerPool
from gibbsdep.serving.udpipe import model_by_alias
from gibbsdep.serving.workers import WorkerDied

TEXT = "The dog didn't bark.  She saw a café.\n\nA new paragraph starts here.\n"
ALL_STEPS = {"tokenizer": "", "tagger": "", "parser": ""}


@pytest.fixture(scope="module")
def server(running, text_model_path, model_path, tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    paths = (
        shutil.copy(text_model_path, folder / "english-sample.model"),
        shutil.copy(model_path, folder / "bare"),
    )
    with running("serve", *paths, "--jobs", "1", "--allow-origin", "https://friend.example/") as server:
        yield server


def process(server, **parameters):
    return server.request("process", urlencode(parameters).encode())


def result(server, **parameters):
    return process(server, **parameters).json["result"]


def conllu(sentences):
    return "".join(map(str, sentences))


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
@pytest.mark.parametrize("option", ["", "confidence"])
def test_curl_gets_what_parse_gives(server, text_model_path, tmp_path, capsys, option):
    (tmp_path / "in.txt").write_text(TEXT, encoding="utf-8")
    parts = [f"data=@{tmp_path / 'in.txt'}", "tokenizer=", "tagger=", f"parser={option}"]
    command = ["curl", "-sf", "--noproxy", "*", *(f"-F{part}" for part in parts), f"{server.address}process"]
    answer = json.loads(subprocess.check_output(command))
    assert (
        main(["parse", str(text_model_path), str(tmp_path / "in.txt"), *["--confidence"] * bool(option)]) == 0
    )
    assert answer == {"model": "english-sample", "acknowledgements": [], "result": capsys.readouterr().out}


def test_udapi_gets_what_parse_gives(server, text_parser):
    udapi = pytest.importorskip("udapi")
    from udapi.tool.udpipeonline import UDPipeOnline

    def columns(tree):
        return [(node.form, node.lemma, node.upos, node.parent.ord, node.deprel) for node in tree.descendants]

    client, expected = (
        UDPipeOnline("english", server=server.address.rstrip("/")),
        [*text_parser.parse_text(TEXT)],
    )
    truth = [
        [*zip(each.forms, each.lemmas, each.upos, each.heads, each.labels, strict=True)] for each in expected
    ]
    assert client.list_models() == ["english-sample", "bare"]
    root = udapi.core.root.Root()
    root.text = TEXT
    assert [*map(columns, client.tokenize_tag_parse_tree(root, resegment=True))] == truth
    root = udapi.core.root.Root()
    for form in expected[1].forms:
        root.create_child(form=form)
    client.tag_parse_tree(root)
    assert columns(root) == truth[1]
    assert client.segment_text(TEXT) == [expected[0].text, expected[1].text, "", expected[2].text]
    # Its other request is multipart, with a quoted boundary and empty parts, as from udpipe2_client.py.
    sent = client.perform_request({"data": "A café.", "input": "conllu", **ALL_STEPS})
    assert sent == conllu(text_parser.parse_text("A café."))


def test_a_query_with_bare_keys_and_a_body_that_overrides_it(server, text_parser):
    answer = server.request("process?tokenizer=yes;ranges&tagger&parser&data=Cafe%CC%81s+close.")
    assert answer.json["result"] == conllu(text_parser.parse_text("Cafés close.", ranges=True))
    assert server.request("process?tokenizer&output=vertical&data=a", b"data=b").json["result"] == "b\n\n"
    models = {"english-sample": ["tokenizer", "tagger", "parser"], "bare": ["parser"]}
    assert server.request("models").json == {"models": models, "default_model": "english-sample"}


@pytest.mark.parametrize("given", [{"tokenizer": ""}, {"input": "horizontal"}, {"input": "vertical"}])
def test_a_byte_order_mark_is_no_part_of_the_first_word(server, given):
    assert result(server, data="\ufeffDogs", **given) == result(server, data="Dogs", **given)


def test_the_generic_tokenizer_is_the_models_own(server):
    generic = result(server, data=TEXT, input="generic_tokenizer=ranges", model="eng")
    assert generic == result(server, data=TEXT, tokenizer="ranges")


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("eng", "en_ewt"),
        ("english-ewt-ud-2.17-251125", "en_ewt"),
        ("en_gum-ud", "english-gum-ud-2.15"),
        ("hungarian-szeged", "hu"),
        ("ger", "german-mine"),
        ("nn", "no_nynorsk"),
        ("nb", "nb"),
        ("english-atis", "english-atis"),
        ("de_gsd", "de_gsd"),
    ],
)
def test_udpipes_aliases_find_their_model_and_no_other(name, model):
    assert model_by_alias(name, ["english-gum-ud-2.15", "en_ewt", "hu", "german-mine", "no_nynorsk"]) == model


@pytest.mark.parametrize(
    ("headers", "status", "shared_with"),
    [
        ({}, 200, None),
        ({"Origin": "http://localhost:9", "Host": "localhost:9"}, 200, None),
        ({"Origin": "https://friend.example"}, 200, "https://friend.example"),
        ({"Host": "friend.example"}, 200, None),
        ({"Origin": "https://other.example"}, 403, None),
        ({"Origin": "null"}, 403, None),
        ({"Host": "other.example:8001"}, 403, None),
    ],
)
def test_only_the_pages_of_named_sites_may_call(server, headers, status, shared_with):
    answer = server.request("process?tokenizer&data=a", headers=headers)
    assert (answer.status, answer.headers["Access-Control-Allow-Origin"]) == (status, shared_with)


def test_many_large_requests_wait_their_turn(server):
    with ThreadPoolExecutor(20) as threads:
        results = [*threads.map(lambda _: result(server, data="Dogs bark. " * 300, **ALL_STEPS), range(20))]
    assert len({*results}) == 1 and "\troot\t" in results[0]


def test_each_step_does_only_its_own_work(server, parser, text_parser, sample_test):
    tokenised = result(server, data=TEXT, tokenizer="", tagger="none")
    tagged = result(server, data=tokenised, tagger="")
    assert "\tDET\t" not in tokenised and "\tDET\t" in tagged and "\troot\t" not in tagged
    assert result(server, data=tagged, tagger="", parser="") == conllu(text_parser.parse_text(TEXT))
    assert result(server, data=conllu(sample_test), parser="", model="bare") == conllu(
        parser.parse_many(sample_test)
    )
    loose = "# sent_id s-1\n1\tHi\t_\t_\t_\t_\t_\t_\t_\tw-1\n\n"
    assert result(server, data=loose, tagger="", parser="").startswith("# sent_id s-1\n1\tHi\t")
    assert result(server, data=loose, tagger="", parser="").endswith("\troot\t_\tw-1\n\n")


def test_formats_convert(server):
    horizontal, vertical = "New\xa0York is big\nIt is\n\nYes\n", "New York\nis\nbig\n\nIt\nis\n\n\nYes\n\n"
    assert result(server, data=horizontal, input="horizontal", output="vertical=paragraphs") == vertical
    assert result(server, data=vertical, input="vertical", output="horizontal=paragraphs") == horizontal
    assert result(server, data=vertical, input="vertical", output="horizontal") == horizontal.replace(
        "\n\n", "\n"
    )
    assert result(server, data=f" \t{TEXT}", tokenizer="", output="plaintext") == f" \t{TEXT}"
    plain = result(server, data=TEXT, tokenizer="normalized_spaces")
    assert "SpaceAfter=No" in plain and "Spaces" not in plain
    assert result(server, data="a b\nc. D.", tokenizer="presegmented").count("# sent_id") == 2
    assert result(server, data="", **ALL_STEPS) == ""


def test_a_large_request_gives_the_same_and_lets_small_ones_pass(server, text_parser, sample_train):
    text = " ".join(sentence.text for sentence in sample_train) * 4
    with ThreadPoolExecutor() as threads:
        large, passed = threads.submit(result, server, data=text, **ALL_STEPS), 0
        while not large.done():
            passed += "\troot\t" in result(server, data="Dogs bark.", **ALL_STEPS)
    assert passed > 10 and large.result() == conllu(text_parser.parse_text(text))


def test_a_warning_goes_to_each_request_that_earns_it_and_to_no_other(server, sample_test):
    odd = conllu(sample_test[:10]).replace("\tNOUN\t", "\tnoun\t")
    for _ in range(3):
        assert "'noun'" in process(server, data=odd, parser="").json["warnings"][0]
        assert "warnings" not in process(server, data=conllu(sample_test[:10]), parser="").json


@pytest.mark.parametrize(
    ("parameters", "status", "message"),
    [
        ({"tokenizer": ""}, 400, "`data` is required"),
        ({"data": "a", "model": "engl"}, 400, "choose from english-sample, bare"),
        ({"data": "a", "model": "../bare"}, 400, "no model"),
        ({"data": "a", "input": "xml"}, 400, "no input format"),
        ({"data": "a", "tokenizer": "", "output": "epe"}, 400, "no output format"),
        ({"data": "Plain text."}, 400, "add the parameter `tokenizer=`"),
        ({"data": "2\tA" + "\t_" * 8}, 400, "data:1:"),
        ({"data": b"caf\xe9", "tokenizer": ""}, 400, "not in UTF-8"),
        ({"data": "a", "tokenizer": "", "model": "bare"}, 400, "no tokeniser"),
        ({"data": "a", "input": "vertical", "tagger": "", "model": "bare"}, 400, "no tagger"),
        ({"data": "a " * (limits.SENTENCE_WORDS + 1), "input": "horizontal"}, 413, "the limit is 500"),
        (
            {"data": "a b c d e f g h\n" * (limits.REQUEST_WORDS // 7), "input": "horizontal"},
            413,
            "100,000 words",
        ),
        ({"data": "a" * limits.BODY_BYTES}, 413, "4 MiB"),
    ],
)
def test_refusals_are_plain_text(server, parameters, status, message):
    answer = process(server, **parameters)
    assert (answer.status, answer.headers["Content-Type"][:10]) == (status, "text/plain")
    assert message in answer.text and "served" not in answer.text  # nor does it tell the models' folder


def test_no_request_names_a_file(server, tmp_path):
    (tmp_path / "own.txt").write_text("Secret words.")
    named = result(server, data=str(tmp_path / "own.txt"), tokenizer=f"x=file:{tmp_path / 'own.txt'}")
    assert "Secret" not in named
    assert server.request("serving/assets/serve.js").status == 200
    assert server.request("serving/assets/%2e%2e/web.py").status == 404
    assert server.request("page/show", b"[", {"Content-Type": "application/json"}).status == 400
    assert server.call("show", conllu=7).status == server.call("show", conllu="\ud800").status == 400


def test_a_full_queue_refuses_at_once_and_recovers(server):
    port = int(server.address.rstrip("/").rpartition(":")[2])
    waiting = [socket.create_connection(("127.0.0.1", port)) for _ in range(limits.REQUESTS)]
    for connection in waiting:  # each promises a body, and holds its place while it is awaited
        connection.sendall(b"POST /process HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\n")
    assert server.request("models").status == 200
    busy = process(server, data="")
    for connection in waiting:
        connection.close()
    assert (busy.status, busy.headers["Retry-After"]) == (503, "1")
    assert any(process(server, data="").status == 200 or time.sleep(0.1) for _ in range(50))


def test_a_worker_that_dies_fails_one_request_and_is_replaced(tmp_path):
    async def calls():
        with pytest.raises(WorkerDied):
            await pool.call(os._exit, 1)
        return (await pool.call(os.getcwd)).value

    pool = WorkerPool(0, partial(os.chdir, tmp_path))
    try:
        assert asyncio.run(calls()) == str(tmp_path)
    finally:
        pool.close()


def test_a_port_in_use_is_one_message(server, model_path, capsys):
    assert main(["serve", str(model_path), "--port", server.address.rstrip("/").rpartition(":")[2]]) == 1
    assert "another program listens there" in capsys.readouterr().err
