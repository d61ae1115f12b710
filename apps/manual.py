# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the man page from the command's own parsers: manual.py PACKAGE_PARENT TEMPLATE OUT."""

import argparse
import pathlib
import sys
from typing import Iterator

import gnuradio


def roff(text: str) -> str:
    text = " ".join(text.split()).replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")
    return r"\&" + "".join(c if c.isascii() else rf"\[u{ord(c):04X}]" for c in text)


def section(name: str, parser: argparse.ArgumentParser) -> Iterator[str]:
    yield f'.SS "upolar {name}"'
    yield roff(parser.description or "")
    formatter = parser._get_formatter()
    arguments = [action for action in parser._actions if action.help != argparse.SUPPRESS
                 and not isinstance(action, argparse._HelpAction)]
    needed = [action for action in arguments if action.required or not action.option_strings]
    usage = formatter._format_actions_usage(needed, [])
    yield ".PP\n.B " + roff(f"upolar {name} {usage} [OPTIONS]")
    for action in arguments:
        yield ".TP\n.B " + roff(formatter._format_action_invocation(action))
        yield roff(formatter._expand_help(action) if action.help else "")


def main(package_parent: str, template: str, output: str) -> None:
    gnuradio.__path__.insert(0, package_parent)
    from gnuradio.upolar import __version__, cli

    commands = next(action for action in cli.build_parser(cli.subcommands())._actions
                    if isinstance(action, argparse._SubParsersAction))
    lines = [line for name, parser in commands.choices.items() for line in section(name, parser)]
    page = pathlib.Path(template).read_text().replace("@VERSION@", __version__)
    pathlib.Path(output).write_text(page.replace("@COMMANDS@", "\n".join(lines)))


if __name__ == "__main__":
    main(*sys.argv[1:])
