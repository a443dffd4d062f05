//! The reflections of a room from the middle of a rig's ranges.

use crate::{DiffuseField, Propagation, Rig, Room, Source};

/// Reflections off up to this many walls keep their directions.
const IMAGE_ORDER: u32 = 2;

/// For some of a rig's drivers. Its reflections add by power, since a real room's phases are
/// unknown.
pub struct AverageRoom {
    /// `[image][driver]`
    pub images: Vec<Vec<Source>>,
    /// For the later reflections.
    pub diffuse: DiffuseField,
    /// Of those, over the direct power at 1 m.
    pub tail_power: f32,
}

impl AverageRoom {
    /// At the frequencies of `propagation`.
    pub fn new(rig: &Rig, propagation: &Propagation, sources: &[Source]) -> Self {
        let room = Room::average(rig);
        let mut images = Vec::new();
        for image in room.images_to_order(IMAGE_ORDER) {
            images.push(sources.iter().map(|source| image.of(source)).collect());
        }
        Self {
            images,
            diffuse: DiffuseField::from_all_directions(propagation, sources),
            tail_power: room.power_past_order(IMAGE_ORDER),
        }
    }
}
