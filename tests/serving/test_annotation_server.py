"""`gibbsdep annotate`, without a browser."""

import threading
import time
from urllib.parse import urlsplit

import gibbsdep


def test_only_its_own_page_is_answered(start, enhanced, tmp_path):
    (tmp_path / "in.conllu").write_text(
        enhanced[0].replace("\t4\t", "\t_\t").replace("# sent", "# checked = no\n# sent")
    )
    server = start("annotate", tmp_path / "in.conllu")
    origin = f"http://{urlsplit(server.address).netloc}"
    own = server.call("contents", headers={"Origin": origin})
    assert len(own.json["sentences"]) == 1 and "Access-Control-Allow-Origin" not in own.headers
    for headers in ({"Origin": "http://other.example"}, {"Origin": "null"}, {"Host": "other.example"}):
        assert server.call("contents", headers=headers).status == 403
    for address in (f"{origin}/", f"{server.address[:-2]}/", f"{server.address[:-1]}x/"):
        other = server._replace(address=address)
        assert other.request("").status == other.call("contents").status == 403
    assert server.call("contents", headers={"Content-Type": "text/plain"}).status == 400
    assert server.request("page/contents").status == 405
    assert server.call("save", position=0, old=[], new=["nonsense"]).status in (400, 409)
    assert server.call("save", position="0", old=[], new=[]).status == 400


def test_every_edit_that_was_called_saved_survives_a_kill(start, sample_train, tmp_path):
    path = tmp_path / "in.conllu"
    old = [str(each.with_parse([None] * len(each), ["_"] * len(each))) for each in sample_train]
    new = [*map(str, sample_train)]
    path.write_text("".join(old), encoding="utf-8")
    server, saved = start("annotate", path), 0
    try:
        while server.call("save", position=saved, old=[old[saved]], new=[new[saved]]).json:
            saved += 1
            if saved == 20:
                threading.Timer(0.02, server.process.kill).start()
    except OSError:
        assert saved >= 20
    assert path.read_text("utf-8") in ("".join(new[:count] + old[count:]) for count in (saved, saved + 1))
    assert len(gibbsdep.read(path)) == len(sample_train)


def test_an_edit_clears_the_message_that_nothing_is_checked(start, sample_train, tmp_path):
    sentence = sample_train[0]
    bare = str(sentence.with_parse([None] * len(sentence), ["_"] * len(sentence)))
    (tmp_path / "in.conllu").write_text(bare, encoding="utf-8")
    server = start("annotate", tmp_path / "in.conllu")
    server.call("train")
    while (job := server.call("status").json["jobs"]["train"])["isRunning"]:
        time.sleep(0.05)
    assert "no sentence is checked" in job["error"]
    assert server.call("save", position=0, old=[bare], new=[str(sentence)]).json
    assert server.call("status").json["jobs"] == {}


def test_training_again_continues_from_the_given_model(
    start, sample_train, sample_test, text_model_path, tmp_path
):
    gibbsdep.write(sample_test[:8], tmp_path / "in.conllu")
    server = start("annotate", tmp_path / "in.conllu", "--model", text_model_path)
    server.call("train")
    while (status := server.call("status").json)["jobs"]["train"]["isRunning"]:
        time.sleep(0.05)
    assert status["model"]["words"] == sum(map(len, [*sample_train, *sample_test[:8]]))


def test_every_model_obeys_the_lexicon_as_it_then_is(start, text_model_path, sample_train, tmp_path):
    def new_sentence():
        while (job := server.call("status").json["jobs"]["train"])["isRunning"]:
            time.sleep(0.05)
        assert not job["error"]
        return server.call("read_text", text="They ran zib-zab.", earlier=[]).json["sentences"][0]["conllu"]

    path, table = tmp_path / "in.conllu", tmp_path / "words.csv"
    path.write_text("".join(map(str, sample_train[:10])), encoding="utf-8")
    table.write_text("form,lemma,upos\nzib-zab,zib,ADV\n")
    server = start("annotate", path, "--model", text_model_path, "--lexicon", table)
    assert "\tzib-zab\tzib\tADV\t" in new_sentence()
    table.write_text("form,lemma,upos\nzib-zab,zab,INTJ\n")
    server.call("train")
    assert "\tzib-zab\tzab\tINTJ\t" in new_sentence()
