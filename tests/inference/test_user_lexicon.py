"""A user's lexicon at parse time: its forms stay whole, and get their listed analyses."""

import pickle

import pytest
import xlsxwriter

import gibbsdep
from gibbsdep import GibbsdepError, GibbsdepWarning, Sentence

ROWS = """form,lemma,upos,feats,gloss
blorfs,blorf,NOUN,Number=Plur,animals
zib-zab,,ADV,,
Santa Rita do Sul,,PROPN,,
o.t.c.,over the counter,ADJ,_,
C++,,PROPN,,
wow,,INTJ,,
wugs,wug,NOUN,Number=Dual | Case=Abl,
don't,,AUX,,
glorp,glorp,NOUN,,
glorp,glarp,VERB,,
won,win,VERB,,
"""


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("lexicon") / "words.csv"
    path.write_text(ROWS)
    return path


@pytest.fixture(scope="module")
def listed(text_model_path, table):
    return gibbsdep.load(text_model_path, lexicon=table)


def analyses(sentence):
    return dict(
        zip(sentence.forms, zip(sentence.lemmas, sentence.upos, sentence.feats, strict=True), strict=True)
    )


def parse_with(model_path, tmp_path, rows, text="The blorfs ran.", name="words.csv"):
    (tmp_path / name).write_bytes(rows if isinstance(rows, bytes) else rows.encode())
    return analyses(next(gibbsdep.load(model_path, lexicon=tmp_path / name).parse_text(text)))


@pytest.mark.parametrize(
    "form", ["zib-zab", "Santa Rita do Sul", "o.t.c.", "C++", "don't", "Zib-zab", "don’t"]
)
def test_a_listed_form_is_one_word(listed, form):
    (sentence,) = listed.parse_text(f"They said ({form}) and {form} again.", confidence=True)
    assert sentence.forms == ["They", "said", "(", form, ")", "and", form, "again", "."]
    assert sentence.word_probabilities[3] > 0.99


def test_a_form_crosses_a_line_break_but_no_boundary_that_the_input_gives(listed):
    def forms(text, **options):
        return [form for each in listed.parse_text(text, **options) for form in each.forms]

    assert "Santa Rita do Sul" in forms("We went down to Santa Rita\ndo Sul by the old road.")
    assert "Rita" in forms("We saw Santa Rita\n\ndo Sul.")
    assert forms("Santa Rita do Sul don't", layout="words") == ["Santa", "Rita", "do", "Sul", "don't"]


def test_text_without_listed_words_is_parsed_as_before(listed, text_parser, sample_test):
    text = " ".join(each.text for each in sample_test if "don't" not in each.text and "won" not in each.forms)
    text += " They won't go."
    before, after = (each.parse_text(text, confidence=True) for each in (text_parser, listed))
    assert [*map(str, before)] == [*map(str, after)]


@pytest.mark.parametrize("effort", ["fast", "default", "thorough"])
def test_a_listed_word_gets_a_listed_analysis_even_a_new_one(listed, effort):
    (sentence,) = listed.parse_text("Blorfs wow the wugs o.t.c. today.", effort=effort)
    found = analyses(sentence)
    assert found["Blorfs"] == ("blorf", "NOUN", "Number=Plur")
    assert found["wow"][1:] == ("INTJ", "_")
    assert found["wugs"] == ("wug", "NOUN", "Case=Abl|Number=Dual")
    assert found["o.t.c."] == ("over the counter", "ADJ", "_")


def test_only_a_sentence_or_a_heading_excuses_a_capital(listed):
    assert analyses(listed.parse(Sentence.from_words(["THE", "BLORFS", "RAN"])))["BLORFS"][0] == "blorf"
    assert analyses(listed.parse(Sentence.from_words(["I", "met", "Mr.", "Blorfs"])))["Blorfs"][1] == "PROPN"


