//! The same sound on every system. `tests/cross/run` runs the ignored test on each, with one
//! folder.

use std::env::consts::{ARCH, OS};
use std::path::PathBuf;
use std::{env, fs};

use bsann_engine::Latency;

use super::*;

const CALIBRATED: &[u8] = include_bytes!("../fixtures/calibrated-v2.safetensors");

/// One head walks and turns.
fn walk(mut renderer: Renderer) -> Audio {
    play(&mut renderer, &noise(24_000, 0.05), |start| {
        let time_s = start as f32 / 48_000.0;
        let walking = Pose::SEATS[0].moved_by([0.3 * time_s, 0.0, 0.0, 40.0 * time_s, 0.0, 0.0]);
        (64, [walking, Pose::SEATS[1]].into())
    })
}

#[test]
#[ignore = "it needs a folder that other systems write to"]
fn a_render_agrees_with_those_of_other_systems_to_80_db() {
    let calibrated = Arc::new(Model::from_bytes(CALIBRATED).unwrap());
    for (name, model) in [("reference", model()), ("calibrated", calibrated)] {
        let folder = PathBuf::from(env::var_os("BSANN_EXCHANGE").unwrap()).join(name);
        let ours =
            walk(Renderer::new(model, 48_000.0, Destination::Loudspeakers).unwrap()).concat();
        let bytes: Vec<u8> = ours
            .iter()
            .flat_map(|sample| sample.to_le_bytes())
            .collect();
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join(format!("{OS}-{ARCH}")), bytes).unwrap();
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let bytes = fs::read(&path).unwrap();
            let theirs: Vec<f32> = bytes
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(f32::from_le_bytes)
                .collect();
            assert_eq!(theirs.len(), ours.len());
            let error_db = error_db(std::slice::from_ref(&ours), &[theirs]);
            println!(
                "{name}, {OS}-{ARCH} against {}: {error_db:.0} dB",
                path.file_name().unwrap().display()
            );
            assert!(error_db < -80.0);
        }
    }
}

#[test]
fn every_instruction_set_solves_a_room_alike() {
    let models = [
        Arc::new(Model::from_bytes(CALIBRATED).unwrap()),
        calibrated::calibrated_model(),
    ];
    for model in models {
        let walk_with = |level| {
            let destination = Destination::Loudspeakers;
            walk(
                Renderer::with_instructions(
                    model.clone(),
                    48_000.0,
                    destination,
                    Latency::Normal,
                    level,
                )
                .unwrap(),
            )
        };
        let levels = bsann_dsp::simd_levels();
        let plain = walk_with(levels[0]);
        for level in levels {
            let error_db = error_db(&walk_with(level), &plain);
            assert!(error_db < -80.0, "{level:?}: {error_db}");
        }
    }
}
