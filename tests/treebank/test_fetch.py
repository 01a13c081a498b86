import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank import download
from gibbsdep.treebank.catalogue import known_code, repositories, treebanks_of
from gibbsdep.treebank.fetch import DEFAULT_RELEASE, fetch, fetch_for_training
from gibbsdep.treebank.reader import read

EWT = "/UD_English-EWT/r2.16/en_ewt-ud-"


def one_word(form):
    return f"1\t{form}\t_\tX\t_\t_\t0\troot\t_\t_\n\n".encode()


def forms(path):
    return [sentence.forms[0] for sentence in read(path)]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        body = self.server.files.get(self.path)
        faults = self.server.faults.get(self.path)
        fault = faults.pop() if faults else None
        if fault == "stall":
            self.server.done.wait(10)
        elif isinstance(fault, tuple):
            self.send_response(fault[0])
            self.send_header("Retry-After", fault[1])
            self.end_headers()
        elif body is None or isinstance(fault, int):
            self.send_error(fault or 404)
        elif fault != "hang up":
            self.send_response(200)
            if fault != "half, no size":
                self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[: len(body) // 2] if fault else body)

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.requests, server.faults, server.done = [], {}, threading.Event()
    server.files = {f"{EWT}{split}.conllu": one_word(split) for split in ("train", "dev", "test")}
    server.files["/UD_English-EWT/r2.16/LICENSE.txt"] = "CC BY-SA ©".encode()
    monkeypatch.setenv("GIBBSDEP_UD_URL", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setenv("GIBBSDEP_CACHE", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "RETRY", download.RETRY.new(backoff_factor=0))
    threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
    yield server
    server.done.set()
    server.shutdown()
    server.server_close()


def cached_files(cache):
    return [path for path in cache.rglob("*") if path.is_file()]


def test_a_treebank_is_downloaded_once(server, tmp_path):
    treebank = fetch("en_ewt", "2.16")
    assert [forms(path) for path in (treebank.train, treebank.dev, treebank.test)] == [
        ["train"],
        ["dev"],
        ["test"],
    ]
    assert (treebank.licence, treebank.folder) == ("CC BY-SA ©", tmp_path / "ud/en_ewt/2.16")
    server.requests.clear()
    assert fetch("UD_English-EWT", "r2.16") == fetch("en_ewt") == treebank
    assert not server.requests


def test_default_release_with_missing_splits_and_licence(server):
    server.files = {f"/UD_English-PUD/r{DEFAULT_RELEASE}/en_pud-ud-test.conllu": one_word("test")}
    treebank = fetch("en_pud")
    assert (treebank.train, treebank.dev, forms(treebank.test)) == (None, None, ["test"])
    assert "no LICENSE.txt" in treebank.licence


def test_the_newest_cached_release_is_the_default(server):
    server.files["/UD_English-EWT/r2.9/en_ewt-ud-test.conllu"] = one_word("old")
    assert [fetch("en_ewt", release).release for release in ("2.9", None, "2.16", None)] == ["2.9"] * 2 + [
        "2.16"
    ] * 2


def test_old_releases_use_the_language_code(server):
    server.files["/UD_Chinese-GSD/r1.4/zh-ud-train.conllu"] = one_word("old")
    assert forms(fetch("zh_gsd", "1.4").train) == ["old"]


@pytest.mark.parametrize(
    ("code", "parts"),
    [("ru_syntagrus", "a b c"), ("de_hdt", "a-1 a-2 b-1 b-2"), ("de_hdt", "a b"), ("cs_pdt", "c l m v")],
)
def test_parts_are_joined_in_order(server, code, parts):
    for part in parts.split():
        server.files[f"/{repositories()[code]}/r2.16/{code}-ud-train-{part}.conllu"] = one_word(part)[:-1]
    assert forms(fetch(code, "2.16").train) == parts.split()


@pytest.mark.parametrize(
    ("code", "parts", "gap"), [("ru_taiga", "a c", "b"), ("de_hdt", "a-1 a-2 b-1", "b-2")]
)
def test_a_missing_part_is_an_error(server, tmp_path, code, parts, gap):
    for part in parts.split():
        server.files[f"/{repositories()[code]}/r2.16/{code}-ud-train-{part}.conllu"] = one_word(part)
    with pytest.raises(GibbsdepError, match=f"missing: .*train-{gap}.conllu"):
        fetch(code, "2.16")
    assert not cached_files(tmp_path)


@pytest.mark.parametrize("fault", [503, 429, "half", "half, no size", "hang up", "stall"])
def test_faults_are_retried_and_then_leave_nothing(server, tmp_path, monkeypatch, fault):
    if fault == "stall":
        monkeypatch.setattr(download, "TIMEOUT_SECONDS", 0.3)
    server.faults[f"{EWT}dev.conllu"] = [fault] * 4
    with pytest.raises(GibbsdepError, match=r"cannot download .*dev\.conllu"):
        fetch("en_ewt", "2.16")
    assert not cached_files(tmp_path)
    server.faults[f"{EWT}dev.conllu"] = [fault] * 3
    assert fetch("en_ewt", "2.16").dev.read_bytes() == one_word("dev")


def test_a_failed_secure_connection_is_not_blamed_on_the_network(server, monkeypatch):
    monkeypatch.setenv("GIBBSDEP_UD_URL", f"https://127.0.0.1:{server.server_port}")
    with pytest.raises(GibbsdepError, match="REQUESTS_CA_BUNDLE"):
        fetch("en_ewt", "2.16")


def test_a_refusal_is_not_retried(server):
    server.faults[f"{EWT}train.conllu"] = [403]
    with pytest.raises(GibbsdepError, match="403"):
        fetch("en_ewt", "2.16")
    assert len(server.requests) == 1


def test_a_login_page_is_not_a_treebank(server):
    server.files[f"{EWT}train.conllu"] = b"<!DOCTYPE html>"
    with pytest.raises(GibbsdepError, match="web page"):
        fetch("en_ewt", "2.16")


def test_a_damaged_cache_is_mended():
    treebank = fetch("en_ewt", "2.16")
    treebank.train.write_bytes(b"1\t")
    treebank.dev.unlink()
    assert fetch("en_ewt", "2.16") == treebank
    assert forms(treebank.train) == ["train"]


@pytest.mark.parametrize(
    ("name", "release", "cause"),
    [
        ("en_etw", None, "did you mean en_ewt"),
        ("dutch", None, r"did you mean nl_alpino, nl_lassysmall\?"),
        ("nl", None, r"did you mean nl_alpino, nl_lassysmall\?"),
        ("../qq", None, "no UD treebank"),
        ("en_ewt", "../2.16", "not a release"),
        ("en_ewt", "9.9", "no files in release 9.9"),
    ],
)
def test_bad_names(name, release, cause):
    with pytest.raises(GibbsdepError, match=cause):
        fetch(name, release)


def test_bad_settings(monkeypatch, tmp_path):
    (tmp_path / "ud").touch()
    with pytest.raises(GibbsdepError, match="GIBBSDEP_CACHE"):
        fetch("en_ewt")
    monkeypatch.setenv("GIBBSDEP_UD_URL", "mirror")
    with pytest.raises(GibbsdepError, match="http://"):
        fetch("en_ewt")


def test_names_resolve():
    for name in ("grc_proiel", "ud:GRC-proiel", "UD_Ancient_Greek-PROIEL", "ancient_greek-proiel"):
        assert known_code(name) == "grc_proiel"
    assert known_code("UD_Swiss_German-UZH") is None and repositories()["gsw_uzh"] == "UD_Alemannic-UZH"
    assert all(known_code(repository) == code for code, repository in repositories().items())


def test_languages_go_by_their_other_names_and_take_their_usual_treebanks():
    usual = {
        "nb": "no_bokmaal", "nn": "no_nynorsk", "norwegian": "no_bokmaal", "eng": "en_ewt", "deu": "de_gsd",
        "ger": "de_gsd", "Farsi": "fa_perdt", "mandarin": "zh_gsdsimp", "zh-Hant": "zh_gsd",
        "icelandic": "is_modern", "turkish": "tr_boun", "galician": "gl_treegal", "assamese": "as_aiw",
    }  # fmt: skip
    assert {name: treebanks_of(f"ud:{name}")[0] for name in usual} == usual


def test_the_server_says_how_long_to_wait(server, monkeypatch):
    monkeypatch.setattr("time.sleep", (waits := []).append)
    server.faults[f"{EWT}dev.conllu"] = [(429, "3600"), (429, "7")]
    assert forms(fetch("en_ewt", "2.16").dev) == ["dev"] and waits == [7, 30]


def test_a_treebank_that_the_newest_release_lacks_comes_from_the_one_before(server):
    server.files["/UD_Egyptian-UJaen/r2.17/egy_ujaen-ud-train.conllu"] = one_word("old")
    assert fetch_for_training("ud:egyptian") == fetch("egy_ujaen", "2.17")


def test_an_old_name_fetches_from_its_old_repository(server):
    server.files["/UD_Swiss_German-UZH/r2.9/gsw_uzh-ud-test.conllu"] = one_word("alt")
    assert forms(fetch("UD_Swiss_German-UZH", "2.9").test) == ["alt"]


@pytest.mark.parametrize("name", ["ud:old entish", "ud:qen", "qen_moot", "UD_Old_Entish-Moot"])
def test_names_of_later_releases_are_found_in_uds_own_lists(server, name):
    listing = "Elvish:\n  lcode: qya\nOld Entish:\n  flag: NZ\n  lcode: 'qen'\n  iso3: qnt\n"
    releases = {"2.9": {"treebanks": []}, "2.30": {"treebanks": ["UD_Old_Entish-Moot", "UD_English-New"]}}
    server.files |= {
        "/docs-automation/master/codes_and_flags.yaml": listing.encode(),
        "/docs-automation/master/valdan/releases.json": json.dumps({"releases": releases}).encode(),
        "/UD_Old_Entish-Moot/r2.30/qen_moot-ud-train.conllu": one_word("hoom"),
        "/UD_English-New/r2.30/en_new-ud-test.conllu": one_word("new"),
    }
    assert forms(fetch_for_training(name).train) == ["hoom"] and forms(fetch("en_new").test) == ["new"]
    server.requests.clear()
    assert fetch(name).name == "qen_moot" and not server.requests
    with pytest.raises(GibbsdepError, match="no UD treebank"):
        fetch("UD_Entish-Moot")