def test_the_context_chooses_among_rows_and_samples_keep_to_them(listed):
    noun, verb = (Sentence.from_words(text.split()) for text in ("I like the glorp .", "We will glorp it ."))
    assert analyses(listed.parse(noun))["glorp"][:2] == ("glorp", "NOUN")
    assert analyses(listed.parse(verb))["glorp"][:2] == ("glarp", "VERB")
    samples = [*map(analyses, listed.posterior("Blorfs glorp wugs").sample(200))]
    assert {each["glorp"][:2] for each in samples} == {("glorp", "NOUN"), ("glarp", "VERB")}
    assert {each["wugs"] for each in samples} == {("wug", "NOUN", "Case=Abl|Number=Dual")}


def test_the_tree_is_parsed_with_the_listed_tag(text_model_path, tmp_path):
    labels = {}
    for upos in "ADJ", "DET":
        (tmp_path / "words.csv").write_text(f"form,upos\nblick,{upos}\n")
        parser = gibbsdep.load(text_model_path, lexicon=tmp_path / "words.csv")
        labels[upos] = next(parser.parse_text("I saw blick house.")).labels[2]
    assert labels == {"ADJ": "amod", "DET": "det"}


def test_tags_of_the_input_win(listed):
    sentence = Sentence.from_words(["blorfs", "glorp", "wugs"])
    sentence.upos = ["VERB", "VERB", "_"]
    parsed = listed.parse(sentence, retag=True, keep_tags=True)
    assert (parsed.upos, parsed.lemmas[1:]) == (["VERB", "VERB", "NOUN"], ["glarp", "wug"])


def test_a_copy_of_the_parser_has_the_lexicon(listed):
    assert "zib-zab" in next(pickle.loads(pickle.dumps(listed)).parse_text("They ran zib-zab.")).forms


def test_no_output_replaces_the_lexicon(listed, table, tmp_path):
    (tmp_path / "in.txt").write_text("They ran.")
    with pytest.raises(GibbsdepError, match=r"words\.csv.* input"):
        gibbsdep.parse_files(listed, tmp_path / "in.txt", table)
    assert table.read_text() == ROWS


@pytest.mark.parametrize(
    "rows",
    [
        "\ufeffMy words;;\r\n;;\r\nUPOS;Form;Lemma\r\nadv; blorfs ;blorf\r\n;;\r\n",
        'form\tlemma\tupos\tfeats\n"\t"\tPUNCT\t_\nblorfs\tblorf\tADV\t\n',
        '"","form","lemma","upos","feats"\n"1","blorfs","blorf","ADV",NA\n',
    ],
)
def test_tables_as_programs_save_them(text_model_path, tmp_path, rows):
    assert parse_with(text_model_path, tmp_path, rows)["blorfs"][:2] == ("blorf", "ADV")


def test_a_workbook(text_model_path, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["form", "upos"])
        sheet.write_row(1, 0, ["blorfs", "ADV"])
    rows = (tmp_path / "book.xlsx").read_bytes()
    assert parse_with(text_model_path, tmp_path, rows, name="words.xlsx")["blorfs"][1] == "ADV"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("form,upos\na,NOUN\nb,N\n", r"words\.csv:3: 'N' is not a UPOS of this model; use ADJ, ADP"),
        ("form,feats\na,plural\n", r"words\.csv:2: 'plural' is not FEATS"),
        ("word,upos\na,NOUN\n", r"words\.csv:1: .* a lexicon needs a row that names its columns"),
        ("form,upos\n", "lists no form"),
        ("form,upos\ncafé,NOUN\n".encode("latin-1"), r"words\.csv:2: .* save it in UTF-8"),
    ],
)
def test_a_bad_lexicon_is_refused(text_model_path, tmp_path, rows, message):
    with pytest.raises(GibbsdepError, match=message):
        parse_with(text_model_path, tmp_path, rows)


def test_a_misnamed_column_gets_a_warning(text_model_path, tmp_path):
    with pytest.warns(GibbsdepWarning, match="the column 'POS' is not used"):
        parse_with(text_model_path, tmp_path, "form,POS\nblorfs,NOUN\n")


def test_a_model_without_a_tagger_refuses_a_lexicon(model_path, table):
    with pytest.raises(GibbsdepError, match="cannot use a lexicon"):
        gibbsdep.load(model_path, lexicon=table)
