//! One model's renderers, one for each latency.
//!
//! Both are built beforehand. A change of latency then needs no other thread, so a bounce that
//! follows it at once gives the same samples as one that follows it later.

use std::sync::Arc;

use bsann_engine::{Controls, Destination, Latency, Model, Renderer, UnsupportedRate};

pub struct Renderers {
    normal: Renderer,
    long: Renderer,
}

impl Renderers {
    /// Not for the audio thread. A calibrated model's room correction is solved for `controls`.
    pub fn new(
        model: Arc<Model>,
        rate_hz: f32,
        destination: Destination,
        controls: &Controls,
    ) -> Result<Self, UnsupportedRate> {
        let build = |latency: Latency| {
            let mut renderer =
                Renderer::with_latency(model.clone(), rate_hz, destination, latency)?;
            renderer.prepare(controls);
            Ok(renderer)
        };
        Ok(Self {
            normal: build(Latency::Normal)?,
            long: build(Latency::Long)?,
        })
    }

    pub fn get(&mut self, latency: Latency) -> &mut Renderer {
        if latency == Latency::Long {
            &mut self.long
        } else {
            &mut self.normal
        }
    }
}
