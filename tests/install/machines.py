# SPDX-License-Identifier: GPL-3.0-or-later
"""Places to install into, which leave the real system as it is."""

import os
import shlex
import subprocess


class Account:
    """A user with an empty home folder, and none of the tests' environment."""

    def __init__(self, folder):
        self.home = folder / "home"
        self.home.mkdir()
        self.profile = ""

    def attempt(self, script, *arguments):
        return subprocess.run(
            [*self.launcher(), "bash", "-e", "-o", "pipefail", "-c", self.profile + script, "test",
             *arguments], cwd=self.home, stdin=subprocess.DEVNULL, capture_output=True, text=True,
            timeout=600, env={"HOME": str(self.home), "LANG": "C.UTF-8",
                              "PATH": "/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin"})

    def run(self, script, *arguments):
        """Runs a shell script that must succeed."""
        done = self.attempt(script, *arguments)
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    def launcher(self):
        return []

    def files(self):
        """All that an install may have added."""
        return sorted((self.home / "opt").rglob("*"))


class System(Account):
    """Root in a private mount namespace, where changes to the system's folders go to `folder`."""

    FOLDERS = ("/usr", "/etc", "/var/cache", "/var/lib", "/var/log")

    def __init__(self, folder):
        super().__init__(folder)
        self.changes, self.mounts = folder / "changes", []
        for index, target in enumerate(self.FOLDERS):
            upper, work = self.changes / target[1:], folder / f"work{index}"
            upper.mkdir(parents=True)
            work.mkdir()
            self.mounts.append(shlex.join([
                "mount", "-t", "overlay", "overlay", target,
                "-o", f"lowerdir={target},upperdir={upper},workdir={work}"]))

    def launcher(self):
        return ["unshare", "--mount", "--propagation", "private", "sh", "-c",
                " && ".join([*self.mounts, 'exec "$@"']), "sh"]

    def is_possible(self):
        return os.geteuid() == 0 and self.attempt("true").returncode == 0

    def files(self):
        return sorted((self.changes / "usr").rglob("*upolar*"))
