"""The help, its examples, and the released abbreviations."""

import argparse
import json
from pathlib import Path

import pytest

from colgen.cli.commands import COMMANDS
from colgen.cli.help import example_of
from colgen.cli.main import build_parser, main
from tests.batch.test_settings import flags_of
from tests.support.inline import inline as inline

PINNED = Path(__file__).parents[1] / "release"
RELEASES = [json.loads((folder / "surface.json").read_text())["commands"] for folder in (PINNED, PINNED / "b8b7dc0")]


@pytest.mark.usefixtures("inline")
def test_every_example_runs(command):
    Path("nodes.csv").write_text("id,x,y\ns1,1,0\ns2,0,1\ns3,3,0\ns4,5,5\n")
    Path("prices.csv").write_text("item,price,battery\ncell,9,9000 mAh\n")
    for name in COMMANDS:
        code, errors = command(example_of(name).removeprefix("colgen "))
        assert code == 0, errors


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_has_the_example_first_and_each_flag_once(name, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    text = capsys.readouterr().out
    assert example_of(name) in "".join(text.splitlines()[:8])
    entries = [line.split("  ")[1] for line in text.splitlines() if line.startswith("  -")]
    listed = [word.rstrip(",") for entry in entries for word in entry.split() if word.startswith("-")]
    assert sorted(listed) == sorted(flags_of(name))


def parser_of(command):
    parser = build_parser(command.split()[0])
    for word in command.split():
        parser = next(a for a in parser._actions if isinstance(a, argparse._SubParsersAction)).choices[word]
    return parser


@pytest.mark.parametrize("name", RELEASES[-1])
def test_a_released_abbreviation_keeps_its_meaning_whatever_flags_are_added(name):
    parser = parser_of(name)
    for flag in [flag for flag in parser._option_string_actions if flag.startswith("--")]:
        parser.add_argument(f"{flag}-of-a-later-release")
    for old in (release[name]["flags"] for release in RELEASES if name in release):
        for flag, short in ((whole, whole[:length]) for whole in old for length in range(3, len(whole))):
            was_accepted = [each for each in old if each.startswith(short)] == [flag]
            if was_accepted and short not in parser._option_string_actions:
                for word in (short, f"{short}=1"):
                    assert [match[1] for match in parser._get_option_tuples(word)] == [flag]


def test_an_abbreviation_is_resolved_on_the_command_line(command, capsys):
    assert command("solve nodes.csv --ran 4 --p=2 --se 1")[0] == 0
    with pytest.raises(SystemExit):
        command("solve nodes.csv --ra 4")
    assert "ambiguous" in capsys.readouterr().err
