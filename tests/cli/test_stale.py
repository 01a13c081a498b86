"""What an earlier parse left must not pass for a fact about the new tree."""

import io
import lzma
import warnings
from pathlib import Path

import pytest

import gibbsdep
from gibbsdep import GibbsdepWarning
from gibbsdep.cli import main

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


@pytest.mark.parametrize("line", ["parse", "parse --confidence", "sample"])
def test_old_deps_get_a_warning_or_are_cleared(command, line):
    output, errors = command(line, ENHANCED * 3)
    assert "\t0:root\t" in output and errors.count("--clear-deps") == 1
    output, errors = command(f"{line} --clear-deps", ENHANCED)
    assert gibbsdep.read(io.StringIO(output))[0].deps == ["_", "_"] and "2.1\t" not in output and not errors


@pytest.mark.parametrize("line", ["parse --keep-given", "marginals"])
def test_no_warning_where_deps_contradicts_nothing(command, line):
    assert not command(line, ENHANCED).err


def test_a_parser_warns_once_of_old_deps(model_path):
    parser, [old] = gibbsdep.load(model_path), gibbsdep.read(io.StringIO(ENHANCED))
    with pytest.warns(GibbsdepWarning, match="clear_deps") as caught:
        assert [parser.parse(old, clear_deps=clear).deps[0] for clear in (True, False, False)] == [
            "_",
            "0:root",
            "0:root",
        ]
    assert len(caught) == 1
