"""Fixtures that several tests share."""

import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest

import take
from studio import Studio


@pytest.fixture
def display() -> Iterator[dict[str, str]]:
    server = subprocess.Popen(
        ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x1000x24", "-nolisten", "tcp"],
        stdout=subprocess.PIPE,
        text=True,
    )
    assert server.stdout
    environment = os.environ | {"DISPLAY": f":{server.stdout.readline().strip()}"}
    # DawDreamer dies without a window manager, so wait until that has started.
    manager = subprocess.Popen(["openbox", "--startup", "echo ready"], env=environment, stdout=subprocess.PIPE)
    assert manager.stdout
    manager.stdout.readline()
    yield environment
    for process in (manager, server):
        process.terminate()
        process.wait()


@pytest.fixture(scope="session")
def demo(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("demo")
    take.bsann(folder, "demo", "--out", ".")
    return folder


@pytest.fixture
def studio(tmp_path: Path) -> Iterator[Studio]:
    studio = Studio(tmp_path)
    yield studio
    studio.close()
