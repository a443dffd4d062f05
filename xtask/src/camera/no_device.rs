//! On systems other than Linux the tool opens no camera itself, and says what does.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

const OTHER_WAY: &str =
    "on this system ffmpeg must bring the camera to --video: see docs/camera.md";

pub fn list() -> Result<Vec<(PathBuf, String)>> {
    bail!(OTHER_WAY)
}

pub enum Camera {}

impl Camera {
    pub fn open(_: &Path) -> Result<Self> {
        bail!(OTHER_WAY)
    }

    pub fn newest_frame(&mut self) -> Result<Vec<u8>> {
        match *self {}
    }
}
