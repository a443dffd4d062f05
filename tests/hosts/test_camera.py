"""`bsann camera` with the real networks, on drawn heads."""

import socket
import struct
import subprocess

import numpy as np
import pytest

import take
from faces import Film

WEIGHTS = take.TARGET / "weights"
TOOL = take.TARGET / "release" / "bsann"
SEATS = [[-0.3, -0.9, 0], [0.3, -0.9, 0]]
FLAGS = ["--weights", WEIGHTS, "--seat=-0.3,-0.9", "--seat=0.3,-0.9", "--at=0.1,0,0.1", "--recentre-at=0"]
STILL = 20
# Listener 1 leans to the left while listener 2 turns left.
MOVING = [[[-0.3 - 0.15 * share, -0.9, 0], [0.3, -0.9, 20 * share]] for share in np.linspace(0, 1, 20)]


@pytest.fixture(scope="module")
def film():
    subprocess.run([TOOL, "camera", "--weights", WEIGHTS, "--fetch-weights"], check=True)
    return Film(WEIGHTS, [0.1, 0, 0.1], pan_deg=-10, field_of_view_deg=90)


def camera(video, *flags):
    return subprocess.run(
        [TOOL, "camera", "--video", "-", *FLAGS, *flags], input=video, capture_output=True, check=False
    )


def test_two_heads_are_followed_and_one_that_leaves_is_lost(film, tmp_path):
    script = [SEATS] * STILL + MOVING + [MOVING[-1][:1]] * 5 + [[MOVING[-1][0], SEATS[1]]] * 10
    ran = camera(b"".join(map(film.frame, script)), "--out", tmp_path / "poses.csv")
    said = ran.stderr.decode()
    assert ran.returncode == 0, said
    assert abs(int(said.split("field of view of ")[1].split("°")[0]) - 90) <= 2
    assert "listener 2: lost: no face" in said

    table = np.genfromtxt(tmp_path / "poses.csv", delimiter=",", skip_header=1)
    assert len(table) == len(script)
    heads = table[:, 1:].reshape(-1, 2, 6)[:, :, [0, 1, 3]]
    errors = heads[STILL : STILL + len(MOVING)] - MOVING
    assert (np.sqrt(np.mean(errors**2, axis=0)) < [0.015, 0.045, 3.5]).all(), errors
    assert np.isnan(heads[-15:-10, 1]).all()
    assert np.isfinite(heads[STILL:, 0]).all()
    assert np.isfinite(heads[-1]).all()
    take.bsann(tmp_path, "inspect", "poses.csv")


def test_poses_go_out_over_osc(film):
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(10)
        assert camera(film.frame(SEATS) * STILL, "--port", str(receiver.getsockname()[1])).returncode == 0
        for number, seat in enumerate(SEATS, 1):
            datagram = receiver.recv(256)
            assert datagram.startswith(f"/bsann/listener/{number}/pose".encode())
            assert struct.unpack(">6f", datagram[-24:])[:2] == pytest.approx(seat[:2], abs=0.01)


@pytest.mark.parametrize(
    ("heads", "ending", "reason"),
    [
        (SEATS[:1], b"", "a face is in view for every seat"),
        ([[-0.15, -0.45, 0], [0.25, -0.45, 0]], b"", "too near or too far"),
        (SEATS, b"\xff\xd8\xff", "frame 21 of the standard input: it is cut short"),
    ],
)
def test_a_video_that_gives_no_poses_is_refused(film, tmp_path, heads, ending, reason):
    ran = camera(film.frame(heads) * STILL + ending, "--out", tmp_path / "poses.csv")
    assert ran.returncode == 1
    assert reason in ran.stderr.decode().splitlines()[-1]
    assert not list(tmp_path.iterdir())
