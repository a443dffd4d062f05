//! A rig in words: its floor plan, a table of its drivers, and what to expect from it.

use bsann_acoustics::{Driver, Response, Rig, Trim};
use bsann_dsp::{gain_db, rounded};

use super::advice::advice;
use super::floor_plan::floor_plan;

/// As `rig check` prints it.
pub fn describe(rig: &Rig) -> String {
    let count = rig.all_drivers().count();
    let mut text = format!("{:?}: {count} drivers\n\n{}\n", rig.name, floor_plan(rig));
    text += "channel  kind               x, y, z (m)           band (Hz)     response\n";
    for driver in rig.all_drivers() {
        text += &table_row(driver);
    }
    if !rig.channel_names.is_empty() {
        let labels = rig
            .channel_names
            .keys()
            .map(|&channel| rig.channel_label(channel));
        text += &format!("\nChannels: {}\n", labels.collect::<Vec<_>>().join(", "));
    }
    text += "\nWhat to expect\n";
    for line in advice(rig) {
        text += &format!("- {line}\n");
    }
    text
}

fn table_row(driver: &Driver) -> String {
    let channel = driver.channel;
    // Escaped, since control characters in users' text would act on the terminal.
    let kind = driver.kind.escape_debug().to_string();
    let [x_m, y_m, z_m] = driver.position_m.to_array();
    let [low_hz, high_hz] = driver.band_hz;
    let response = describe_response(driver);
    let trim = describe_trim(driver.trim);
    format!(
        "{channel:7}  {kind:12} {x_m:7.3} {y_m:7.3} {z_m:7.3}  {low_hz:6} to {high_hz:<6}  \
         {response}{trim}\n"
    )
}

fn describe_response(driver: &Driver) -> String {
    match &driver.response {
        Response::Measured { source, .. } => {
            let level_db = gain_db(driver.response.usual_level(driver.band_hz));
            format!("{source:?} at {level_db:+.1} dB")
        }
        // A roll-off at 0 Hz stands for none.
        Response::Rolloff {
            highpass_hz,
            lowpass_hz,
        } => match (highpass_hz, lowpass_hz) {
            (0.0, 0.0) => "flat".to_owned(),
            (_, 0.0) => format!("rolls off below {highpass_hz} Hz"),
            _ => format!("flat from {highpass_hz} to {lowpass_hz} Hz"),
        },
    }
}

/// Empty if there is no trim.
fn describe_trim(trim: Trim) -> String {
    if trim == Trim::default() {
        return String::new();
    }

    let polarity = if trim.invert { ", inverted" } else { "" };
    format!(
        "; trim {:+} dB, {} ms{polarity}",
        rounded(trim.gain_db, 3),
        rounded(trim.delay_ms, 3)
    )
}
