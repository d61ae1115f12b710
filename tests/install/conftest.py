# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds a fresh clone, installs it in each way, and deletes the clone with its build."""

import os
import re
import shutil
import subprocess
import types

import pytest
from machines import Account, System


def call(*command, **options):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                          **options)
    assert done.returncode == 0, done.stdout
    return done.stdout


def clone(source, folder):
    """Clones what a commit of the whole checkout would hold."""
    git = ["git", f"--git-dir={folder / 'origin'}", f"--work-tree={source}",
           "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    call("git", "init", "--bare", folder / "origin")
    call(*git, "add", "--all")
    call(*git, "commit", "--no-verify", "--message", "Test")
    call("git", "clone", (folder / "origin").as_uri(), folder / "clone")
    return folder / "clone"


def build(checkout, *options):
    # With the same generator and relative paths, ccache reuses the objects of the main build.
    env = {**os.environ, "CCACHE_BASEDIR": str(checkout)}
    if shutil.which("ninja"):
        env.setdefault("CMAKE_GENERATOR", "Ninja")
    configured = call("cmake", "-S", ".", "-B", "build", *options, cwd=checkout, env=env)
    call("cmake", "--build", "build", cwd=checkout, env=env)
    return configured


def install_at_home(account, checkout):
    """Follows the advice that the install prints."""
    said = account.run('cmake --install "$1/build" --prefix ~/opt', checkout).stderr
    account.profile = "".join(re.findall(r"^ *export .*\n", said, re.M))
    account.prefix, account.removal = account.home / "opt", re.search("To remove it: (.*)", said)[1]


def install_by_default(system, checkout):
    said = system.run('cmake --install "$1/build" && ldconfig', checkout).stderr
    assert "export" not in said and "ldconfig" in said
    system.prefix, system.removal = "/usr/local", re.search("To remove it: (.*)", said)[1]


def install_package(system, checkout):
    system.run('dpkg --install "$1"/build/gr-upolar_*.deb', checkout)
    system.prefix, system.removal = "/usr", "dpkg --remove gr-upolar"


@pytest.fixture(scope="session")
def installs(source_dir, tmp_path_factory):
    checkout = clone(source_dir, tmp_path_factory.mktemp("git"))
    made = types.SimpleNamespace(default=None, package=None)

    made.core = Account(tmp_path_factory.mktemp("core"))
    made.core.configured = build(checkout, "-DCMAKE_DISABLE_FIND_PACKAGE_Gnuradio=ON")
    install_at_home(made.core, checkout)

    build(checkout, "-DCMAKE_DISABLE_FIND_PACKAGE_Gnuradio=OFF")
    made.home = Account(tmp_path_factory.mktemp("account"))
    install_at_home(made.home, checkout)

    default, package = (System(tmp_path_factory.mktemp("system")) for _ in range(2))
    if default.is_possible():
        made.default = default
        install_by_default(default, checkout)
        if shutil.which("dpkg"):
            made.package = package
            call("cpack", cwd=checkout / "build")
            install_package(package, checkout)
    shutil.rmtree(checkout)
    return made


@pytest.fixture
def user(request, installs):
    """The user of the install that the test's parameter names."""
    return getattr(installs, request.param) or pytest.skip(
        "installing into a private copy of the system needs root, overlay mounts and dpkg")
