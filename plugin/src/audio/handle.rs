//! The audio thread's side of an instance.

use std::sync::Arc;

use super::handover;
use super::meters::SharedMeters;
use super::sweeps::Link;
use crate::host::parameters::Parameters;
use crate::instance::repaint::Repaint;
use crate::safety::Safety;
use crate::trackers::TrackedPoses;

/// All that the audio thread can reach of an instance. Every part must be wait-free.
pub struct AudioHandle {
    pub renderers: handover::Receiver,
    pub tracked_poses: TrackedPoses,
    pub parameters: Arc<Parameters>,
    pub meters: Arc<SharedMeters>,
    pub safety: Arc<Safety>,
    pub calibrator: Arc<Link>,
    pub repaint: Repaint,
}
