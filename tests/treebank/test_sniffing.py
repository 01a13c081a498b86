import io
import random

import pytest

from gibbsdep.treebank.reader import FormatError, read
from gibbsdep.treebank.sniffing import is_binary, is_text

PROSE = [
    "",
    "Hello",
    "The dog barks.\n",
    "# Heading\n\nSome text.\n",
    "# 1 rule: _ stays _ and a|b=c stays too\nno full stop here",
    "1 We stay in all day\n2 It rains on and on\n",
    "1.\tBuy bread\n2.\tSell it\n",
    "\tAn indented paragraph.\n\tAnother.\n",
    "-\tropes\n-\tfenders\n",
    "Well, we left.\nYes, they stayed.\n",
    "It cost 1,250 pounds.\nWe paid 2,000 euros.\n",
    "Chapter 1\nChapter 2\nChapter 3\n",
    "THE END\nOF IT\n",
    "So I went .\nThen I left .\n",
    "We visited the USA\nThey left the UK\n",
    "one\nword\na\nline\n",
    "你好,世界。\n再见,朋友。\n",
    "<3 you all\n",
    "[Applause] Thank you.\n",
    "Use TCP/IP and/or I/O here.\n",
    "2019 was a year with _ in it, they say.\n",
    "A line.\nA stray\ttab.\nA line.\n",
    "A stray\ttab.\n",
    "Interviewer:\tWhere did you grow up?\nDr. A. Lund:\tIn a town.\n",
    "<ann>\thi there\n<bob>\thello\n",
    "Results were good.\n\n1\t2\t3\t4\t5\t6\n\nWe then stopped.\n",
    "Results were good.\n\n2019\tNorth\t3.5\t4%\t5\t6\n\nWe then stopped.\n",
    "<!-- badges -->\n<!-- more\n-->\n# Title\n\nWrite `<b>bold</b>` for bold.\n",
    '["Well," he said.]\n',
    '"Yes," she said.\n"No," he said.\n',
    "Great, more rain. </sarcasm>\n",
    "1\tA first sentence.\n2\tA second one.\n",
    "3:16\tThey went up\n3:17\tand came down\n",
    "Call NASA\nCall IBM\n",
    "Thank YOU\nLove USA\nSee BBC\nAsk WHO\nPay VAT\nUse GPS\n",
    "Hello, world\nGoodbye, moon\n",
    "10:30 --> we meet at noon\n",
]
NOT_PROSE = [
    "1\tDogs\tdog\tNOUN\tNNS\t_\t2\tnsubj\t_\n",
    "Some words.\n\n1\tGo\tgo\tVERB\t_\t_\t0\troot\t_\t_\n\n",
    "# sent_id = 1\n# text = Cut short\n",
    "1\tDogs\tdog",
    "1 Dogs dog NOUN NNS _ 2 nsubj _\n",
    "1,Dogs,dog,NOUN,NNS,_,2,nsubj,_,_,x\n",
    "1 dogs dog n 2 su\n2 bark bark v 0 root\n",
    "Dogs\tNNS\t2\tnsubj\nbark\tVBP\t0\troot\n",
    "Dogs\tn\nbark\tv\n",
    "Dogs NNS\nbark VBP\n. .\n",
    "-DOCSTART- -X- -X- O\n\nAnn NNP B-NP B-PER\nran VBD B-VP O\n",
    "Ann B-per\nran O\nhome O\n",
    "Dogs/NNS bark/VBP ./.\n",
    "1\tDogs\n2\tbark\n",
    "Kutya FN\nugat IGE\n" * 6,
    "id,text\n1,It rains.\n",
    "word;tag\nDogs;NOUN\n",
    '{"text": "It rains."}\n',
    "<!DOCTYPE html>\n<p>It rains.</p>",
    "PNG\0data",
]


@pytest.mark.parametrize("text", PROSE)
def test_prose_is_text(text):
    assert is_text(text)


@pytest.mark.filterwarnings("ignore::gibbsdep.GibbsdepWarning")
@pytest.mark.parametrize("text", NOT_PROSE)
def test_a_broken_or_unknown_table_is_refused(text):
    assert not is_text(text)
    with pytest.raises(FormatError) as refusal:
        read(io.StringIO(text))
    assert "like plain text" not in str(refusal.value) or text.startswith("Some words")


def test_no_run_of_the_samples_sentences_is_taken_for_a_table(sample_train):
    for lines in ([each.text for each in sample_train], [" ".join(each.forms) for each in sample_train]):
        assert all(is_text("\n".join(lines[at : at + n])) for n in (1, 2, 3) for at in range(len(lines)))


def test_random_bytes_are_binary_and_a_stray_control_is_not():
    assert is_binary(random.Random(0).randbytes(300).decode("latin-1"))
    assert not is_binary("A page ends.\f\x1b[1mBold\x1b[0m and one \0 stray.")
