"""A real terminal: tmux, on a socket of its own."""

import os
import re
import shlex
import tempfile
from pathlib import Path

from .process import BIN, run, wait_for


class Terminal:
    """Runs one command for the length of a `with`, and keeps the screen after it has ended."""

    def __init__(self, *command, columns=80, lines=24, env=None):
        self._temporary = tempfile.TemporaryDirectory(prefix="tmux-")
        self._folder = Path(self._temporary.name)
        settings = {"LC_ALL": "C.UTF-8", "NO_COLOR": "", "PATH": f"{BIN}:{os.environ['PATH']}", **(env or {})}
        words = ["env", *(f"{key}={value}" for key, value in settings.items()), *map(str, command)]
        (self._folder / "run").write_text(
            f"cd {self._folder}; trap : INT QUIT; ulimit -c 0; stty -g >before\n"
            f"sh -c 'echo $$ >pid; exec \"$@\"' - {shlex.join(words)}\n"
            "status=$?; stty -g >after; echo $status >ending; mv ending status; exec cat\n")
        (self._folder / "conf").write_text("set -g status off\nset -g default-terminal tmux-256color\n")
        self._tmux("new-session", "-d", "-x", columns, "-y", lines, "sh", self._folder / "run")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        print(self.text())  # pytest shows it on failure
        self._tmux("kill-server")
        self._temporary.cleanup()

    def _tmux(self, *arguments):
        return run("tmux", "-u", "-S", self._folder / "socket", "-f", self._folder / "conf", *arguments).stdout

    @property
    def pid(self):
        return int((self._folder / "pid").read_text())

    def text(self, *options):
        """The screen. "-e" adds its colours as escapes, and "-S-" what has scrolled off."""
        return self._tmux("capture-pane", "-p", *options)

    def wait(self, *patterns, options=()):
        """The screen, once it matches every regular expression. ^ and $ hold for each line."""
        def matching():
            text = self.text(*options)
            return all(re.search(pattern, text, re.MULTILINE) for pattern in patterns) and text

        return wait_for(matching, lambda: f"{patterns} in\n{self.text(*options)}")

    def press(self, *keys):
        self._tmux("send-keys", *keys)

    def resize(self, columns, lines):
        self._tmux("resize-window", "-x", columns, "-y", lines)

    def wait_restored(self):
        """Waits for the command to end and leave the terminal as it found it. Returns its exit status."""
        wait_for((self._folder / "status").exists, lambda: f"the command to end:\n{self.text()}")
        assert (self._folder / "after").read_text() == (self._folder / "before").read_text()
        modes = "#{alternate_on} #{cursor_flag} #{keypad_cursor_flag}"
        wait_for(lambda: self._tmux("display-message", "-p", modes).split() == ["0", "1", "0"], "the usual screen")
        return int((self._folder / "status").read_text())
