"""The VST3 bundle in DawDreamer, a JUCE host."""

import subprocess
import time

import dawdreamer
import numpy as np
import pytest

import take


def load(block=512, rate_hz=take.RATE_HZ):
    engine = dawdreamer.RenderEngine(rate_hz, block)
    plugin = engine.make_plugin_processor("plugin", str(take.VST3))
    engine.load_graph([(engine.make_playback_processor("source", take.speech()), []), (plugin, ["source"])])
    return engine, plugin, {plugin.get_parameter_name(i): i for i in range(plugin.get_plugin_parameter_size())}


def play(engine):
    engine.render(take.SAMPLES / take.RATE_HZ + 0.01)
    return engine.get_audio()[:, : take.SAMPLES]


@pytest.mark.parametrize("block", [64, 512])
def test_automated_poses_match_render_on_every_output(tmp_path, block):
    engine, plugin, index = load(block)
    assert (plugin.get_num_input_channels(), plugin.get_num_output_channels()) == (4, 24)
    for name in take.AUTOMATION:
        plugin.set_automation(index[name], np.repeat(take.normalised(name), take.STEP_SAMPLES).astype(np.float32))
    expected = take.render(tmp_path, "--poses", "poses.csv")[:, : take.SAMPLES]
    assert take.worst_error_db(play(engine), expected) < -70
    assert plugin.get_latency_samples() == take.LATENCY_SAMPLES


def test_blocks_of_1_and_735_give_the_same_samples():
    assert np.array_equal(play(load(1)[0]), play(load(735)[0]))


def test_state_restores_in_a_new_instance_and_bypass_mutes(tmp_path):
    engine, plugin, index = load()
    plugin.set_parameter(index["Listener 2 X"], 0.59375)
    first = play(engine)
    plugin.save_state(str(tmp_path / "state"))

    engine, plugin, index = load()
    plugin.load_state(str(tmp_path / "state"))
    assert np.array_equal(play(engine), first)
    assert take.worst_error_db(first, take.render(tmp_path, "--pose2=0.75,-1")[:, : take.SAMPLES]) < -70
    plugin.set_parameter(index["Bypass"], 1)
    assert not play(engine).any()


def test_a_real_osc_client_moves_a_listener(tmp_path):
    engine, plugin, index = load()
    plugin.set_parameter(index["Pose Source"], 1)
    expected = take.render(tmp_path, "--pose1=-0.75,-1.25", "--pose2=0.5,-1,20")[:, : take.SAMPLES]
    deadline = time.monotonic() + 20
    while take.worst_error_db(play(engine), expected) > -70:
        assert time.monotonic() < deadline
        subprocess.run(
            ["oscsend", "127.0.0.1", "9000", "/bsann/listener/1/xyz", "fdi", "-0.75", "-1.25", "0"], check=True
        )
        subprocess.run(["oscsend", "127.0.0.1", "9001", "/YPR", "iii", "20", "0", "0"], check=True)
