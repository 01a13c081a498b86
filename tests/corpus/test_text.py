"""Plain text through a run, against `Parser.parse_text`."""

import dataclasses
import gzip
import io
import json
import lzma
import zipfile
from itertools import islice

import numpy as np
import pytest

import gibbsdep
from gibbsdep import GibbsdepError, Sentence
from gibbsdep.cli import main
from gibbsdep.corpus.inputs import Inputs
from gibbsdep.corpus.reading import InputOptions
from gibbsdep.corpus.worker import iter_chunks
from gibbsdep.tokenising import pieces
from tests.corpus.tasks import QUICK, run_small
from tests.corpus.test_resume import break_off

SHORT = "Zoë opened a café.\nWe don't sell bread.\n\nIt rains.\n"


def by_python(text_parser, text, **options):
    return "".join(map(str, text_parser.parse_text(text, local=True, confidence=True, **options))).encode()


@pytest.fixture
def small_pieces(monkeypatch):
    for name, size in {"PIECE_SIZE": 2000, "SHARED_SIZE": 200, "SLACK": 100}.items():
        monkeypatch.setattr(pieces, name, size)


@pytest.fixture
def command(text_model_path, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.txt").write_text(SHORT, "utf-8")

    def command(line, status=0):
        name, *arguments = line.split()
        assert main([name, str(text_model_path), *arguments]) == status
        return capfd.readouterr()

    return command


@pytest.mark.parametrize("kind", ["auto", "paragraphs", "lines", "words"])
@pytest.mark.parametrize("is_one_line", [False, True])
def test_a_run_gives_the_sentences_of_parse_text(
    text_parser, text_model, prose, tmp_path, small_pieces, kind, is_one_line
):
    text = " ".join(prose[:5000].split()) if is_one_line else prose[:5000]
    (tmp_path / "in").write_text(text, "utf-8")
    run_small(text_model, QUICK, tmp_path / "in", tmp_path / "out", reading=InputOptions(kind, ranges=True))
    layout = kind.replace("auto", "text")
    assert (tmp_path / "out").read_bytes() == by_python(text_parser, text, layout=layout, ranges=True)


def test_workers_and_resuming_change_no_byte(text_parser, text_model, prose, tmp_path, small_pieces):
    (tmp_path / "in").write_text(prose, "utf-8")
    done = break_off(text_model, QUICK, tmp_path / "in", tmp_path / "out", after=2)
    with pytest.raises(GibbsdepError, match="options have changed"):
        run_small(
            text_model, QUICK, tmp_path / "in", tmp_path / "out", resume=True, reading=InputOptions("lines")
        )
    words = []
    run_small(
        text_model,
        QUICK,
        tmp_path / "in",
        tmp_path / "out",
        lambda n, _: words.append(n),
        resume=True,
        jobs=2,
    )
    assert words[0] > done and len(words) > 5
    assert (tmp_path / "out").read_bytes() == by_python(text_parser, prose)


@pytest.mark.parametrize(
    ("save", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"), None),
        (lambda text: text.encode("utf-16"), None),
        (lambda text: gzip.compress(text.encode()), None),
        (lambda text: lzma.compress(text.encode("mac-roman")), "mac-roman"),
    ],
)
def test_encodings_and_compression(text_parser, tmp_path, save, encoding):
    (tmp_path / "in").write_bytes(save(SHORT))
    gibbsdep.parse_files(
        text_parser, tmp_path / "in", tmp_path / "out", encoding=encoding, local=True, confidence=True
    )
    assert (tmp_path / "out").read_bytes() == by_python(text_parser, SHORT)


@pytest.mark.parametrize(
    ("text", "encoding"), [("Az idős nő.", "cp1250"), ("Мы были.", "cp1251"), ("café", "cp1252")]
)
def test_a_code_page_is_never_guessed(text_parser, tmp_path, text, encoding):
    (tmp_path / "in").write_bytes(f"Go.\n\n{text}".encode(encoding))
    with pytest.raises(GibbsdepError, match=r"in:3: byte .* is not valid UTF-8.*--encoding"):
        gibbsdep.parse_files(text_parser, tmp_path / "in", tmp_path / "out")
    gibbsdep.parse_files(text_parser, tmp_path / "in", tmp_path / "out", encoding=encoding)
    assert gibbsdep.read(tmp_path / "out")[-1].text == text


def test_an_endless_line_is_read_only_as_far_as_it_is_used(monkeypatch):
    class Endless(io.RawIOBase):
        served = 0

        def readable(self):
            return True

        def readinto(self, buffer):
            buffer[:] = (b"on and " * len(buffer))[: len(buffer)]
            self.served += len(buffer)
            return len(buffer)

    monkeypatch.setattr("sys.stdin", io.BufferedReader(endless := Endless()))
    chunks = list(islice(iter_chunks(Inputs(["-"], "", False), InputOptions(), 7500), 20))
    assert len(chunks) == 20 and endless.served < 2_000_000


def test_a_folder_of_texts_gets_conllu_names_and_one_output_gets_unique_ids(command, tmp_path, sample_test):
    (tmp_path / "d/x").mkdir(parents=True)
    (tmp_path / "d/a.txt").write_text(SHORT, "utf-8")
    (tmp_path / "d/x/b.TXT.gz").write_bytes(gzip.compress(SHORT.encode()))
    command("parse d -o out/")
    alone = gibbsdep.read("out/a.conllu")
    assert alone == gibbsdep.read("out/x/b.conllu.gz") and alone[0].sent_id == "1"
    joined = gibbsdep.read(io.StringIO(command("parse d").out))
    assert [each.sent_id for each in joined] == [str(n + 1) for n in range(2 * len(alone))]

    gibbsdep.write(sample_test[0], "d/trees.conllu")
    assert len(gibbsdep.read(io.StringIO(command("parse d").out))) == 1
    assert gibbsdep.read(io.StringIO(command("parse d --input text").out)) == joined
    gibbsdep.write(sample_test[0], "trees.txt")
    command("parse a.txt trees.txt -o named/")
    assert sorted(path.name for path in (tmp_path / "named").iterdir()) == ["a.conllu", "trees.txt"]


def word_file():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("word/document.xml", "It rains.")
    return packed.getvalue()


@pytest.mark.parametrize("kind", ["auto", "text"])
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"%PDF-1.7\n", "PDF"),
        (word_file(), "Word"),
        (b"\xd0\xcf\x11\xe0", "Word"),
        (bytes(range(1, 128)), "binary"),
    ],
    ids=["pdf", "docx", "doc", "binary"],
)
def test_what_is_no_text_is_refused(command, tmp_path, kind, data, cause):
    (tmp_path / "in").write_bytes(data)
    [message] = command(f"parse in -o out --input {kind}", status=1).err.splitlines()
    assert message.startswith("error: in:1: ") and cause in message and not (tmp_path / "out").exists()


