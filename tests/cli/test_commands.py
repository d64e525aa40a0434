"""Every command explains itself, and takes its input as it arrives."""

import re
import shlex
import sys
import threading

import click
import pytest

import hierox_spark
from hierox_spark.cli import COMMANDS, batching, hierox
from hierox_spark.corpus.sentences import read_lines
from hierox_spark.errors import InputError
from tests.support import hierox_here


def command_named(name):
    return hierox.get_command(click.Context(hierox), name)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_option_and_argument_is_described(name):
    command = command_named(name)
    for each in command.params:
        if isinstance(each, click.Option):
            assert each.help, each.opts
        else:
            assert each.human_readable_name in command.help


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example_that_parses(name):
    result = hierox_here(name, "--help")
    assert result.returncode == 0
    _, _, below = result.stdout.replace("\\\n", " ").partition("Example")
    examples = re.findall(rf"^ +hierox {name}\b(.*)", below, re.MULTILINE)
    assert examples
    command = command_named(name)
    for example in examples:
        arguments = shlex.split(re.split(r" [<>|] ", example)[0])
        values, extra, _ = command.make_parser(click.Context(command)).parse_args(arguments)
        assert not extra
        assert all(
            isinstance(values.get(it.name), str | tuple) for it in command.params if it.required
        )


def flags_by_heading(name):
    sections = re.split(r"^(\S.*):\n", hierox_here(name, "--help").stdout, flags=re.MULTILINE)
    flags = (re.findall(r"^  (?:-h, )?(--[\w-]+)", text, re.MULTILINE) for text in sections[2::2])
    return dict(zip(sections[1::2], flags, strict=True))


@pytest.mark.parametrize("name", COMMANDS)
def test_a_long_help_has_headings_and_the_usual_flags_first(name):
    sections = flags_by_heading(name)
    listed = [each for flags in sections.values() for each in flags]
    options = [it for it in command_named(name).params if isinstance(it, click.Option)]
    assert sorted(listed) == sorted(["--help", *(it.opts[0] for it in options if not it.hidden)])
    if len(listed) > 10:
        assert next(iter(sections)) == "Usual options"
        assert len(sections["Usual options"]) <= 8
        assert len(sections["Other options"]) <= 4


def test_the_flags_of_train_stand_under_their_headings():
    sections = flags_by_heading("train")
    assert sections["Usual options"] == ["--source", "--target", "--links", "--method", "--output"]
    expected = {
        "Input": "--bitext",
        "Links": "--symmetrize",
        "Method": "--alpha",
        "Method: backoff": "--beam",
        "Cluster": "--master",
        "Limits": "--max-derivations",
    }
    assert [heading for heading in sections if heading in expected] == list(expected)
    assert all(flag in sections[heading] for heading, flag in expected.items())


def test_the_list_of_commands_cuts_no_summary_short(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    listed = hierox_here("--help").stdout.partition("Commands:\n")[2].splitlines()
    assert [line.split()[0] for line in listed] == list(COMMANDS)
    assert [line for line in listed if line.endswith("...")] == []


def test_input_that_is_waiting_comes_in_full_batches(monkeypatch):
    monkeypatch.setattr(batching, "_GATHERING_SECONDS", 600)
    assert list(batching.batches_as_they_arrive(range(7), 3)) == [[0, 1, 2], [3, 4, 5], [6]]


def test_a_batch_does_not_wait_to_be_filled():
    answered = threading.Event()

    def conversation():
        yield "question"
        answered.wait(60)
        yield "next"

    batches = batching.batches_as_they_arrive(conversation(), 3)
    assert next(batches) == ["question"]
    answered.set()
    assert list(batches) == [["next"]]


def test_closed_standard_streams_are_named(model, monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)
    with pytest.raises(InputError, match="standard input is closed"):
        next(read_lines("-", "source"))
    with monkeypatch.context() as patch, pytest.raises(InputError, match="output is closed"):
        patch.setattr(sys, "stdout", None)
        hierox_spark.export(model, format="jsonl", output="-")
