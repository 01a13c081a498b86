"""What an earlier parse left must not pass for a fact about the new tree."""

import io
import lzma
import warnings
from pathlib import Path

import pytest

import gibbsdep
from gibbsdep.cli import main
from gibbsdep.treebank.drafts import CheckState, checked_cells, state_of

ROWS = "1\tDogs\tdog\tNOUN\tNNS\tNumber=Plur\t0\troot\t{}\t{}\n2\t!\t!\tPUNCT\t.\t_\t1\tdep\t{}\t{}\n"
OLD = "HeadProb=0.111|LabelProb=0.111"
PROBABLE = "# tree_prob = 0.111\n" + ROWS.format("_", f"TagProb=0.5|{OLD}|Gloss=x", "_", OLD) + "\n"
ENHANCED = ROWS.format("0:root", "_", "2.1:dep", "_") + "2.1\tgo\t_\t_\t_\t_\t_\t_\t1:conj\t_\n\n"


@pytest.fixture
def command(model_path, tmp_path, capfd):
    def command(line, text):
        (tmp_path / "in").write_text(text)
        name, *flags = line.split()
        with warnings.catch_warnings(action="always"):
            assert main([name, str(model_path), str(tmp_path / "in"), *flags]) == 0
        return capfd.readouterr()

    return command


@pytest.mark.parametrize("line", ["parse", "parse --confidence", "sample -n 2", "parse --keep-given"])
def test_commands_drop_old_probabilities(command, line):
    output = command(line, PROBABLE).out
    assert "0.111" not in output and "\tTagProb=0.5|Gloss=x" in output


@pytest.mark.filterwarnings("ignore::gibbsdep.GibbsdepWarning")
def test_python_and_the_papers_recipes_drop_them(parser, tmp_path):
    packed = Path(__file__).parents[1] / "formats" / "version-1-riedel2006.gibbsdep.xz"
    (tmp_path / "model").write_bytes(lzma.decompress(packed.read_bytes()))
    [old] = gibbsdep.read(io.StringIO(PROBABLE))
    for tree in (
        parser.parse(old),
        parser.posterior(old).best(),
        gibbsdep.load(tmp_path / "model").parse(old),
    ):
        assert tree.misc == ["TagProb=0.5|Gloss=x", "_"] and "tree_prob" not in str(tree)
    assert str(old) == PROBABLE


@pytest.mark.parametrize("line", ["parse", "parse --confidence", "sample", "parse --keep-given --clear-deps"])
def test_an_old_enhanced_graph_is_dropped(command, line):
    output, errors = command(line, ENHANCED)
    assert gibbsdep.read(io.StringIO(output))[0].deps == ["_", "_"] and "2.1\t" not in output and not errors


def test_the_graph_stays_only_beside_a_tree_that_is_given_whole(command):
    assert command("parse --keep-given", ENHANCED).out == ENHANCED
    for gap in ("_\tdep", "1\t_"):
        assert "0:root" not in command("parse --keep-given", ENHANCED.replace("1\tdep", gap)).out


def test_the_projective_heads_of_conll_x_are_no_graph(command):
    assert gibbsdep.read(io.StringIO(command("parse", ROWS.format(0, "_", 1, "_")).out))[0].deps == ["0", "1"]


APPROVED = "# checked = yes\n" + ROWS.format("_", "_", "_", "Gloss=x") + "\n"
DRAFT = "# checked = no\n" + ROWS.format("_", "Checked=Upos,Head", "_", "Checked=Deprel|Gloss=x") + "\n"


@pytest.mark.parametrize("line", ["parse", "sample -n 1"])
def test_an_approved_sentence_with_a_new_tree_is_a_draft_that_keeps_its_tags(command, line):
    [parsed] = gibbsdep.read(io.StringIO(command(line, APPROVED).out))
    assert state_of(parsed) == CheckState.DRAFT
    assert checked_cells(parsed) == [{"lemma", "upos", "xpos", "feats"}] * 2


def test_marks_stay_only_on_values_that_are_still_a_persons(command, text_parser):
    assert command("parse --keep-given", APPROVED).out == APPROVED
    assert command("parse --keep-given", DRAFT).out == DRAFT
    assert gibbsdep.read(io.StringIO(command("parse", DRAFT).out))[0].misc == ["Checked=Upos", "Gloss=x"]
    [wrong] = gibbsdep.read(io.StringIO(APPROVED.replace("PUNCT", "VERB")))
    retagged = text_parser.parse(wrong, retag=True, keep_given=True)
    assert state_of(retagged) == CheckState.DRAFT
    assert checked_cells(retagged)[1] == {"lemma", "xpos", "feats", "head", "deprel"}


def test_a_new_tree_drops_the_checksum_of_the_old(command):
    assert "draft_checksum" not in command("parse", "# draft_checksum = 00000000\n" + DRAFT).out