def test_a_table_is_parsed_as_prose_only_if_asked(command, tmp_path):
    (tmp_path / "in").write_text("Dogs\tNNS\nbark\tVBP\n")
    assert "table of 2 columns" in command("parse in", status=1).err
    assert "\tNNS\t" in command("parse in --input lines").out


def test_a_model_without_a_tokeniser_says_so(model, tmp_path):
    (tmp_path / "in").write_text(SHORT, "utf-8")
    with pytest.raises(GibbsdepError, match=r"in:1: .*cannot read plain text"):
        run_small(
            model,
            QUICK,
            tmp_path / "in",
            tmp_path / "out",
            skip_invalid=True,
        )
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_the_other_commands_take_text(command, text_parser, tmp_path):
    trees = list(text_parser.parse_text(SHORT, layout="lines"))
    flags = "a.txt --input lines --retag --ranges"
    records = [*map(json.loads, command(f"marginals {flags}").out.splitlines())]
    assert [(each["sentence"], each["sent_id"]) for each in records] == [(1, "1"), (2, "2"), (3, "3")]
    assert [each["heads"] for each in records] == [tree.heads for tree in trees]
    assert [SHORT[start:end] for start, end in records[2]["ranges"]] == trees[2].forms
    assert command(f"marginals {flags} --format csv").out.splitlines()[1].endswith(',0,3,"a.txt"')
    command("marginals a.txt --input lines -o out.npz")
    assert np.allclose(np.load("out.npz")["sentence_3"], records[2]["marginals"], atol=1e-6)
    drawn = gibbsdep.read(io.StringIO(command(f"sample {flags} -n 2").out))
    assert [each.sent_id for each in drawn[:3]] == ["1-sample1", "1-sample2", "2-sample1"]
    assert [each.upos for each in drawn[:2]] == [
        each.upos for each in text_parser.posterior(trees[0]).sample(2)
    ]
    command(f"inspect {flags} -o page.html")
    assert "Zoë" in (tmp_path / "page.html").read_text("utf-8")


