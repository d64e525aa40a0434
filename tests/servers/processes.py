"""Start servers and jobs, and end exactly those."""

import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import psutil

from tests.support import environment, undated


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


def is_listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def family_of(process):
    """Return a process and its living descendants, parents first.

    Spark's scripts may leave a dead shell as the JVM's first child.
    """
    parent = psutil.Process(process.pid)
    return [parent, *(it for it in parent.children(recursive=True) if not has_ended(it))]


@contextmanager
def started(*command, env=None, **options):
    """Yield a process, and kill it and its descendants after."""
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.STDOUT, **options}
    with subprocess.Popen(
        [*map(str, command)], env=environment(env), text=True, **options
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for each in family_of(process):
                    with suppress(psutil.NoSuchProcess):
                        each.kill()


def in_background(script, folder, *arguments):
    """Start a shell script in `folder`. Yields a function that awaits it, and returns `folder`."""
    with (
        open(folder / "log", "w") as log,
        started("bash", "-ec", script, "-", *arguments, cwd=folder, stdout=log) as process,
    ):

        def finished():
            assert process.wait(600) == 0, (folder / "log").read_text()
            return folder

        yield finished


def read_until(process, start):
    """Return the process's output up to the first line that begins with `start`."""
    lines = []
    while not (lines and undated(lines[-1]).startswith(start)):
        lines.append(process.stdout.readline())
        assert lines[-1], "".join(lines)
    return "".join(lines)
