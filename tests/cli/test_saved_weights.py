"""Weights that were tuned are used, and are not exported without what they weigh."""

import json
import os

import pytest

from tests.cli.conftest import succeeds, write

EVALUATE = "evaluate m --lm lm.arpa --dev text.fr text.en --json"


def tuned(flags=""):
    return json.loads(succeeds(f"{EVALUATE} {flags}").stdout)["weights_file"]


def translations(flags):
    return succeeds(f"translate m --k-best 2 {flags}", input="le chien noir dort\n").stdout


def test_saved_weights_outlast_a_change_of_language_model_or_pruning(here):
    write(here / "more.en", (here / "text.en").read_text() + "the dog sleeps\n")
    succeeds("lm --text more.en --output more.arpa")
    assert "untuned" in succeeds("translate m --lm more.arpa").stderr
    untuned = translations("--lm more.arpa")
    whole, pruned = tuned(), tuned("--max-rules 20 --seed 1")
    os.utime(whole, (0, 0))
    assert translations("--lm more.arpa") == translations(f"--lm more.arpa --weights {whole}")
    assert translations("--lm more.arpa") != untuned
    other = "--lm lm.arpa --max-rules 30"
    assert translations(other) == translations(f"{other} --weights {pruned}")


@pytest.mark.parametrize(("name", "ending"), [("moses", "ini"), ("cdec", "weights")])
def test_an_export_with_a_language_model_has_the_saved_weights(here, name, ending):
    weights = tuned()
    succeeds(f"export m --format {name} --lm lm.arpa --weights {weights} --output g")
    expected = [(here / each).read_text() for each in ("g", f"g.{ending}")]
    succeeds(f"export m --format {name} --lm lm.arpa --output g --overwrite")
    assert [(here / each).read_text() for each in ("g", f"g.{ending}")] == expected


def test_weights_are_not_exported_without_their_class_models(here, refused):
    command = f"export m --format moses --weights {tuned()} --output g"
    refused(command, "need the class models")
    assert "lose BLEU" in succeeds(f"{command} --insist").stderr


def test_a_kenlm_binary_of_unescaped_text_is_refused(here, refused):
    words = ["<unk>", "<s>", "</s>", *(here / "text.en").read_text().split()]
    head = b"mmap lm ".ljust(88, b"\0") + bytes([3]) + bytes(99)
    for name, more in (("raw", "&"), ("escaped", "&amp;")):
        (here / name).write_bytes(head + "".join(f"{it}\0" for it in [*words, more]).encode())
    refused("export m --format moses --lm raw --output g", "which the grammar escapes")
    succeeds("export m --format moses --lm escaped --output g")


def test_an_export_refuses_a_language_model_of_the_source_language(here, refused):
    succeeds("lm --text text.fr --output fr.arpa")
    refused("export m --format moses --lm fr.arpa --output g", "of the source language")
