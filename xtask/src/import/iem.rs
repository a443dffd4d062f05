//! Loudspeaker layouts in the JSON of the IEM plug-in suite.

use anyhow::{Context, Result, ensure};
use glam::Vec3;
use serde::Deserialize;

use super::draft::{Draft, Entry};

/// A layout that surrounds the listeners is centred between the seats.
pub const CENTRE_M: Vec3 = Vec3::new(0.0, -1.0, 0.0);

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct File {
    #[serde(alias = "GenericLayout")]
    loudspeaker_layout: Layout,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Layout {
    name: Option<String>,
    #[serde(alias = "Elements")]
    loudspeakers: Vec<Loudspeaker>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Loudspeaker {
    /// Degrees anticlockwise from the front.
    azimuth: f32,
    elevation: f32,
    radius: f32,
    is_imaginary: Option<bool>,
    channel: Option<f32>,
    gain: Option<f32>,
}

pub fn parse(text: &str, default_name: &str) -> Result<Draft> {
    let file: File = serde_json::from_str(text)
        .context("it is not an IEM layout, with LoudspeakerLayout and its Loudspeakers")?;
    let Layout { name, loudspeakers } = file.loudspeaker_layout;
    let name = name
        .filter(|name| !name.is_empty())
        .unwrap_or_else(|| default_name.to_owned());
    let mut draft = Draft {
        name,
        ..Draft::default()
    };
    draft.groups.insert(
        "full-range".to_owned(),
        Entry::usual("full-range", std::iter::empty()),
    );
    if loudspeakers
        .iter()
        .all(|speaker| (speaker.radius - 1.0).abs() < 0.01)
    {
        eprintln!(
            "note: every Radius is 1 m. If the layout holds only directions, give the true \
             distance to `rig import --radius`."
        );
    }
    for (index, speaker) in loudspeakers
        .iter()
        .enumerate()
        .filter(|(_, speaker)| speaker.is_imaginary != Some(true))
    {
        let place = format!("loudspeaker {}", index + 1);
        let gain = speaker.gain.unwrap_or(1.0);
        ensure!(
            speaker.radius > 0.0,
            "{place}: its Radius is {}: give its distance in metres",
            speaker.radius
        );
        ensure!(
            gain != 0.0,
            "{place}: its Gain is 0: mark it IsImaginary, or give it a gain"
        );
        ensure!(
            speaker.channel.is_none_or(|channel| channel.fract() == 0.0),
            "{place}: its Channel is not a whole number"
        );
        let (azimuth_rad, elevation_rad) =
            (speaker.azimuth.to_radians(), speaker.elevation.to_radians());
        let outward = (glam::Vec2::from_angle(azimuth_rad).perp() * elevation_rad.cos())
            .extend(elevation_rad.sin());
        let entry = Entry {
            channel: speaker.channel.map(|channel| channel as usize),
            group: Some("full-range".to_owned()),
            position_m: Some(super::generate::rounded(
                CENTRE_M + outward * speaker.radius,
            )),
            gain_db: (gain.abs() != 1.0).then(|| 20.0 * gain.abs().log10()),
            invert: (gain < 0.0).then_some(true),
            ..Entry::default()
        };
        draft.drivers.push((place, entry));
    }
    Ok(draft)
}
