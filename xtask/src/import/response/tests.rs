use std::f32::consts::{SQRT_2, TAU};

use bsann_acoustics::log_spaced_hz;
use num_complex::Complex32;

use super::*;
use crate::files::WavWriter;

fn read(name: &str, contents: impl AsRef<[u8]>) -> Result<Measurement> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), contents).unwrap();
    Measurement::read(&folder.path().join(name), DEFAULT_GATE_MS)
}

#[test]
fn the_exports_of_common_programs_are_read() {
    for (text, has_phase) in [
        (&b"100 80 10\n1000 90 20\n"[..], true),
        (b"Frequency(Hz),   Magnitude(dB)\r\n  100.0, 80.0\r\n 1000.0, 90.0\r\n", false),
        (b"* Messung\r\n* Frequ. Hz   Ampl.  dB   aku.Phase\xb0\r\n100 80 10\r\n1000 90 20\r\n", true),
        (b"\"Phase and level (8 ohms, 0.5 m)\"\n \"Hz\"  \"Mag (dB)\"  \"deg\"\n 100, 80, 10\n 1000, 90, 20\n", true),
        (b"Freq\tdB\tPhase\n0\t-60\t0\n100\t80\t0\n1000\t90\t0\n\t\t\n", false),
        (b"* Freq(Hz) SPL(dB) Phase(degrees)\n1000 89 5\n100 80 10\n1000 91 5\n", true),
        (b"Phase [rad];Woofer 1 [dB];f [kHz]\n0,5;80;0,1\n0,6;90;1\n", true),
    ] {
        let measurement = read("driver.txt", text).unwrap();
        assert_eq!((&measurement.hz[..], &measurement.db[..]), (&[100.0, 1000.0][..], &[80.0, 90.0][..]));
        assert_eq!(measurement.phase_deg.is_some(), has_phase);
        assert!((measurement.db_at(316.23) - 85.0).abs() < 1e-3);
    }
}

#[test]
fn the_wrong_thing_is_refused_with_the_file_the_line_and_the_cure() {
    for (name, text, reason) in [
        (
            "a.csv",
            "Frequency(Hz), Phase(deg)\n100, 10\n1000, 20\n",
            "a.csv: line 1: it holds phase, not level: export",
        ),
        (
            "b.txt",
            "100 170\n200 -175\n",
            "b.txt: line 1: its second column wraps round like phase",
        ),
        (
            "c.txt",
            "* Note\n* Freq(Hz) Z(Ohms) Phase(degrees)\n100 8 10\n1000 9 20\n",
            "c.txt: line 2: it holds impedance",
        ),
        (
            "d.csv",
            "Frequency,Magnitude (Ohm)\n100,8\n1000,9\n",
            "impedance",
        ),
        ("e.zma", "100 8 10\n1000 9 20\n", "impedance"),
    ] {
        let fault = format!("{:#}", read(name, text).unwrap_err());
        assert!(fault.contains(reason), "{fault}");
    }
    let fault = read("f.frd", "300 80\n20000 90\n")
        .unwrap()
        .response("", [100.0, 2000.0], 0.0)
        .unwrap_err();
    assert!(
        fault
            .to_string()
            .contains("it covers 300 to 20000 Hz, but the driver is used from 100")
    );
}

#[test]
fn an_impulse_response_reads_alike_as_wav_and_as_text_without_its_late_echo() {
    // Two equal taps have the level 2·|cos(π·f / rate)|.
    let mut samples = vec![0.0; 30_000];
    (samples[9000], samples[9001], samples[20_000]) = (0.25, 0.25, 0.2);
    let folder = tempfile::tempdir().unwrap();
    WavWriter::write_file(&folder.path().join("a.wav"), &[&samples], 96_000).unwrap();
    let lines: String = samples
        .iter()
        .map(|sample| format!("{sample:E}\n"))
        .collect();
    let text = format!(
        "* Saved by REW\n9000 // Peak index\n1.0416666666666666E-5 // Sample interval \
         (seconds)\n* Data start\n{lines}"
    );
    for measurement in [
        Measurement::read(&folder.path().join("a.wav"), DEFAULT_GATE_MS),
        read("a.txt", text),
    ]
    .map(Result::unwrap)
    {
        for hz in [100.0, 1003.0, 24_000.0] {
            assert!(
                (measurement.db_at(hz) - 20.0 * (0.5 * (TAU / 2.0 * hz / 96_000.0).cos()).log10())
                    .abs()
                    < 0.01
            );
        }
    }
    WavWriter::write_file(
        &folder.path().join("b.wav"),
        &[(0..96_000).map(|n| (n as f32).sin()).collect::<Vec<_>>()],
        48_000,
    )
    .unwrap();
    assert!(
        format!(
            "{:#}",
            Measurement::read(&folder.path().join("b.wav"), 50.0).unwrap_err()
        )
        .contains("a sweep or a recording")
    );
}

fn butterworth_highpass(hz: f32) -> Complex32 {
    let s = Complex32::new(0.0, hz / 200.0);
    s * s / (s * s + SQRT_2 * s + 1.0)
}

/// The largest error from `expected` times the high-pass, for a table of `measured` times it.
fn error(measured: impl Fn(f32) -> Complex32, has_phase: bool, expected: f32) -> f32 {
    let hz = log_spaced_hz([20.0, 20_000.0], 500);
    let values: Vec<Complex32> = hz
        .iter()
        .map(|&hz| measured(hz) * butterworth_highpass(hz))
        .collect();
    let phase_deg = has_phase.then(|| {
        values
            .iter()
            .map(|value| value.arg().to_degrees())
            .collect()
    });
    let measurement = Measurement {
        reading: String::new(),
        db: values
            .iter()
            .map(|value| 20.0 * value.norm().log10())
            .collect(),
        hz,
        phase_deg,
    };
    let response = measurement.response("", [150.0, 10_000.0], 0.0).unwrap();
    [150.0, 200.0, 700.0, 5000.0]
        .map(|hz| (response.at(hz) / (expected * butterworth_highpass(hz)) - 1.0).norm())
        .into_iter()
        .fold(0.0, f32::max)
}

#[test]
fn a_table_without_phase_gets_minimum_phase() {
    assert!(error(|_| Complex32::ONE, false, 1.0) < 0.04);
}

#[test]
fn measured_phase_keeps_its_polarity_and_loses_the_microphones_distance() {
    assert!(error(|hz| -Complex32::cis(-TAU * hz * 0.002_93), true, -1.0) < 0.04);
}
