# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar info and import, and the man page."""

import json
import pathlib
import re

import numpy as np
import pytest
from gnuradio import upolar
from gnuradio.upolar import cli


def test_a_code_is_described(call_upolar):
    upolar.Code.from_roles("fast:5", [0] * 8 + [2] * 24, crc=8, note="a\x1b[2Jb").save("code")
    facts = json.loads(call_upolar("info", "code", "--json", "--channel", "bec").stdout)
    assert (facts["n"], facts["k"], facts["rate"], facts["note"]) == (32, 16, 0.5, "a\x1b[2Jb")
    assert facts["channels"][0]["information_rate"] == pytest.approx(0.6, abs=1e-3)
    text = call_upolar("info", "code").stdout
    assert "24 data, 8 frozen" in text and r"a\x1b[2Jb" in text


def test_a_channel_is_described_and_saved(call_upolar, run_upolar):
    channel = "gilbert-elliott:good_run=10,bad_run=10,p_good=0,p_bad=0.5"
    assert re.search(r"rate +0\.2[78]", call_upolar("info", channel, "-o", "saved").stdout)
    text = pathlib.Path("saved").read_text()
    facts = json.loads(run_upolar("info", "-", "--json", stdin=text.encode("utf-16")).stdout)
    assert facts == json.loads(call_upolar("info", "saved", "--json").stdout)
    assert facts["states"] == 2 and facts["information_rate"] == pytest.approx(0.28022, abs=2e-3)


def test_ready_made_codes_are_listed(call_upolar):
    lines = call_upolar("info", "--json").stdout.splitlines()
    listed = [json.loads(line)["name"] for line in lines]
    assert "n4096-r42" in listed and sorted(listed) == sorted(upolar.ready_made_codes())


@pytest.mark.parametrize("subject, cause", [
    ("nr-pbch", "or nr-bch"), ("fited:k=3,n=40", "did you mean 'fitted'"),
    ("burts", "burst"), ("n4096-r4", "n4096-r42"), ("absent.json", "absent.json"),
    ('{"format": "upolar-code", "version": 1, "stgaes": 1}', "stages")])
def test_an_error_comes_from_the_right_reader(call_upolar, subject, cause):
    assert cause in call_upolar("info", subject, status=2).stderr


def test_polarization_is_drawn_for_each_channel(call_upolar, polar_code):
    polar_code(7, 30).save("code.json")
    call_upolar("info", "code.json", "--plot", "a.svg", "--channel", "bec", "--channel", "dicode")
    picture = pathlib.Path("a.svg").read_text()
    assert "bec:e=0.4" in picture and "isi:taps" in picture and picture.count("<image") >= 4


def test_other_programs_codes_are_imported(call_upolar):
    pathlib.Path("frozen.txt").write_text("[0, 1, 2, 4]\r\n", "utf-16")
    pathlib.Path("N8.pc").write_text("8\nawgn\n0.5\n7 6 5 3 4 2 1 0\n")
    call_upolar("import", "frozen.txt", "--length", 8, "-o", "a.json")
    call_upolar("import", "N8.pc", "--payload", 4, "-o", "b.json")
    expected = upolar.Code.from_frozen("fast:3", [0, 1, 2, 4]).roles
    assert np.array_equal(upolar.Code("a.json").roles, expected)
    assert np.array_equal(upolar.Code("b.json").roles, expected)
    for options, cause in (("", "--length"), ("--length 12", "12"), ("--length 4", "4")):
        done = call_upolar("import", "frozen.txt", "-o", "c", *options.split(), status=2)
        assert cause in done.stderr


def test_the_man_page_has_every_command_and_option(build_dir):
    page = (build_dir / "apps" / "upolar.1").read_text().replace("\\-", "-")
    sections = dict(re.findall(r'\.SS "upolar (\w+)"(.*?)(?=\n\.S[SH])', page, re.S))
    assert list(sections) == cli.subcommands()
    parsers = cli.build_parser(cli.subcommands())._actions[-1].choices
    for name, parser in parsers.items():
        for option in set(re.findall(r"\[(--[\w-]+)", parser.format_usage())):
            assert option in sections[name]


def test_a_lost_user_gets_the_help(call_upolar):
    assert "simulate" in call_upolar(status=2).stdout
    assert "--keep" in call_upolar("help", "decode").stdout


@pytest.mark.parametrize("text, hint", [
    ('{"crc": 8,}', "no comma"), ('{"crc": [8,]}', "no comma"), ('// mine\n{}', "no comments")])
def test_slips_in_json_are_named(text, hint, tmp_path):
    (tmp_path / "code.json").write_text(text)
    with pytest.raises(ValueError, match=hint):
        upolar.Code(tmp_path / "code.json")


def test_a_number_may_be_a_fraction(call_upolar):
    options = ["simulate", "n256-r50", "--frames", 1, "--json", "--ebn0"]
    assert call_upolar(*options, "3/2").stdout == call_upolar(*options, "1.5").stdout
    assert "'1/0'" in call_upolar(*options, "1/0", status=2).stderr
