//! The demo's audio: two programmes, their feeds, and what reaches the ears.

mod auralise;
mod music;

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use bsann_engine::{Model, OUTPUTS};

use crate::render::Job;

pub use auralise::ears;
pub use music::{RATE_HZ, drums, strings};

/// `[output][sample]`, for listeners in their seats.
pub fn feeds(model: Arc<Model>, programmes: [&Path; 2]) -> Result<Vec<Vec<f32>>> {
    let mut feeds = vec![Vec::new(); OUTPUTS];
    Job::at_seats(model, RATE_HZ).render(programmes, |outputs, frames| {
        for (feed, output) in feeds.iter_mut().zip(outputs) {
            feed.extend_from_slice(&output[..frames]);
        }
        Ok(())
    })?;
    Ok(feeds)
}
