//! Where the pictures come from.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bsann_camera::{JpegFrames, Picture, decode_jpeg};

use super::device::{self, Camera};
use crate::files::ledger;

/// A video's frames have no times of their own.
pub const RATE_HZ: u32 = 30;
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

/// Seconds from the start, and the picture. A camera that has failed gives none.
type Frame = (f64, Option<Picture>);

pub struct Source {
    kind: Kind,
    started: Instant,
}

enum Kind {
    Video(Video),
    Live(Live),
}

struct Video {
    name: String,
    frames: JpegFrames<Box<dyn BufRead>>,
    frames_read: u32,
    is_paced: bool,
}

struct Live {
    path: PathBuf,
    camera: Option<Camera>,
    /// It is told once, though it comes every second.
    last_fault: String,
}

impl Source {
    /// `-` is the standard input. A file that `is_paced` takes as long as it would to watch.
    pub fn video(path: &Path, is_paced: bool) -> Result<Self> {
        let (name, reader): (String, Box<dyn BufRead>) = if path == Path::new("-") {
            (
                "the standard input".to_owned(),
                Box::new(io::stdin().lock()),
            )
        } else {
            let name = path.display().to_string();
            let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
            ledger::note_input(path)?;
            (name, Box::new(BufReader::new(file)))
        };
        let video = Video {
            name,
            frames: JpegFrames(reader),
            frames_read: 0,
            is_paced: is_paced && path.is_file(),
        };
        Ok(Self {
            kind: Kind::Video(video),
            started: Instant::now(),
        })
    }

    /// With no `path`, the first camera. It is the only one that is ever tried again.
    pub fn camera(path: Option<PathBuf>) -> Result<Self> {
        let path = match path {
            Some(path) => path,
            None => device::list()?.swap_remove(0).0,
        };
        let camera = Some(Camera::open(&path)?);
        let live = Live {
            path,
            camera,
            last_fault: String::new(),
        };
        Ok(Self {
            kind: Kind::Live(live),
            started: Instant::now(),
        })
    }

    /// `None` at a video's end.
    pub fn next(&mut self, stop: &AtomicBool, tell: &dyn Fn(&str)) -> Result<Option<Frame>> {
        match &mut self.kind {
            Kind::Live(live) => {
                let picture = live.next(tell);
                Ok(Some((self.started.elapsed().as_secs_f64(), picture)))
            }
            Kind::Video(video) => match video.next(self.started) {
                // Ctrl-C also ends the program that writes to the pipe, perhaps inside a frame.
                Err(_) if stop.load(SeqCst) => Ok(None),
                frame => frame,
            },
        }
    }
}

impl Video {
    fn next(&mut self, started: Instant) -> Result<Option<Frame>> {
        let name = || format!("frame {} of {}", self.frames_read + 1, self.name);
        let Some(jpeg) = self.frames.read().with_context(name)? else {
            ensure!(self.frames_read > 0, "{} is empty", self.name);
            return Ok(None);
        };
        let picture = decode_jpeg(&jpeg).with_context(name)?;
        let time_s = f64::from(self.frames_read) / f64::from(RATE_HZ);
        self.frames_read += 1;
        if self.is_paced {
            thread::sleep(Duration::from_secs_f64(time_s).saturating_sub(started.elapsed()));
        }
        Ok(Some((time_s, Some(picture))))
    }
}

impl Live {
    fn next(&mut self, tell: &dyn Fn(&str)) -> Option<Picture> {
        match self.read() {
            Ok(jpeg) => {
                self.last_fault.clear();
                // Cameras damage a frame now and then.
                decode_jpeg(&jpeg).ok()
            }
            Err(fault) => {
                let fault = format!("{fault:#}. It is tried again every second.");
                if fault != self.last_fault {
                    tell(&fault);
                    self.last_fault = fault;
                }
                thread::sleep(RETRY_INTERVAL);
                None
            }
        }
    }

    fn read(&mut self) -> Result<Vec<u8>> {
        let mut camera = match self.camera.take() {
            Some(camera) => camera,
            None => Camera::open(&self.path)?,
        };
        let jpeg = camera.newest_frame()?;
        self.camera = Some(camera);
        Ok(jpeg)
    }
}
