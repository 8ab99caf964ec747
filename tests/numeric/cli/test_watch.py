import io
import signal
import subprocess
import sys
import threading

import pytest

from numeric.cli.watch import watched
from numeric.core import progress


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.drawn = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        count = super().write(text)
        if "solving" in text:
            self.drawn.set()
        return count

    def screen(self):
        """What is left to see, where a carriage return goes back over the line."""
        lines = []
        for written in self.getvalue().split("\n"):
            line = ""
            for part in written.split("\r"):
                line = part + line[len(part) :]
            lines.append(line.rstrip())
        return "\n".join(lines)


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_work_that_reports_nothing_still_shows_and_leaves_no_trace(monkeypatch, stream):
    monkeypatch.setattr(sys, "stdout", terminal := Terminal())
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with watched(), progress.doing("solving \x1b[31m" + "a long name " * 20):
        assert terminal.drawn.wait(60)
        print("done", file=getattr(sys, stream))
    assert terminal.screen() == "done\n"
    assert "\x1b" not in terminal.getvalue() and max(map(len, terminal.getvalue().split("\r"))) < 80


def test_ctrl_c_is_one_line_and_its_own_status(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with pytest.raises(SystemExit, match="130"), watched(), progress.doing("solving"):
        assert terminal.drawn.wait(60)
        raise KeyboardInterrupt
    assert terminal.screen() == "interrupted\n"


DEAF = """
import signal, time
from numeric.cli import watch
signal.signal(signal.SIGINT, signal.default_int_handler)
watch.GRACE_SECONDS = 0.1
with watch.watched():
    while True:
        try:
            print("ready", flush=True)
            time.sleep(600)
        except KeyboardInterrupt:
            pass
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_work_that_does_not_heed_it():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", DEAF], text=True, **pipes) as child:
        try:
            assert child.stdout.readline() == "ready\n"
            child.send_signal(signal.SIGINT)
            assert (child.communicate(timeout=60)[1], child.returncode) == ("interrupted\n", 130)
        finally:
            child.kill()
