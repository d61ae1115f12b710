# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs clang-tidy once on each of the project's sources: tidy.py BUILD JOBS [FILE...].

BUILD holds a compile_commands.json, in which kernel sources stand once for each instruction set.
"""

import collections
import concurrent.futures
import json
import pathlib
import platform
import shlex
import subprocess
import sys
from typing import Iterator

ROOT = pathlib.Path(__file__).resolve().parents[1]
Job = tuple[pathlib.Path, list[str]]


def read_commands(build: pathlib.Path) -> dict[pathlib.Path, list[list[str]]]:
    """Each source, and every list of flags that it is compiled with."""
    commands = collections.defaultdict(list)
    for entry in json.loads((build / "compile_commands.json").read_text()):
        source, words = pathlib.Path(entry["file"]).resolve(), shlex.split(entry["command"])
        if build not in source.parents:
            commands[source].append(words[1:words.index("-o")])
    return commands


def for_neon(flags: list[str]) -> list[str]:
    """The flags of the plain C kernels, turned into those of the NEON ones."""
    return ["--target=aarch64-linux-gnu",
            *(flag.replace("generic", "neon") if flag.startswith("-D") else flag for flag in flags)]


def c_jobs(commands: dict[pathlib.Path, list[list[str]]]) -> Iterator[Job]:
    """Kernel sources take the instruction sets in turn, so that each set's header is seen."""
    turn = 0
    for source, variants in sorted(commands.items()):
        if "-DKERNEL_SET=generic" in variants[0] and platform.machine() != "aarch64":
            variants = [*variants, for_neon(variants[0])]
        yield source, variants[turn % len(variants)]
        turn += len(variants) > 1


def cxx_jobs(commands: dict[pathlib.Path, list[list[str]]], build: pathlib.Path) -> Iterator[Job]:
    """Joins the sources of a target, since GNU Radio's headers cost far more than any of them."""
    groups = collections.defaultdict(list)
    for source, variants in sorted(commands.items()):
        groups[tuple(variants[0])].append(source)
    for number, (flags, sources) in enumerate(groups.items()):
        # The analyzer looks into included sources only if the file's name starts like this.
        joined = build / f"UnifiedSource{number}.cc"
        joined.write_text("".join(f'#include "{source}" // NOLINT(bugprone-suspicious-include)\n'
                                  for source in sources))
        yield joined, list(flags)


def is_clean(job: Job) -> bool:
    source, flags = job
    done = subprocess.run(
        ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", source, "--", *flags],
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        # The analyzer's notes run to hundreds of lines for a finding.
        findings = [line for line in done.stdout.splitlines() if "error: " in line]
        print("\n".join(findings) or done.stdout, flush=True)
    return done.returncode == 0


def main(folder: str, jobs: str, *files: str) -> int:
    build = pathlib.Path(folder).resolve()
    commands = read_commands(build)
    wanted = [pathlib.Path(file).resolve() for file in files]
    unknown = [source for source in wanted if source not in commands]
    for source in unknown:
        print(f"{source} is in no target, so it cannot be checked")

    def having(suffix: str) -> dict[pathlib.Path, list[list[str]]]:
        return {source: commands[source] for source in wanted or commands
                if source in commands and source.suffix == suffix}

    with concurrent.futures.ThreadPoolExecutor(int(jobs)) as pool:
        clean = list(pool.map(is_clean, [*cxx_jobs(having(".cc"), build), *c_jobs(having(".c"))]))
    return 0 if all(clean) and not unknown else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