def test_untagged_sentences_are_tagged_and_retag_tags_all(command, text_parser, sample_test):
    mixed = [sample_test[0], Sentence.from_words(sample_test[1].forms)]
    mixed[0] = dataclasses.replace(mixed[0], lemmas=[form.upper() for form in mixed[0].forms])
    gibbsdep.write(mixed, "mixed.conllu")
    gibbsdep.write(mixed[0], "tagged.conllu")
    kept, tagged = gibbsdep.read(io.StringIO(command("parse mixed.conllu").out))
    assert kept.lemmas == mixed[0].lemmas and tagged == text_parser.parse(mixed[1]) and "_" not in tagged.upos
    [again] = gibbsdep.read(io.StringIO(command("parse tagged.conllu --retag").out))
    assert again == text_parser.parse(mixed[0], retag=True) and again.lemmas != kept.lemmas


def test_parses_beside_their_texts_can_be_made_again(command, tmp_path):
    for text in ("It rains.", "It snows."):
        (tmp_path / "a.txt").write_text(text)
        command("parse . -o .")
        assert [each.text for each in gibbsdep.read("a.conllu")] == [text]


def test_paragraphs_and_abbreviations_reach_every_command(command, text_parser, tmp_path):
    text = "We saw the dog. Lund was late.\nThey left the house. We stayed.\n"
    (tmp_path / "a.txt").write_text(text)
    (tmp_path / "short.txt").write_text("# ours\r\ndog.\r\n\r\n", "utf-8-sig")
    flags = "a.txt --input paragraphs --abbreviations short.txt"
    expected = list(text_parser.parse_text(text, input="paragraphs", abbreviations=["dog."]))
    assert [each.text for each in expected] == [
        "We saw the dog. Lund was late.",
        "They left the house.",
        "We stayed.",
    ]
    assert len(list(text_parser.parse_text(text, layout="paragraphs"))) == 4
    assert list(text_parser.parse_text(text, layout="paragraphs", abbreviations="short.txt")) == expected
    out = command(f"parse {flags}").out
    assert out == "".join(map(str, expected)) and out.count("# newpar") == 2
    assert (
        command(f"marginals {flags}").out.count("\n") == command(f"sample {flags}").out.count("# text") == 3
    )
    command(f"inspect {flags} -o page.html")
    assert "would replace the input short.txt" in command(f"parse {flags} -o short.txt", status=1).err
    assert "cannot read none.txt" in command("parse a.txt --abbreviations none.txt", status=1).err


def test_resuming_notices_other_abbreviations(text_model, prose, tmp_path, small_pieces):
    (tmp_path / "in").write_text(prose, "utf-8")
    run = text_model, QUICK, tmp_path / "in", tmp_path / "out"
    break_off(*run, after=1, reading=InputOptions(abbreviations=["a.", "b."]))
    break_off(*run, after=1, resume=True, reading=InputOptions(abbreviations={"b.", "a."}))
    with pytest.raises(GibbsdepError, match="options have changed"):
        run_small(*run, resume=True, reading=InputOptions(abbreviations=["a."]))


def test_a_parser_is_not_made_from_a_path():
    with pytest.raises(GibbsdepError, match=r"gibbsdep\.load"):
        gibbsdep.Parser("x.model")
