"""Podman, with the images that `.ci/images` has made, in a network that reaches nothing else."""

import ctypes
import os
from contextlib import contextmanager
from pathlib import Path

from tests.servers.processes import started, wait_for
from tests.support import ROOT, run

_NEW_NETWORK = 0x40000000


def prepared(name):
    """Return the path of something that `.ci/images` has installed."""
    assert os.environ.get("HIEROX_IMAGES"), "run .ci/images FOLDER, and name that in HIEROX_IMAGES"
    return Path(os.environ["HIEROX_IMAGES"]).absolute() / name


def output_of(*command, **options):
    result = run(*command, **options)
    assert result.returncode == 0, result.stdout[-5000:] + result.stderr[-5000:]
    return result.stdout


def in_store(*command):
    """Return a command that uses our store of images, and not the machine's."""
    storage = f"CONTAINERS_STORAGE_CONF={prepared('storage.conf')}"
    return ["env", storage, f"CONTAINERS_CONF={prepared('containers.conf')}", *command]


def podman(*arguments):
    return output_of(*in_store("podman", *arguments))


def build(name):
    flags = ["--layers", "--isolation", "chroot", "--network", "host", "--pull-never"]
    flags += ["--file", "docker/Dockerfile", "--ignorefile", "docker/Dockerfile.dockerignore"]
    flags += ["--tag", f"docker.io/library/{name}"]
    output_of(*in_store("buildah", "build", *flags, "."), cwd=ROOT)
    podman("image", "prune", "--force")


@contextmanager
def own_network():
    """Move this thread, and whatever it starts, into a new network that has only loopback."""
    libc = ctypes.CDLL(None, use_errno=True)
    with open("/proc/thread-self/ns/net") as before:
        assert libc.unshare(_NEW_NETWORK) == 0, os.strerror(ctypes.get_errno())
        try:
            output_of("ip", "link", "set", "lo", "up")
            yield
        finally:
            assert libc.setns(before.fileno(), _NEW_NETWORK) == 0


@contextmanager
def composed(file, folder):
    """Yield a function that runs `docker compose` on `file`. Podman answers in Docker's place."""
    socket = folder / "engine"

    def compose(*arguments):
        env = {"DOCKER_HOST": f"unix://{socket}", "DOCKER_CONFIG": str(folder)}
        program = prepared("programs/bin/docker-compose")
        return output_of(program, "--file", file, *arguments, env=env, input="")

    with started(*in_store("podman", "system", "service", "--time=0", f"unix://{socket}")):
        wait_for(socket.exists)
        try:
            yield compose
        finally:
            compose("--profile", "*", "down", "--volumes", "--remove-orphans", "--timeout", 1)
