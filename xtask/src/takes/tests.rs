//! The readers of takes, on files that other programs wrote and on damaged ones.

use std::fs;
use std::path::{Path, PathBuf};

use bsann_calibration::Miking;
use bsann_engine::Pose;
use bsann_rig::reference_rig;
use glam::vec3;
use proptest::prelude::*;

use super::sofa::read_sofa;
use super::{TakePoses, read_microphone, read_takes};
use crate::files::WavWriter;
use crate::seeded_cases;
use bsann_calibration::impulse_files;

/// Written with the sofar library. Sample n of emitter e at receiver r in measurement m is
/// 1000m + 100r + 10e + n + 1.
const BRIR: &[u8] = include_bytes!("../../tests/fixtures/brir.sofa");
const MIMO: &[u8] = include_bytes!("../../tests/fixtures/mimo.sofa");

fn write(folder: &Path, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = folder.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, bytes).unwrap();
    path
}

#[test]
fn both_sofa_conventions_give_each_emitters_response_with_its_delay() {
    let folder = tempfile::tempdir().unwrap();
    for (bytes, delays) in [(BRIR, [[0, 0, 2], [0, 1, 0]]), (MIMO, [[0; 3]; 2])] {
        let (takes, _) = read_sofa(&write(folder.path(), "takes.sofa", bytes)).unwrap();
        assert_eq!(
            (takes.len(), takes[0].len(), takes[0][0].rate_hz),
            (2, 3, 44_100)
        );
        let lead = takes[0][0].channels[0]
            .iter()
            .position(|&sample| sample != 0.0)
            .unwrap();
        for (measurement, receiver, emitter) in [(0, 0, 2), (1, 1, 1), (1, 0, 0)] {
            let first = 1000 * measurement + 100 * receiver + 10 * emitter + 1;
            let expected: Vec<f32> = (first..first + 8).map(|value| value as f32).collect();
            let response = &takes[measurement][emitter].channels[receiver];
            assert_eq!(response[lead + delays[receiver][emitter]..][..8], expected);
        }
    }
}

/// Written with h5py. The bar's eight drivers run from right to left in a room whose x axis points
/// away from them, before four microphones. Emitter e's first sample at receiver r is 10r + e + 1.
const MIRRORED: &[u8] = include_bytes!("../../tests/fixtures/mirrored.sofa");

#[test]
fn a_sofa_files_emitters_and_microphones_go_by_their_positions() {
    let folder = tempfile::tempdir().unwrap();
    let bar = include_bytes!("../../../trained-models/bar8.safetensors");
    let bar = bsann_engine::Model::from_bytes(bar).unwrap();
    let path = write(folder.path(), "takes.sofa", MIRRORED);
    let takes = super::sofa_takes::sofa_takes(&path, Vec::new(), bar.rig()).unwrap();
    let expected_m = [[-0.5, -1.0], [-0.3, -1.0], [0.4, -1.2], [0.6, -0.9]];
    assert_eq!(takes.len(), 4);
    for (receiver, (take, [x_m, y_m])) in takes.iter().zip(expected_m).enumerate() {
        let position_m = take.miking.microphone_m().unwrap();
        assert!(
            position_m.distance(vec3(x_m, y_m, 0.0)) < 0.002,
            "{position_m}"
        );
        for (driver, audio) in take.drivers.iter().enumerate() {
            let first = audio.channels[0].iter().find(|&&sample| sample != 0.0);
            assert_eq!(first, Some(&((10 * receiver + 8 - driver) as f32)));
        }
    }
}

#[test]
fn makers_own_layouts_of_a_microphones_file_are_read() {
    for (name, hz, db) in [
        ("hz-data-from-780.txt", 50.0, -0.011),
        ("from-780-no-header.txt", 2992.62, 0.1),
        ("third-column-at-end.frd", 13_405.8, 0.62),
    ] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/faults")
            .join(name);
        let level_db = 20.0 * read_microphone(&path).unwrap().at(hz).norm().log10();
        assert!((level_db - db).abs() < 0.02, "{name}: {level_db}");
    }
}

