"""Audio servers of the test's own, and the application on them. No sound card is touched."""

import base64
import json
import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import take

APPLICATION = take.TARGET / "release" / "bsann-standalone"
ROOT = Path(__file__).parents[2]
PAIR = ROOT / "trained-models/pair.safetensors"
Process = subprocess.Popen[bytes]


def wait_until(is_done: Callable[[], object], describe: Callable[[], str] = str) -> None:
    deadline = time.monotonic() + 30
    while not is_done():
        assert time.monotonic() < deadline, describe()
        time.sleep(0.1)


def device(name: str) -> dict[str, str]:
    return {"id": name, "name": name}


def state(model: Path | None = None, params: dict[str, object] | None = None, **fields: str) -> dict[str, object]:
    """The plugin's part of a set-up, as release 0.3.0 stored it but for what is given."""
    stored = json.loads((ROOT / "plugin/standalone/tests/fixtures/set-up-v1.json").read_text())["plugin"]
    if model:
        fields["model"] = base64.b64encode(model.read_bytes()).decode()
    params = {"match_loudness": {"bool": False}} | (params or {})
    return {"version": "0.3.0", "params": stored["params"] | params, "fields": stored["fields"] | fields}


def spare_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as spare:
        spare.bind(("127.0.0.1", 0))
        return int(spare.getsockname()[1])


class Studio:
    """Its processes share a home folder and sockets that nothing else uses."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # A socket's path must be short.
        self.sockets = tempfile.TemporaryDirectory()
        self.environment = {"PATH": os.environ["PATH"], "HOME": str(folder), "XDG_RUNTIME_DIR": self.sockets.name}
        # JACK keeps a list of at most eight names, and only a server of the same name clears one.
        self.environment |= {"JACK_DEFAULT_SERVER": "bsann-test", "JACK_NO_START_SERVER": "1"}
        self.processes: list[Process] = []
        self.session_manager: Process | None = None
        self.lines_read = 0

    def close(self) -> None:
        for process in reversed(self.processes):
            stop(process)
        self.sockets.cleanup()

    def start(self, *command: object, log: str = "others.log") -> Process:
        with (self.folder / log).open("a") as file:
            words = [str(word) for word in command]
            process = subprocess.Popen(
                words, cwd=self.folder, env=self.environment, stdin=subprocess.DEVNULL, stdout=file, stderr=file
            )
        self.processes.append(process)
        return process

    def run(self, *command: object) -> str:
        words = [str(word) for word in command]
        return subprocess.run(
            words, cwd=self.folder, env=self.environment, capture_output=True, text=True, timeout=60, check=False
        ).stdout

    def start_jack(self, frames: int = 1024) -> Process:
        """Synchronous, so that a busy machine delays the samples and loses none."""
        driver = ["-d", "dummy", "-r", take.RATE_HZ, "-p", frames, "-C", 2, "-P", 24]
        server = self.start("jackd", "--no-realtime", "--sync", "--timeout", 5000, *driver)
        wait_until(lambda: "system:playback_24" in self.run("jack_lsp"))
        return server

    def start_pipewire(self) -> Process:
        """With WirePlumber, and no card."""
        if "DBUS_SESSION_BUS_ADDRESS" not in self.environment:
            address = self.environment["DBUS_SESSION_BUS_ADDRESS"] = f"unix:path={self.sockets.name}/bus"
            self.start("dbus-daemon", "--session", "--nofork", f"--address={address}")
        server = self.start("pipewire")
        wait_until(lambda: self.run("pw-cli", "info", 0))
        self.session_manager = self.start("wireplumber")
        return server

    def add_card(self, name: str, positions: list[str], description: str = "", priority: int = 1000) -> list[str]:
        """One of PipeWire's, which plays to nowhere. Returns its monitors as JACK's clients see them."""
        description = description or name
        properties = (
            f'factory.name=support.null-audio-sink node.name={name} node.description="{description}" '
            f"media.class=Audio/Sink object.linger=true priority.session={priority} priority.driver={priority} "
            f"audio.position=[{','.join(positions)}]"
        )
        self.run("pw-cli", "create-node", "adapter", f"{{ {properties} }}")
        wait_until(lambda: f"{name}:playback_{positions[-1]}" in self.run("pw-link", "--input"))
        return [f"{description}:monitor_{position}" for position in positions]

    def links(self) -> set[tuple[str, str]]:
        """PipeWire's, by the names of their nodes and ports."""
        links, port = set(), ""
        for line in self.run("pw-link", "--links").splitlines():
            if "|->" in line:
                links.add((port, line.split("|->")[1].strip()))
            elif "|<-" not in line:
                port = line.strip()
        return links

    def feeding(self, node: str) -> set[str]:
        """The names of the nodes that are linked to it."""
        return {source.split(":")[0] for source, sink in self.links() if sink.startswith(f"{node}:")}

    def record(self, ports: list[str], seconds: int) -> Callable[[], take.Audio]:
        """Starts to record, and returns a function that waits for the recording."""
        prefix = ["pw-jack"] if self.session_manager else []
        recorder = self.start(*prefix, "jack_rec", "-f", "heard.wav", "-d", seconds, "-b", 32, "-B", 400_000, *ports)
        wait_until(lambda: f"jackrec:input{len(ports)}" in self.run(*prefix, "jack_lsp", "-c", ports[-1]))

        def finish() -> take.Audio:
            assert recorder.wait(60) == 0
            return take.read(self.folder / "heard.wav")

        return finish

    def start_application(self, audio: dict[str, object], plugin: object = None, **more: object) -> Process:
        set_up = {"version": 1, "audio": audio, "plugin": plugin} | more
        (self.folder / "set-up.json").write_text(json.dumps(set_up))
        return self.restart_application()

    def restart_application(self) -> Process:
        return self.start(APPLICATION, "--no-window", "--set-up", "set-up.json", log="bsann.log")

    def tell_application(self, *flags: str) -> int:
        """As a second start. Returns its status."""
        return self.start(APPLICATION, "--set-up", "set-up.json", *flags, log="bsann.log").wait(60)

    def saved(self) -> Any:
        return json.loads((self.folder / "set-up.json").read_text())

    def log(self) -> str:
        return (self.folder / "bsann.log").read_text()

    def expect(self, text: str) -> None:
        """Waits for a line of the application's log, after the last one that was expected."""

        def find() -> bool:
            for number, line in enumerate(self.log().splitlines(), start=1):
                if number > self.lines_read and text in line:
                    self.lines_read = number
                    return True
            return False

        wait_until(find, lambda: f"No {text!r} in:\n{self.log()}")


def stop(process: Process) -> int:
    process.terminate()
    try:
        return process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()
        return process.wait()
