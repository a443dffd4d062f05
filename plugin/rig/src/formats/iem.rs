//! Loudspeaker layouts in the JSON of the IEM plug-in suite.

use anyhow::{Context, Result, ensure};
use bsann_dsp::gain_db;
use serde::Deserialize;

use crate::draft::Draft;
use crate::draft::entry::{Entry, LOUDSPEAKER};
use crate::draft::kinds::{GuessedBand, Role};
use crate::draft::positions::{UNIT_RADIUS_NOTE, surrounding_m};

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
    /// Degrees upward.
    elevation: f32,
    /// Metres from the centre.
    radius: f32,
    /// It is there only to help an Ambisonic decoder's design.
    is_imaginary: Option<bool>,
    channel: Option<f32>,
    /// A factor, which is negative for inverted polarity.
    gain: Option<f32>,
}

pub fn parse(text: &str, default_name: &str) -> Result<Draft> {
    let file: File = serde_json::from_str(text)
        .context("it is not an IEM layout, with LoudspeakerLayout and its Loudspeakers")?;
    let Layout { name, loudspeakers } = file.loudspeaker_layout;
    let name = name.as_deref().filter(|name| !name.is_empty());
    let mut draft = Draft::named(name.unwrap_or(default_name));
    if loudspeakers
        .iter()
        .all(|speaker| (speaker.radius - 1.0).abs() < 0.01)
    {
        draft.notes.push(UNIT_RADIUS_NOTE.to_owned());
    }
    let role = Some(Role::Loudspeaker);
    let group = Entry::usual(role, &[]);
    let guess = |band_hz| (LOUDSPEAKER.to_owned(), GuessedBand { role, band_hz });
    draft.guessed_bands.extend(group.band_hz.map(guess));
    draft.groups.insert(LOUDSPEAKER.to_owned(), group);
    for (index, speaker) in loudspeakers.iter().enumerate() {
        if speaker.is_imaginary == Some(true) {
            continue;
        }
        let label = format!("loudspeaker {}", index + 1);
        let entry = speaker.entry().with_context(|| label.clone())?;
        draft.add_driver(label, entry);
    }
    Ok(draft)
}

impl Loudspeaker {
    fn entry(&self) -> Result<Entry> {
        let gain = self.gain.unwrap_or(1.0);
        ensure!(
            self.radius > 0.0,
            "its Radius is {}: give its distance in metres",
            self.radius
        );
        ensure!(
            gain != 0.0,
            "its Gain is 0: mark it IsImaginary, or give it a gain"
        );
        ensure!(
            self.channel.is_none_or(|channel| channel.fract() == 0.0),
            "its Channel is not a whole number"
        );
        Ok(Entry {
            channel: self.channel.map(|channel| channel as usize),
            group: Some(LOUDSPEAKER.to_owned()),
            position_m: Some(surrounding_m(self.azimuth, self.elevation, self.radius)),
            // Trims that change nothing are left out of the rig file.
            gain_db: (gain.abs() != 1.0).then(|| gain_db(gain.abs())),
            invert: (gain < 0.0).then_some(true),
            ..Entry::default()
        })
    }
}
