//! Set-ups for other convolvers. They have no limiter and follow no heads.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use bsann_engine::{FilterBank, INPUTS};

use crate::files::{WavWriter, write_file};

/// Every (input, output) with a driver on its output.
fn paths(bank: &FilterBank) -> impl Iterator<Item = (usize, usize)> {
    let all = (0..INPUTS).flat_map(|input| (0..bank.outputs()).map(move |output| (input, output)));
    all.filter(|&(input, output)| bank.taps(output, input).iter().any(|&tap| tap != 0.0))
}

/// `filters` is the exported WAV, which the configuration reads in place.
pub fn write_jconvolver(path: &Path, filters: &Path, bank: &FilterBank) -> Result<()> {
    // Both programs look beside the configuration, so a pair in one folder can move together.
    let (own, filters) = (std::path::absolute(path)?, std::path::absolute(filters)?);
    let name = if own.parent() == filters.parent() {
        Path::new(filters.file_name().unwrap_or_default())
    } else {
        &filters
    };
    let name = name
        .to_str()
        .context("jconvolver needs a file name in UTF-8")?;
    ensure!(
        !name.contains(|letter: char| letter.is_control() || letter == '"'),
        "jconvolver cannot read the name {name:?}: choose a plainer --out"
    );
    let name = if cfg!(windows) {
        name.replace('\\', "/")
    } else {
        name.replace('\\', "\\\\")
    };
    let (taps, outputs) = (bank.taps(0, 0).len(), bank.outputs());
    let mut text = format!(
        "# BSANN filters for fixed poses, at {} Hz. Inputs: listener 1 left, right, listener 2 \
         left, right.\n# There is no limiter here: leave headroom.\n\n#              in out \
         partition taps density\n/convolver/new 4 {outputs} 256 {taps} 1.0\n\n#             in \
         out gain delay offset length channel file\n",
        bank.rate_hz()
    );
    for (input, output) in paths(bank) {
        text += &format!(
            "/impulse/read {} {channel} 1 0 {} {taps} {channel} \"{name}\"\n",
            input + 1,
            input * taps,
            channel = output + 1
        );
    }
    write_file(path, text)
}

/// CamillaDSP filters one channel at a time, so mixers fan the inputs out to every path and sum the
/// paths again.
pub fn write_camilladsp(path: &Path, bank: &FilterBank) -> Result<()> {
    let stem = path
        .file_stem()
        .unwrap_or_default()
        .to_str()
        .context("CamillaDSP needs a file name in UTF-8")?;
    ensure!(
        !stem.contains('$'),
        "CamillaDSP reads $ in a file name as a token: choose a plainer name than {stem:?}"
    );
    let file_name = |input: usize| format!("{stem}-input{}.wav", input + 1);
    for input in 0..INPUTS {
        let channels: Vec<&[f32]> = (0..bank.outputs())
            .map(|output| bank.taps(output, input))
            .collect();
        WavWriter::write_file(
            &path.with_file_name(file_name(input)),
            &channels,
            bank.rate_hz() as u32,
        )?;
    }
    let paths: Vec<(usize, usize)> = paths(bank).collect();
    let (count, outputs) = (paths.len(), bank.outputs());
    let each = |line: &dyn Fn(usize, usize, usize) -> String| -> String {
        paths
            .iter()
            .enumerate()
            .map(|(index, &(input, output))| line(index, input, output))
            .collect()
    };
    // A JSON string is a YAML string, whatever the name holds.
    let filters = each(&|index, input, output| {
        let name = serde_json::Value::from(file_name(input));
        format!(
            "  path{index}: {{ type: Conv, parameters: {{ type: Wav, filename: {name}, channel: \
             {output} }} }}\n"
        )
    });
    let spread = each(&|index, input, _| {
        format!("      - {{ dest: {index}, sources: [{{ channel: {input} }}] }}\n")
    });
    let steps = each(&|index, _, _| {
        format!("  - {{ type: Filter, channels: [{index}], names: [path{index}] }}\n")
    });
    let gather = |wanted: usize| {
        let sources = each(&|index, _, output| {
            if output == wanted {
                format!("{{ channel: {index} }}, ")
            } else {
                String::new()
            }
        });
        (!sources.is_empty()).then(|| {
            format!(
                "      - {{ dest: {wanted}, sources: [{}] }}\n",
                sources.trim_end_matches(", ")
            )
        })
    };
    let gather: String = (0..outputs).filter_map(gather).collect();
    let text = format!(
        "# BSANN filters for fixed poses, for CamillaDSP 4. There is no limiter here: leave \
         headroom.\n# Inputs: listener 1 left, right, listener 2 left, right. Replace the two \
         devices with your own.\ndevices:\n  samplerate: {}\n  chunksize: 1024\n\x20 capture: \
         {{ type: Stdin, channels: 4, format: F32_LE }}\n\x20 playback: {{ type: Stdout, \
         channels: {outputs}, format: F32_LE }}\nfilters:\n{filters}mixers:\n  spread:\n    \
         channels: {{ in: 4, out: {count} }}\n    mapping:\n{spread}\x20 gather:\n    channels: \
         {{ in: {count}, out: {outputs} }}\n    mapping:\n{gather}pipeline:\n  - \
         {{ type: Mixer, name: spread }}\n{steps}  - {{ type: Mixer, name: gather }}\n",
        bank.rate_hz()
    );
    write_file(path, text)
}
