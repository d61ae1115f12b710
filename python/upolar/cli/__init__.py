# SPDX-License-Identifier: GPL-3.0-or-later
"""The upolar command.

Each module of this package whose name does not start with an underscore is a subcommand, with
`add_parser(subparsers)` and `run(args) -> int`. It reports bad input by raising ValueError or
OSError.
"""

import argparse
import contextlib
import importlib
import os
import pkgutil
import re
import signal
import sys
import time
import warnings
from types import FrameType, ModuleType
from typing import Any, Iterator, NoReturn, Optional, Sequence

from .. import __version__, files
from ..text import printable
from ..workers import is_leader, launch

EXIT_FAILED = 1  # the input was usable, but the job did not succeed: frames were lost, say
EXIT_BAD_INPUT = 2
EXIT_INTERNAL = 70

_ORDER = ("design", "import", "info", "encode", "channel", "decode", "send", "receive", "simulate",
          "fit", "bench")
_ON_ALL_RANKS = ("design", "simulate")
# The arguments that name files, in any subcommand.
_READ = ("input", "sent", "code", "channel", "assume", "against", "subject")
_WRITTEN = ("output", "losses", "save_channel", "plot", "csv", "checkpoint")
_IN_PLACE = ("encode", "channel", "decode")  # their whole output may replace their input
_ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_ECHO_SECONDS = 1  # `timeout` and others send one signal twice: to a process, and to its group


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # A script that relied on an abbreviation would break when an option is added.
        options["allow_abbrev"] = False
        super().__init__(**options)
        # So that -1:2:0.5 and -1e3 are values, as -1 is.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see '{self.prog} --help'")


class _Signalled(KeyboardInterrupt):
    """Unwinds like Ctrl-C, so that temporary files are removed and checkpoints written."""


def _unwind(number: int, _frame: Optional[FrameType]) -> NoReturn:
    raise _Signalled(number)


@contextlib.contextmanager
def _signals_end_the_input() -> Iterator[None]:
    """The command finishes with what it has read, and is interrupted then, or by another signal."""
    caught: list[tuple[int, float]] = []

    def end(number: int, _frame: Optional[FrameType]) -> None:
        caught.append((number, time.monotonic()))
        if caught[-1][1] - caught[0][1] > _ECHO_SECONDS or not (len(caught) > 1
                                                                or files.end_inputs()):
            raise _Signalled(number)
    before = {number: signal.signal(number, end) for number in _ENDING_SIGNALS
              if signal.getsignal(number) != signal.SIG_IGN}
    try:
        yield
    except ValueError as error:
        if not caught or isinstance(error, OSError):  # or else the input's early end may be why
            raise
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if caught:
        raise _Signalled(caught[0][0])


def _named_files(args: argparse.Namespace, names: Sequence[str]) -> list[str]:
    values = [getattr(args, name, None) for name in names]
    paths = [path for value in values for path in (value if isinstance(value, list) else [value])
             if isinstance(path, str)]
    pairs = [re.fullmatch(r"(.*)\.sigmf-(?:meta|data)", path, re.DOTALL) for path in paths]
    return [each for path, pair in zip(paths, pairs)
            for each in ([pair[1] + ".sigmf-meta", pair[1] + ".sigmf-data"] if pair else [path])]


def _check_files_apart(args: argparse.Namespace) -> None:
    if (args.command in _IN_PLACE and not getattr(args, "keep", False)
            and files.is_replaced_at_the_end(args.output)):
        files.check_apart(_named_files(args, _READ[1:]), _named_files(args, _WRITTEN))
        files.check_apart(_named_files(args, _READ), _named_files(args, _WRITTEN[1:]))
    else:
        files.check_apart(_named_files(args, _READ), _named_files(args, _WRITTEN))


def subcommands() -> list[str]:
    """The subcommands' names, in the order of a user's work."""
    found = {module.name.rstrip("_") for module in pkgutil.iter_modules(__path__)
             if not module.name.startswith("_")}
    return [name for name in _ORDER if name in found] + sorted(found.difference(_ORDER))


def _module(name: str) -> ModuleType:
    return importlib.import_module(".import_" if name == "import" else "." + name, __name__)


def build_parser(names: Sequence[str]) -> argparse.ArgumentParser:
    """The parser for the named subcommands."""
    parser = _Parser(prog="upolar", description="Universal polar codes with list decoding.",
                     epilog="'upolar COMMAND --help' describes a command.")
    parser.add_argument("--version", action="version", version=f"upolar {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in names:
        _module(name).add_parser(subparsers)
    return parser


def say(message: str) -> None:
    """Tells the user, apart from the output."""
    if is_leader():
        print(f"upolar: {printable(message)}", file=sys.stderr)


def describe_shortage(error: MemoryError) -> str:
    return str(error) if "out of memory" in str(error) else f"out of memory: {error}".rstrip(": ")


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def _run(arguments: Sequence[str]) -> int:
    names = subcommands()
    if list(arguments[:1]) in ([], ["help"]):
        if is_leader():
            with contextlib.suppress(SystemExit):
                build_parser(names).parse_args([*arguments[1:2], "--help"])
        return 0 if arguments else EXIT_BAD_INPUT
    chosen = [name for name in arguments[:1] if name in names]
    args = build_parser(chosen or names).parse_args(arguments)
    if not is_leader() and args.command not in _ON_ALL_RANKS:
        return 0
    _check_files_apart(args)
    with _signals_end_the_input() if getattr(args, "keep", False) else contextlib.nullcontext():
        status: int = _module(args.command).run(args)
    if sys.stdout:
        sys.stdout.flush()
    return status


def _drop_unwritten_output() -> None:
    """Keeps Python from failing again when it flushes standard output at exit."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _fail(status: int, message: str = "") -> int:
    for number in _ENDING_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    ranks, rank = launch()
    if rank:
        # If the leader has met the same error, it tells the user and ends the job meanwhile.
        time.sleep(3)
        message = f"on rank {rank}: {message}"
    if message:
        print(f"upolar: {printable(message)}", file=sys.stderr, flush=True)
    _drop_unwritten_output()
    if ranks > 1:
        os._exit(status)  # MPI's own exit would wait for ranks that are waiting for this one
    return status


def main(arguments: Optional[Sequence[str]] = None) -> int:
    """Runs the command and returns its exit status. UPOLAR_TRACEBACK=1 lets bugs show in full."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _unwind)
    if sys.stderr is None:  # closed; print would fall back on standard output
        sys.stderr = open(os.devnull, "w")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    try:
        return _run(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt as interrupt:
        cause = interrupt.args[0] if isinstance(interrupt, _Signalled) else signal.SIGINT
        return _fail(128 + cause, "interrupted")
    except BrokenPipeError:
        return _fail(128 + signal.SIGPIPE)
    except (ValueError, OSError, ImportError) as error:
        return _fail(EXIT_BAD_INPUT, _describe(error))
    except MemoryError as error:
        return _fail(EXIT_FAILED, describe_shortage(error))
    except Exception as error:
        if os.environ.get("UPOLAR_TRACEBACK"):
            raise
        return _fail(EXIT_INTERNAL, f"internal error ({type(error).__name__}: {error}); "
                     "UPOLAR_TRACEBACK=1 shows where")
