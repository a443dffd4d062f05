//! Set-ups for other convolvers. They have no limiter and follow no heads.

use std::path::{Path, PathBuf, absolute};

use anyhow::{Context, Result, ensure};
use bsann_engine::{FilterBank, INPUTS};
use bsann_files::file_name;
use serde_json::Value;

use crate::files::{WavWriter, write_file};

/// The way from one input to one output, through one filter. Both count from 0.
#[derive(Clone, Copy)]
struct Route {
    input: usize,
    output: usize,
}

/// Every route with a driver on its output.
fn routes(bank: &FilterBank) -> Vec<Route> {
    let mut routes = Vec::new();
    for input in 0..INPUTS {
        for output in 0..bank.outputs() {
            if bank.taps(output, input).iter().any(|&tap| tap != 0.0) {
                routes.push(Route { input, output });
            }
        }
    }
    routes
}

/// `wav` is the exported bank, which the configuration reads in place.
pub fn write_jconvolver(path: &Path, wav: &Path, bank: &FilterBank) -> Result<()> {
    let name = jconvolver_name(path, wav)?;
    let rate_hz = bank.rate_hz();
    let taps = bank.taps(0, 0).len();
    let outputs = bank.outputs();
    let mut text = format!(
        "# BSANN filters for fixed poses, at {rate_hz} Hz. \
         Inputs: listener 1 left, right, listener 2 left, right.\n\
         # There is no limiter here: leave headroom.\n\
         \n\
         #              in out partition taps density\n\
         /convolver/new 4 {outputs} 256 {taps} 1.0\n\
         \n\
         #             in out gain delay offset length channel file\n"
    );
    for route in routes(bank) {
        let input = route.input + 1;
        let channel = route.output + 1;
        let offset = route.input * taps;
        text += &format!("/impulse/read {input} {channel} 1 0 {offset} {taps} {channel} {name}\n");
    }
    write_file(path, text)
}

/// How the file at `configuration` names `wav`. mcfx takes quotes for part of the name, so there
/// are none unless jconvolver needs them.
pub fn jconvolver_name(configuration: &Path, wav: &Path) -> Result<String> {
    let configuration = absolute(configuration)?;
    let wav = absolute(wav)?;
    // Both programs look from the configuration's folder, so the two can move together.
    let folder = configuration.parent().unwrap_or(&configuration);
    let name = wav.strip_prefix(folder).unwrap_or(&wav);
    let name = name
        .to_str()
        .context("jconvolver needs a file name in UTF-8")?;
    ensure!(
        !name.contains(char::is_control),
        "jconvolver cannot read the name {name:?}: choose a plainer --out"
    );
    let name = name.replace(std::path::MAIN_SEPARATOR, "/");
    if !name.contains([' ', '\'', '"', '\\']) {
        return Ok(name);
    }
    let escaped = name
        .replace('\\', "\\\\")
        .replace('\'', "\\'")
        .replace('"', "\\\"");
    Ok(format!("\"{escaped}\""))
}

/// The files of filters that go with the configuration at `path`, one for each input.
pub fn camilladsp_wavs(path: &Path) -> Result<Vec<PathBuf>> {
    let stem = path.file_stem().unwrap_or_default();
    let stem = stem
        .to_str()
        .context("CamillaDSP needs a file name in UTF-8")?;
    ensure!(
        !stem.contains('$'),
        "CamillaDSP reads $ in a file name as a token: choose a plainer name than {stem:?}"
    );
    let wav = |number: usize| path.with_file_name(format!("{stem}-input{number}.wav"));
    Ok((1..=INPUTS).map(wav).collect())
}

/// Writes the configuration, and beside it a WAV of filters for each input.
pub fn write_camilladsp(path: &Path, bank: &FilterBank) -> Result<()> {
    let mut wav_names = Vec::new();
    for (input, wav) in camilladsp_wavs(path)?.iter().enumerate() {
        let channels: Vec<&[f32]> = (0..bank.outputs())
            .map(|output| bank.taps(output, input))
            .collect();
        WavWriter::write_file(wav, &channels, bank.rate_hz() as u32)?;
        wav_names.push(file_name(wav));
    }
    write_file(path, camilladsp_yaml(bank, &wav_names))
}

/// CamillaDSP filters one channel at a time. So the mixer `spread` gives each route a channel of
/// its own, and `gather` sums those into the outputs.
fn camilladsp_yaml(bank: &FilterBank, wav_names: &[String]) -> String {
    let routes = routes(bank);
    let mut filters = String::new();
    let mut spread = String::new();
    let mut steps = String::new();
    for (index, &Route { input, output }) in routes.iter().enumerate() {
        // A JSON string is a YAML string, whatever the name holds.
        let name = Value::from(wav_names[input].as_str());
        filters += &format!(
            "  path{index}: {{ type: Conv, parameters: {{ type: Wav, filename: {name}, channel: \
             {output} }} }}\n"
        );
        spread += &format!("      - {{ dest: {index}, sources: [{{ channel: {input} }}] }}\n");
        steps += &format!("  - {{ type: Filter, channels: [{index}], names: [path{index}] }}\n");
    }
    let rate_hz = bank.rate_hz();
    let count = routes.len();
    let outputs = bank.outputs();
    let gather = gather_mapping(&routes, outputs);
    format!(
        "\
# BSANN filters for fixed poses, for CamillaDSP 4. There is no limiter here: leave headroom.
# Inputs: listener 1 left, right, listener 2 left, right. Replace the two devices with your own.
devices:
  samplerate: {rate_hz}
  chunksize: 1024
  capture: {{ type: Stdin, channels: 4, format: F32_LE }}
  playback: {{ type: Stdout, channels: {outputs}, format: F32_LE }}
filters:
{filters}\
mixers:
  spread:
    channels: {{ in: 4, out: {count} }}
    mapping:
{spread}  gather:
    channels: {{ in: {count}, out: {outputs} }}
    mapping:
{gather}\
pipeline:
  - {{ type: Mixer, name: spread }}
{steps}  - {{ type: Mixer, name: gather }}
"
    )
}

/// A line for each output that some route ends at.
fn gather_mapping(routes: &[Route], outputs: usize) -> String {
    let mut mapping = String::new();
    for output in 0..outputs {
        let sources: Vec<String> = (0..routes.len())
            .filter(|&index| routes[index].output == output)
            .map(|index| format!("{{ channel: {index} }}"))
            .collect();
        if !sources.is_empty() {
            let sources = sources.join(", ");
            mapping += &format!("      - {{ dest: {output}, sources: [{sources}] }}\n");
        }
    }
    mapping
}
