"""The exported set-up in jconvolver's file tool."""

import subprocess

import take


def test_fconvolver_matches_render(tmp_path):
    pose = "--pose1=-0.3,-1.2,15"
    take.bsann(tmp_path, "export", pose, "--out", "Jo's filters #1.wav", "--jconvolver", "array.conf")
    take.write(tmp_path / "inputs.wav", take.speech())
    subprocess.run(["fconvolver", tmp_path / "array.conf", tmp_path / "inputs.wav", tmp_path / "out.wav"], check=True)
    expected = take.render(tmp_path, pose)[:, : take.SAMPLES]
    assert take.worst_error_db(take.read(tmp_path / "out.wav")[:, : take.SAMPLES], expected) < -70
