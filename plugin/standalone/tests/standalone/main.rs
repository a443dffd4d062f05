//! The application's parts, with simulated clocks. `tests/hosts` runs it on real servers.

mod bridge;
mod mixer;
mod set_up;
mod supervisor;

use bsann_standalone::bridge::{Plan, Reader, Writer};

const RATE_HZ: u32 = 48_000;

fn bridge(channels: Vec<usize>, input_rate_hz: u32) -> (Writer, Reader) {
    let plan = Plan {
        programme_channels: channels.len(),
        gate: Default::default(),
        channels,
        input_rate_hz,
        output_rate_hz: RATE_HZ,
        margin_s: 0.005,
    };
    plan.build().unwrap()
}
