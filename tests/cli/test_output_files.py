"""A command replaces only hierox's own file, or the one that --overwrite names, and no input."""

import gzip
import shutil

import pytest

from tests.cli.conftest import STORED, succeeds, write
from tests.support import files_of

EVALUATE = "evaluate m --lm lm.arpa --dev text.fr text.en"
KENLM_ARPA = "\\data\\\nngram 1=3\n\n\\1-grams:\n-1\t<unk>\t0\n0\t<s>\t0\n-1\t</s>\t0\n\n\\end\\\n"


@pytest.mark.parametrize(
    "command",
    ["lm --text text.en --output", f"{EVALUATE} --save-weights", f"{EVALUATE} --save-translations"],
)
@pytest.mark.parametrize("content", ["Ein Hund.\n", KENLM_ARPA, '{"weights": {}}'])
def test_a_users_file_is_replaced_only_when_asked(here, refused, command, content):
    write(here / "theirs", content)
    refused(f"{command} theirs", "Pass --overwrite")


@pytest.mark.parametrize(
    "command",
    [
        "lm --text text.en --output own",
        "lm --text text.en --order 1 --output own.gz",
        "lm --text text.en --format mapped --output own",
        f"{EVALUATE} --save-weights own",
    ],
)
def test_our_own_file_is_replaced_without_being_asked(here, command):
    output = write(here / command.split()[-1])
    succeeds(f"{command} --overwrite")
    first = output.stat().st_ino
    succeeds(command)
    assert output.stat().st_ino != first


@pytest.mark.parametrize(
    "command",
    [
        "lm --text mono --output mono/a.en",
        "lm --text mono/*.en --output mono/a.en",
        "lm --text mono --output link",
        "align --source text.fr --target mono --output mono/a.en",
        "export m --format cdec --filter mono --output mono/a.en",
        "export m --format cdec --lm lm.arpa --output lm.arpa",
        "export m --format cdec --output m/manifest.json",
        "export m --format cdec --filter g.ini --output g",
        f"{EVALUATE} --save-translations text.en",
        f"{EVALUATE} --save-weights m/timings.json",
    ],
)
def test_an_input_is_never_replaced(here, refused, command):
    write(here / "mono/a.en", (here / "text.en").read_text())
    write(here / "g.ini", "le chien\n")
    (here / "link").symlink_to("mono/a.en")
    refused(f"{command} --overwrite", "both an input and an output")


@pytest.mark.parametrize("name", ["g.ini", "g.glue"])
def test_overwrite_does_not_reach_a_users_file_beside_a_grammar(here, refused, name):
    write(here / name)
    refused("export m --format moses --output g.gz --overwrite", "did not write")


@pytest.mark.parametrize("first", ["g.lm", "lm.arpa"])
def test_a_copy_of_a_language_model_never_takes_the_name_of_a_users(here, first):
    """The first export names `g.lm` as it is, or does not name it. It is the user's either way."""
    original = shutil.copy("lm.arpa", here / "g.lm").read_bytes()
    shutil.copy(STORED / "80da9d8/lm.mapped", "mapped")
    succeeds(f"export m --format moses --lm {first} --output g.gz")
    for _ in range(2):
        succeeds("export m --format moses --lm mapped --output g.gz --overwrite")
    assert (here / "g.lm").read_bytes() == original
    assert f"path={here}/g.copy.lm\n" in (here / "g.ini").read_text()


@pytest.mark.parametrize("flag", ["", "--overwrite"])
def test_the_decoder_gets_the_escaped_copy_of_a_model_named_like_the_grammar(here, flag):
    write(here / "more.en", (here / "text.en").read_text() + "the dog & the cat\n")
    succeeds("lm --text more.en --output g.lm")
    original = (here / "g.lm").read_bytes()
    succeeds(f"export m --format moses --lm g.lm --output g.gz {flag}")
    assert (here / "g.lm").read_bytes() == original
    assert f"path={here}/g.copy.lm\n" in (here / "g.ini").read_text()
    assert "\t&amp;\t" in (here / "g.copy.lm").read_text()


@pytest.mark.parametrize("name", ["moses", "cdec", "joshua", "kriya", "jsonl"])
@pytest.mark.parametrize("output", ["g", "g.gz"])
def test_parts_replace_an_export_but_not_sparks_own_files(here, refused, name, output):
    command = f"export m --format {name} --parts --overwrite --output {output}"
    succeeds(command)
    first = files_of(output)
    succeeds(command)
    assert files_of(output) == first
    corpus = (here / "corpus.txt").read_bytes()
    (here / output / "part-00007.gz").write_bytes(gzip.compress(corpus))
    refused(command, "did not write")