fn miking(
    folder: &Path,
    table: &str,
    take: &str,
    channels: usize,
) -> anyhow::Result<Option<Miking>> {
    let take_poses = TakePoses::read(&write(folder, "poses.csv", table), Pose::SEATS)?;
    let all = [
        write(folder, "a/one.wav", ""),
        write(folder, "b/one.wav", ""),
        write(folder, "b/two.wav", ""),
    ];
    Ok(take_poses
        .of(&folder.join(take), &all)?
        .first()
        .map(|row| row.miking(channels)))
}

#[test]
fn a_row_is_found_by_path_or_by_name_and_says_what_the_channels_are() {
    let folder = tempfile::tempdir().unwrap();
    let miking =
        |table: &str, take: &str, channels: usize| miking(folder.path(), table, take, channels);
    let table =
        "File;X1 (cm);y1;yaw2;x;y\na\\one.wav;-40;-1,1;;;\nb/one.wav;;;15;;\nTWO;;;;0,2;-1,5\n";
    let first = Pose::at(-0.4, -1.1);
    let second = Pose {
        yaw_deg: 15.0,
        ..Pose::SEATS[1]
    };
    let at = |position_m| {
        Some(Miking::Microphone {
            position_m: Some(position_m),
        })
    };
    assert_eq!(
        miking(table, "a/one.wav", 2).unwrap(),
        Some(Miking::Ears([Some(first), None]))
    );
    assert_eq!(
        miking(table, "b/one.wav", 2).unwrap(),
        Some(Miking::Ears([None, Some(second)]))
    );
    assert_eq!(
        miking(table, "a/one.wav", 1).unwrap(),
        at(first.position_m())
    );
    assert_eq!(
        miking(table, "b/two.wav", 2).unwrap(),
        at(vec3(0.2, -1.5, 0.0))
    );
    assert_eq!(
        miking("file,x1,y1\nb/one.wav,0,-1\n", "a/one.wav", 2).unwrap(),
        None
    );

    for (table, reason) in [
        ("file,x1,y1\none.wav,0,-1\n", "fits several takes"),
        ("time,x1,y1\n0,0,-1\n", "must name `file`"),
        ("file,x1,y1\ntwo,50,-100\n", "line 2: a head is more than"),
        ("file,x,y,z\ntwo,0.5,,0\n", "needs both x and y"),
    ] {
        let fault = format!("{:#}", miking(table, "a/one.wav", 1).unwrap_err());
        assert!(fault.contains(reason), "{fault}");
    }
}

#[test]
fn a_microphones_file_is_set_to_0_db_at_1_khz_and_a_drivers_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let text = "\"Sens Factor =-1.2dB, SERNO: 1\"\n20\t1\n100\t1\n2000\t1\n8000\t4\n20000\t4\n";
    let response = read_microphone(&write(folder.path(), "mic.txt", text)).unwrap();
    for (hz, db) in [(1000.0, 0.0), (4000.0, 1.5), (12_000.0, 3.0)] {
        assert!(
            (20.0 * response.at(hz).norm().log10() - db).abs() < 0.1,
            "{hz} Hz"
        );
    }
    let tweeter = write(folder.path(), "tweeter.frd", "20 20\n1000 80\n20000 90\n");
    assert!(
        read_microphone(&tweeter)
            .unwrap_err()
            .to_string()
            .contains("no measurement microphone")
    );
}

#[test]
fn a_missing_file_is_an_error_and_an_unfit_one_only_rejected() {
    let folder = tempfile::tempdir().unwrap();
    let read = |path: PathBuf| read_takes(&[path], None, &reference_rig(), &|| {});
    assert!(read(folder.path().join("none.wav")).is_err());
    let wav = |name: &str, channels: usize, samples: usize| {
        let path = folder.path().join(name);
        WavWriter::write_file(&path, &vec![vec![0.1; samples]; channels], 8000).unwrap();
        path
    };
    for (path, reason) in [
        (wav("six.wav", 6, 100), "it has 6 channels"),
        (wav("long.wav", 1, 8000 * 121), "longer than 120 s"),
        (wav("slow.wav", 1, 100), "not a recording|no sweep"),
        (
            write(folder.path(), "brir.sofa", BRIR),
            "3 impulse responses, and the rig has 24",
        ),
        (folder.path().to_owned(), "has 3 audio files"),
    ] {
        let fault = read(path).unwrap().rejected[0].to_string();
        assert!(
            reason.split('|').any(|reason| fault.contains(reason)),
            "{fault}"
        );
    }
}

