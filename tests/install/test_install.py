# SPDX-License-Identifier: GPL-3.0-or-later
"""Each install as its user finds it, once the sources and the build are gone."""

import re
import sys

import pytest

WHOLE = ["home", "default", "package"]

FLOWGRAPH = """
from gnuradio import upolar
code = upolar.Code("n4096-r33")
link = upolar.encoder_bb(code), upolar.channel_bf("burst", 1), upolar.decoder_fb(code, "burst", 8)
from gnuradio import blocks, gr
bits, top, sink = [int(i % 3 == 0) for i in range(code.k)], gr.top_block(), blocks.vector_sink_b()
top.connect(blocks.vector_source_b(bits), *link, sink)
top.run()
assert sink.data() == bits
print(upolar.__file__, *(line.split()[-1] for line in open("/proc/self/maps") if "upolar" in line))
"""

CATEGORY = """
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
platform = Platform(version=gr.version(), prefs=gr.prefs())
platform.build_library()
print(*(key for key, block in platform.blocks.items()
        if block.category[:-1] == ["Universal Polar"]))
"""

BLOCKS_PROJECT = """
cmake_minimum_required(VERSION 3.16)
project(own LANGUAGES C CXX)
find_package(gnuradio-upolar 1 REQUIRED)
add_executable(own own.cc)
target_link_libraries(own gnuradio::gnuradio-upolar)
"""


def each(*names):
    return pytest.mark.parametrize("user", names, indirect=True)


@each(*WHOLE)
def test_the_package_imports_first_and_runs_a_flowgraph(user):
    loaded = user.run('"$1" -c "$2"', sys.executable, FLOWGRAPH).stdout.split()
    assert any("libupolar.so" in path for path in loaded)
    assert all(path.startswith(f"{user.prefix}/lib") for path in loaded)


@each(*WHOLE)
def test_the_command_needs_only_to_be_found(user):
    found = user.run("""
        unset PYTHONPATH LD_LIBRARY_PATH
        seq 300 > sent
        upolar encode n4096-r33 sent - | upolar decode n4096-r33 - - --channel awgn | cmp - sent
        command -v upolar""").stdout
    assert found == f"{user.prefix}/bin/upolar\n"


@each(*WHOLE)
def test_the_man_page_is_found_and_well_formed(user):
    if user.prefix == "/usr" and user.attempt(
            r"grep -rqs '^path-exclude.*/usr/share/man' /etc/dpkg").returncode == 0:
        pytest.skip("dpkg is set to leave out man pages here")
    shown = user.run("man --warnings upolar")
    assert "upolar simulate" in shown.stdout and shown.stderr == ""


@each(*WHOLE)
def test_grc_shows_every_block_in_its_category(user, source_dir):
    shown = user.run('"$1" -c "$2"', sys.executable, CATEGORY).stdout.split()
    assert sorted(shown) == sorted(path.name.split(".")[0] for path in source_dir.glob("grc/*.yml"))


@each("home")
def test_the_installed_example_sends_a_file(user):
    user.run("seq 300 > sent; opt/share/gnuradio/examples/upolar/send_file.py sent got;"
             "cmp sent got")


@each("core", "default", "package")
def test_the_manuals_c_program_builds_in_both_ways(user, source_dir):
    said = user.run('"$1" "$2/tests/docs/run_page.py" "$2/docs/c-api.md"', sys.executable,
                    source_dir).stdout
    assert said.count("decoded with a list of") == 2


@each("home")
def test_a_cxx_program_builds_against_the_blocks(user):
    headers = sorted((user.prefix / "include/gnuradio/upolar").iterdir())
    (user.home / "CMakeLists.txt").write_text(BLOCKS_PROJECT)
    (user.home / "own.cc").write_text(
        "".join(f"#include <gnuradio/upolar/{header.name}>\n" for header in headers)
        + 'int main() { return !gr::upolar::channel_bf::make("burst", 1); }\n')
    user.run("cmake -S . -B own && cmake --build own && own/own")


@each("home")
def test_grc_generates_a_cxx_program_from_every_cxx_block(user, source_dir):
    definitions = {path.name.split(".")[0] for path in source_dir.glob("grc/*.yml")
                   if "cpp_templates" in path.read_text()}
    flowgraph = source_dir / "tests/install/in_cxx.grc"
    assert definitions == set(re.findall(r"id: (\w*upolar_\w+)", flowgraph.read_text()))
    user.run('seq 3000 > sent; grcc -o cxx "$1"; cmake -S cxx/in_cxx -B cxx/build;'
             'cmake --build cxx/build; cxx/build/in_cxx </dev/null;'
             "cmp -n $(wc -c < sent) sent streamed", flowgraph)


@each("core")
def test_the_core_stands_without_gnu_radio(user):
    assert "ONLY THE C LIBRARY" in " ".join(user.configured.split())
    assert not [path for path in user.prefix.glob("*/**/*gnuradio*")]
    needed = re.findall(r"NEEDED +lib(\w+)", user.run("objdump -p opt/lib*/libupolar.so").stdout)
    assert "jansson" in needed
    assert set(needed) <= {"c", "m", "pthread", "jansson", "fftw3f", "fftw3f_threads", "volk"}


@each("core")
def test_each_c_header_compiles_alone_and_is_in_the_whole(user):
    headers = sorted((user.prefix / "include/upolar").iterdir())
    for compiler in ("cc -std=c11 -x c", "c++ -std=c++11 -x c++"):
        user.run(compiler + ' -Wall -Wextra -pedantic -Werror -fsyntax-only -Iopt/include "$@"',
                 *headers)
    included = re.findall("<upolar/(.*)>", (user.prefix / "include/upolar/upolar.h").read_text())
    assert {*included, "upolar.h"} == {header.name for header in headers}


@each("home")
def test_the_libraries_have_sonames_and_export_only_their_api(user):
    def exports(name):
        library = f"opt/lib*/lib{name}.so"
        assert re.search(rf"SONAME +lib{name}\.so\.1\n", user.run(f"objdump -p {library}").stdout)
        table = user.run(f"nm --dynamic --defined-only --demangle {library}").stdout
        return {line.split(maxsplit=2)[2] for line in table.splitlines()}

    headers = "".join(path.read_text() for path in user.prefix.glob("include/upolar/*.h"))
    assert exports("upolar") == set(re.findall(r"^UPOLAR_API[^(]*?(\w+)\(", headers, re.M))
    blocks = exports("gnuradio-upolar")
    assert blocks and all(re.match(r"([\w -]+ (for|to) )?gr::upolar::", name) for name in blocks)


@each("core", *WHOLE)
def test_uninstalling_leaves_nothing(user):
    """Comes last, after Python has left its caches."""
    def traces():
        return [path for path in user.files() if "upolar" in path.name or not path.is_dir()]
    assert traces()
    user.run(user.removal)
    assert traces() == []
    assert user.attempt('"$1" -c "from gnuradio import upolar"', sys.executable).returncode == 1
