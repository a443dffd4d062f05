//! Exports of measurement programs, wrong files, and the phase that a response ends up with.

use std::f32::consts::{PI, SQRT_2, TAU};
use std::fs;

use anyhow::Result;
use bsann_acoustics::log_spaced_hz;
use num_complex::Complex32;

use super::{DEFAULT_GATE_MS, Measurement, read_response};
use crate::WavWriter;

fn read(name: &str, contents: impl AsRef<[u8]>) -> Result<Measurement> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    fs::write(&path, contents).unwrap();
    read_response(&path, DEFAULT_GATE_MS)
}

fn read_as_wav(samples: &[f32], rate_hz: u32) -> Result<Measurement> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.wav");
    WavWriter::write_file(&path, &[samples], rate_hz).unwrap();
    read_response(&path, DEFAULT_GATE_MS)
}

#[track_caller]
fn assert_refused(name: &str, text: &str, reason: &str) {
    let fault = format!("{:#}", read(name, text).unwrap_err());
    assert!(fault.contains(reason), "{fault}");
}

#[test]
fn the_exports_of_common_programs_are_read() {
    let with_phase: [&[u8]; 5] = [
        b"100 80 10\n1000 90 20\n",
        b"* Messung\r\n* Frequ. Hz   Ampl.  dB   aku.Phase\xb0\r\n100 80 10\r\n1000 90 20\r\n",
        b"\"Phase and level (8 ohms, 0.5 m)\"\n \"Hz\"  \"Mag (dB)\"  \"deg\"\n \
          100, 80, 10\n 1000, 90, 20\n",
        b"* Freq(Hz) SPL(dB) Phase(degrees)\n1000 89 5\n100 80 10\n1000 91 5\n",
        b"Phase [rad];Woofer 1 [dB];f [kHz]\n0,5;80;0,1\n0,6;90;1\n",
    ];
    let without_phase: [&[u8]; 2] = [
        b"Frequency(Hz),   Magnitude(dB)\r\n  100.0, 80.0\r\n 1000.0, 90.0\r\n",
        b"Freq\tdB\tPhase\n0\t-60\t0\n100\t80\t0\n1000\t90\t0\n\t\t\n",
    ];
    for (texts, has_phase) in [(&with_phase[..], true), (&without_phase[..], false)] {
        for text in texts {
            let measurement = read("driver.txt", text).unwrap();
            assert_eq!(measurement.hz, [100.0, 1000.0]);
            assert_eq!(measurement.db, [80.0, 90.0]);
            assert_eq!(measurement.phase_deg.is_some(), has_phase);
            assert!((measurement.db_at(316.23) - 85.0).abs() < 1e-3);
        }
    }
}

#[test]
fn the_wrong_thing_is_refused_with_the_file_the_line_and_the_cure() {
    assert_refused(
        "a.csv",
        "Frequency(Hz), Phase(deg)\n100, 10\n1000, 20\n",
        "a.csv: line 1: it holds phase, not level: export",
    );
    assert_refused(
        "b.txt",
        "100 170\n200 -175\n",
        "b.txt: line 1: its second column wraps round like phase",
    );
    assert_refused(
        "c.txt",
        "* Note\n* Freq(Hz) Z(Ohms) Phase(degrees)\n100 8 10\n1000 9 20\n",
        "c.txt: line 2: it holds impedance",
    );
    assert_refused(
        "d.csv",
        "Frequency,Magnitude (Ohm)\n100,8\n1000,9\n",
        "impedance",
    );
    assert_refused("e.zma", "100 8 10\n1000 9 20\n", "impedance");

    let too_narrow = read("f.frd", "300 80\n20000 90\n").unwrap();
    let fault = too_narrow.response("", [100.0, 2000.0], 0.0).unwrap_err();
    let reason = "it covers 300 to 20000 Hz, but the driver is used from 100";
    assert!(fault.to_string().contains(reason));
}

#[test]
fn an_impulse_response_reads_alike_as_wav_and_as_text_without_its_late_echo() {
    let mut samples = vec![0.0; 30_000];
    samples[9000] = 0.25;
    samples[9001] = 0.25;
    samples[20_000] = 0.2;
    let lines: String = samples
        .iter()
        .map(|sample| format!("{sample:E}\n"))
        .collect();
    let text = format!(
        "* Saved by REW\n\
         9000 // Peak index\n\
         1.0416666666666666E-5 // Sample interval (seconds)\n\
         * Data start\n\
         {lines}"
    );
    let from_wav = read_as_wav(&samples, 96_000).unwrap();
    let from_text = read("a.txt", text).unwrap();
    for hz in [100.0, 1003.0, 24_000.0] {
        // Two equal taps have the level 2·|cos(π·f / rate)|.
        let expected_db = 20.0 * (0.5 * (PI * hz / 96_000.0).cos()).log10();
        assert!((from_wav.db_at(hz) - expected_db).abs() < 0.01);
        assert!((from_text.db_at(hz) - expected_db).abs() < 0.01);
    }
}

#[test]
fn a_recording_is_not_taken_for_an_impulse_response() {
    let tone: Vec<f32> = (0..96_000).map(|sample| (sample as f32).sin()).collect();
    let fault = read_as_wav(&tone, 48_000).unwrap_err();
    assert!(format!("{fault:#}").contains("a sweep or a recording"));
}

fn butterworth_highpass(hz: f32) -> Complex32 {
    let s = Complex32::new(0.0, hz / 200.0);
    s * s / (s * s + SQRT_2 * s + 1.0)
}

/// A table of the high-pass times `factor`, which is a function of frequency.
fn measured_highpass(factor: impl Fn(f32) -> Complex32) -> Measurement {
    let hz = log_spaced_hz([20.0, 20_000.0], 500);
    let values: Vec<Complex32> = hz
        .iter()
        .map(|&hz| factor(hz) * butterworth_highpass(hz))
        .collect();
    Measurement {
        reading: String::new(),
        notes: Vec::new(),
        hz,
        db: values
            .iter()
            .map(|value| 20.0 * value.norm().log10())
            .collect(),
        phase_deg: Some(
            values
                .iter()
                .map(|value| value.arg().to_degrees())
                .collect(),
        ),
    }
}

/// The largest relative error of the measurement's response from `polarity` times the high-pass.
fn largest_error(measurement: &Measurement, polarity: f32) -> f32 {
    let response = measurement.response("", [150.0, 10_000.0], 0.0).unwrap();
    let error = |hz: f32| (response.at(hz) / (polarity * butterworth_highpass(hz)) - 1.0).norm();
    [150.0, 200.0, 700.0, 5000.0]
        .into_iter()
        .map(error)
        .fold(0.0, f32::max)
}

#[test]
fn a_table_without_phase_gets_minimum_phase() {
    let mut measurement = measured_highpass(|_| Complex32::ONE);
    measurement.phase_deg = None;
    assert!(largest_error(&measurement, 1.0) < 0.04);
}

#[test]
fn measured_phase_keeps_its_polarity_and_loses_the_microphones_distance() {
    let measurement = measured_highpass(|hz| -Complex32::cis(-TAU * hz * 0.002_93));
    assert!(largest_error(&measurement, -1.0) < 0.04);
}
