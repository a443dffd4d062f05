//! The `render` command: two audio files through the engine, streamed.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use bsann_acoustics::power_db;
use bsann_engine::{Controls, Destination, INPUTS, Listeners, Model, OUTPUTS, Pose, Renderer};

use crate::files::{
    AudioFile, ModelChoice, PoseTrack, Programme, WavWriter, parse_pose, refuse_to_overwrite_inputs,
};

/// No longer than the engine's tick, so that it sees each pose at the sample at which it reads it.
const BLOCK: usize = 64;

/// The options that place and switch the listeners.
#[derive(clap::Args)]
pub struct FixedPoses {
    /// Listener 1: x,y or x,y,yaw or x,y,z,yaw,pitch,roll, in metres and degrees [default: the
    /// seat]
    #[arg(long, value_name = "POSE", allow_hyphen_values = true, value_parser = parse_pose)]
    pose1: Option<Pose>,
    /// Listener 2, likewise
    #[arg(long, value_name = "POSE", allow_hyphen_values = true, value_parser = parse_pose)]
    pose2: Option<Pose>,
    /// Switch the other listener off
    #[arg(long, value_name = "LISTENER", value_parser = clap::value_parser!(u8).range(1..=2))]
    solo: Option<u8>,
}

impl FixedPoses {
    pub fn listeners(&self, model: &Model) -> Listeners {
        let (area, given) = (&model.rig().area, [self.pose1, self.pose2]);
        let poses = [0, 1].map(|listener| given[listener].unwrap_or(area.seats()[listener]));
        for listener in (0..2).filter(|&listener| !area.contains(poses[listener])) {
            eprintln!(
                "note: listener {} is outside the area that the model was trained for",
                listener + 1
            );
        }
        Listeners {
            poses,
            active: [1, 2].map(|listener| self.solo.is_none_or(|solo| solo == listener)),
        }
    }
}

#[derive(clap::Args)]
pub struct Options {
    /// Listener 1's programme: WAV, FLAC, AIFF or MP3, mono or stereo
    programme1: PathBuf,
    /// Listener 2's programme
    programme2: PathBuf,
    /// A float WAV with the 24 feeds
    #[arg(long, value_name = "FILE.wav")]
    out: PathBuf,
    #[command(flatten)]
    fixed: FixedPoses,
    /// A table of poses over time; an axis with no column stays at --pose1 or --pose2
    #[arg(long, value_name = "FILE.csv")]
    poses: Option<PathBuf>,
    #[command(flatten)]
    model: ModelChoice,
    /// The output's sample rate
    #[arg(long, value_name = "HZ", default_value_t = 48_000)]
    rate: u32,
    /// Write a stereo simulation of what this listener hears, in place of the feeds
    #[arg(long, value_name = "LISTENER", value_parser = clap::value_parser!(u8).range(1..=2))]
    headphones: Option<u8>,
}

pub fn run(options: Options) -> Result<()> {
    let programmes = [&options.programme1, &options.programme2];
    refuse_to_overwrite_inputs(
        &options.out,
        programmes
            .into_iter()
            .chain(&options.poses)
            .chain(&options.model.model),
    )?;
    let model = options.model.load()?;
    let listeners = options.fixed.listeners(&model);
    let job = Job {
        track: options
            .poses
            .as_deref()
            .map_or(Ok(PoseTrack::fixed(listeners.poses)), |path| {
                PoseTrack::read(path, listeners.poses)
            })?,
        active: listeners.active,
        model,
        rate_hz: options.rate,
        monitored: options.headphones.map(|listener| usize::from(listener) - 1),
    };
    let Rendered {
        frames,
        limiter_gain,
    } = job.render_to_file(programmes.map(PathBuf::as_path), &options.out)?;
    let (seconds, latency) = (
        frames as f64 / f64::from(options.rate),
        bsann_engine::latency_samples(options.rate as f32),
    );
    println!(
        "Wrote {}: {seconds:.2} s at {} Hz, {latency} samples later than the inputs",
        options.out.display(),
        options.rate
    );
    if limiter_gain < 1.0 {
        println!(
            "The limiter took off up to {:.1} dB. Lower the programmes by that much to keep it \
             idle.",
            -2.0 * power_db(limiter_gain)
        );
    }
    Ok(())
}

pub struct Job {
    pub model: Arc<Model>,
    pub rate_hz: u32,
    pub track: PoseTrack,
    pub active: [bool; 2],
    /// The listener to simulate on headphones, counted from 0.
    pub monitored: Option<usize>,
}

pub struct Rendered {
    pub frames: u64,
    /// The lowest.
    pub limiter_gain: f32,
}

impl Job {
    fn outputs(&self) -> (Destination, usize) {
        if self.monitored.is_some() {
            (Destination::Headphones, 2)
        } else {
            (Destination::Loudspeakers, OUTPUTS)
        }
    }

    pub fn render_to_file(&self, programmes: [&Path; 2], out: &Path) -> Result<Rendered> {
        let mut writer = WavWriter::create(out, self.outputs().1, self.rate_hz)?;
        let rendered = self.render(programmes, |outputs, frames| writer.write(outputs, frames))?;
        writer.finish()?;
        Ok(rendered)
    }

    /// `take` receives each block and its length, for as long as the longer programme and the
    /// filters' tail last.
    pub fn render(
        &self,
        programmes: [&Path; 2],
        mut take: impl FnMut(&[[f32; BLOCK]], usize) -> Result<()>,
    ) -> Result<Rendered> {
        let (destination, channels) = self.outputs();
        let mut renderer = Renderer::new(self.model.clone(), self.rate_hz as f32, destination)?;
        let open = |path: &Path| Programme::new(AudioFile::open(path)?, self.rate_hz);
        let mut programmes = [open(programmes[0])?, open(programmes[1])?];
        let (mut inputs, mut outputs) = ([[0.0; BLOCK]; INPUTS], vec![[0.0; BLOCK]; channels]);
        let (mut done, mut end) = (0, renderer.tail_samples() as u64);
        while done < end {
            for (programme, [left, right]) in programmes.iter_mut().zip(inputs.as_chunks_mut().0) {
                let read = programme.read(left, right)?;
                if read > 0 {
                    end = end.max(done + (read + renderer.tail_samples()) as u64);
                }
            }
            let poses = self
                .track
                .at((done + BLOCK as u64 - 1) as f64 / f64::from(self.rate_hz));
            let mut controls = Controls::from(Listeners {
                poses,
                active: self.active,
            });
            controls.monitored = self.monitored.unwrap_or(0);
            let frames = BLOCK.min((end - done) as usize);
            renderer.process(&controls, frames, &mut (&inputs[..], &mut outputs[..]));
            take(&outputs, frames)?;
            done += frames as u64;
        }
        Ok(Rendered {
            frames: done,
            limiter_gain: renderer.take_meters().limiter_gain,
        })
    }
}
