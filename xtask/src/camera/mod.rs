//! The webcam tracker's surroundings: everything but the arithmetic, which is in `bsann_camera`.
//!
//! A `source` brings pictures from a video or a `device`. The networks need `weights`. Each frame's
//! poses go to a `table`, or to the `sender`, which also decides what a lost head does.

#[cfg_attr(not(target_os = "linux"), path = "no_device.rs")]
pub mod device;
mod sender;
mod source;
mod table;
pub mod weights;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use anyhow::{Result, ensure};
use bsann_camera::{HeadTracker, Loss};
use bsann_engine::Pose;

pub use sender::Sender;
pub use source::Source;
pub use table::TableWriter;

/// `[seat]`
type Heads = [Result<Pose, Loss>];

pub struct Pipeline {
    pub source: Source,
    pub tracker: HeadTracker,
    pub seat_count: usize,
    /// From then on everyone sits still and faces forward.
    pub recentre_at_s: f64,
    pub table: Option<TableWriter>,
    pub sender: Option<Sender>,
}

impl Pipeline {
    /// Runs until the source ends or `stop` is set, and tells each change of a listener's state.
    pub fn run(mut self, stop: &AtomicBool, tell: &dyn Fn(&str)) -> Result<()> {
        let mut losses = vec![Some(Loss::NotAllSeated); self.seat_count];
        let mut has_tracked = false;
        while !stop.load(SeqCst) {
            let Some((time_s, picture)) = self.source.next(stop, tell)? else {
                break;
            };
            let heads = match picture {
                Some(picture) if time_s >= self.recentre_at_s => self.tracker.advance(&picture),
                _ if has_tracked => vec![Err(Loss::Empty); self.seat_count],
                _ => vec![Err(Loss::NotAllSeated); self.seat_count],
            };
            if !has_tracked && let Some(field_deg) = self.tracker.field_of_view_deg() {
                tell(&format!(
                    "Recentred, with a field of view of {field_deg:.0}°"
                ));
                has_tracked = true;
            }
            for (index, (loss, head)) in losses.iter_mut().zip(&heads).enumerate() {
                if *loss != head.err() {
                    *loss = head.err();
                    let state = loss.map_or("tracked".to_owned(), |loss| loss.to_string());
                    tell(&format!("{time_s:.1} s, listener {}: {state}", index + 1));
                }
            }
            if let Some(table) = &mut self.table {
                table.write(time_s, &heads)?;
            }
            if let Some(sender) = &mut self.sender {
                sender.send(time_s, &heads)?;
            }
        }
        let reason = losses[0].unwrap_or(Loss::NotAllSeated);
        ensure!(has_tracked, "no head was tracked ({reason})");
        self.table.map_or(Ok(()), TableWriter::finish)
    }
}