proptest! {
    #![proptest_config(seeded_cases(40))]

    #[test]
    fn a_folders_files_come_in_the_order_of_their_numbers(
        numbers in prop::collection::btree_set(0..2000u32, 2..12),
        prefix in "[a-zA-Z _]{0,4}(take3_)?",
        width in 0..4usize,
    ) {
        let folder = tempfile::tempdir().unwrap();
        let name = |number: &u32| format!("{prefix}{number:0width$}.WAV");
        let written = |number| write(folder.path(), &name(number), "");
        let expected: Vec<PathBuf> = numbers.iter().map(written).collect();
        write(folder.path(), "notes.txt", "");
        write(folder.path(), "._1.wav", "");
        prop_assert_eq!(impulse_files(folder.path(), numbers.len()).unwrap(), expected);
    }

    #[test]
    fn any_positions_come_back_from_their_table(
        poses in prop::collection::vec(prop::array::uniform3(-300..300i32), 1..5),
        delimiter in prop::sample::select(vec![",", ";", "\t"]),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let mut text = "file,x2 (cm),y2 (cm),yaw2\n".to_owned();
        for (take, [x_cm, y_cm, yaw_deg]) in poses.iter().enumerate() {
            text += &format!("{take}.wav,{x_cm},{y_cm},{yaw_deg}\n");
        }
        let path = write(folder.path(), "poses.csv", text.replace(',', delimiter));
        let take_poses = TakePoses::read(&path, Pose::SEATS).unwrap();
        for (take, [x_cm, y_cm, yaw_deg]) in poses.into_iter().enumerate() {
            let rows = take_poses.of(Path::new(&format!("elsewhere/{take}.wav")), &[]).unwrap();
            let Miking::Ears([None, Some(pose)]) = rows[0].miking(2) else { panic!() };
            let expected_m = vec3(x_cm as f32, y_cm as f32, 0.0) / 100.0;
            prop_assert!(pose.position_m().distance(expected_m) < 1e-5);
            prop_assert_eq!(pose.yaw_deg, yaw_deg as f32);
        }
    }
}

proptest! {
    #![proptest_config(seeded_cases(300))]

    #[test]
    fn a_damaged_sofa_file_is_refused_or_keeps_its_shape(
        damage in prop::collection::vec((0..BRIR.len(), any::<u8>()), 1..6),
        is_cut in prop::bool::weighted(0.1),
    ) {
        let mut bytes = BRIR.to_vec();
        for &(offset, byte) in &damage {
            bytes[offset] = byte;
        }
        bytes.truncate(if is_cut { damage[0].0 } else { usize::MAX });
        let folder = tempfile::tempdir().unwrap();
        if let Ok((takes, _)) = read_sofa(&write(folder.path(), "takes.sofa", bytes)) {
            prop_assert_eq!((takes.len(), takes[0].len()), (2, 3));
        }
    }

    #[test]
    fn a_damaged_recording_is_rejected_by_name(
        damage in prop::collection::vec((0..130usize, any::<u8>()), 0..4),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("take.wav");
        WavWriter::write_file(&path, &[[0.1, -0.2, 0.3, 0.0]; 2], 48_000).unwrap();
        let mut bytes = fs::read(&path).unwrap();
        for (offset, byte) in damage {
            bytes[offset] = byte;
        }
        fs::write(&path, bytes).unwrap();
        let takes = read_takes(&[path], None, &reference_rig(), &|| {}).unwrap();
        prop_assert!(takes.good.is_empty() && takes.rejected[0].name.ends_with("take.wav"));
    }
}
