import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank import download
from gibbsdep.treebank.catalogue import repositories, resolve
from gibbsdep.treebank.fetch import DEFAULT_RELEASE, fetch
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
    monkeypatch.setattr(download, "RETRY_DELAYS_SECONDS", (0, 0))
    threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
    yield server
    server.done.set()
    server.shutdown()
    server.server_close()


def cached_files(cache):
    return [path for path in cache.rglob("*") if path.is_file()]


def test_a_treebank_is_downloaded_once(server, tmp_path):
    seen = []
    treebank = fetch("en_ewt", "2.16", lambda *step: seen.append(step))
    assert [forms(path) for path in (treebank.train, treebank.dev, treebank.test)] == [
        ["train"],
        ["dev"],
        ["test"],
    ]
    assert (treebank.licence, treebank.folder) == ("CC BY-SA ©", tmp_path / "ud/en_ewt/2.16")
    assert seen[0] == ("en_ewt-ud-train.conllu", len(one_word("train")), len(one_word("train")))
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
    assert fetch("en_ewt", "2.16").dev.read_bytes() == one_word("dev")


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
        assert resolve(name) == ("grc_proiel", "UD_Ancient_Greek-PROIEL")
    assert resolve("UD_Old_French-New") == ("fro_new", "UD_Old_French-New")
    assert all(resolve(repository) == (code, repository) for code, repository in repositories().items())


@pytest.mark.parametrize(
    ("status", "header", "wait"),
    [(429, "7", 7), (403, "Thu, 01 Jan 1970 00:01:00 GMT", 50), (503, "soon", 0)],
)
def test_the_server_says_how_long_to_wait(server, monkeypatch, status, header, wait):
    waits = []
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=waits.append, time=lambda: 10))
    server.faults[f"{EWT}dev.conllu"] = [(status, header)]
    assert forms(fetch("en_ewt", "2.16").dev) == ["dev"] and waits == [wait]


def test_a_long_wait_is_left_to_the_user(server):
    server.faults[f"{EWT}train.conllu"] = [(429, "3600")]
    with pytest.raises(GibbsdepError, match="wait 3,600 seconds"):
        fetch("en_ewt", "2.16")
    assert len(server.requests) == 1


def test_old_names_and_new_languages(server):
    assert resolve("UD_Swiss_German-UZH") == ("gsw_uzh", "UD_Swiss_German-UZH")
    listing = "Elvish:\n  lcode: qya\nOld Entish:\n  flag: NZ\n  lcode: 'qen'\n  iso3: qnt\n"
    server.files["/docs-automation/master/codes_and_flags.yaml"] = listing.encode()
    server.files["/UD_Old_Entish-Moot/r2.18/qen_moot-ud-test.conllu"] = one_word("hoom")
    assert forms(fetch("UD_Old_Entish-Moot", "2.18").test) == ["hoom"]
    server.requests.clear()
    assert fetch("UD_Old_Entish-Moot").name == "qen_moot" and not server.requests
    with pytest.raises(GibbsdepError, match="no UD treebank"):
        fetch("UD_Entish-Moot")
