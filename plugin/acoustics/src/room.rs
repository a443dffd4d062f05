//! A shoebox room and its image sources.

use glam::{IVec3, Vec3};

use crate::rig::{Rig, Rooms};
use crate::{DiffuseField, SPEED_OF_SOUND_M_S, Source};

/// The least gap between a wall and any driver or head.
const WALL_GAP_M: f32 = 0.15;

#[derive(Clone, Copy, Debug)]
pub struct Room {
    pub size_m: Vec3,
    /// Where the rig's origin is, from the room's left rear corner on the floor.
    pub origin_m: Vec3,
    pub rt60_s: f32,
}

/// One mirror image of the whole rig, in the rig's frame.
#[derive(Clone, Copy, Debug)]
pub struct Image {
    flip: Vec3,
    shift_m: Vec3,
    gain: f32,
}

impl Image {
    #[inline]
    pub fn of(&self, source: &Source) -> Source {
        Source {
            position_m: source.position_m * self.flip + self.shift_m,
            aim: source.aim * self.flip,
            gain: source.gain * self.gain,
            ..*source
        }
    }
}

impl Room {
    /// `draw` picks a value from each range of `rooms`. A wall that would cut the array or the area
    /// is pushed out.
    pub fn new(rig: &Rig, rooms: &Rooms, mut draw: impl FnMut([f32; 2]) -> f32) -> Self {
        let size_m = Vec3::new(
            draw(rooms.width_m),
            draw(rooms.depth_m),
            draw(rooms.height_m),
        );
        let origin_m = Vec3::new(
            size_m.x / 2.0 + draw(rooms.off_centre_m),
            size_m.y - draw(rooms.front_wall_m),
            draw(rooms.ear_height_m),
        );
        let corners =
            [0, 1].map(|end| Vec3::new(rig.area.x_m[end], rig.area.y_m[end], rig.area.z_m[end]));
        let contents = rig
            .drivers
            .iter()
            .map(|driver| driver.position_m)
            .chain(corners);
        let (low_m, high_m) = contents.fold(
            (-origin_m, size_m - origin_m),
            |(low_m, high_m), point_m| {
                (
                    low_m.min(point_m - WALL_GAP_M),
                    high_m.max(point_m + WALL_GAP_M),
                )
            },
        );
        Self {
            size_m: high_m - low_m,
            origin_m: -low_m,
            rt60_s: draw(rooms.rt60_s),
        }
    }

    /// The share of energy that a wall absorbs, by Sabine's formula.
    fn absorption(&self) -> f32 {
        let surface_per_volume = 2.0 * self.size_m.recip().element_sum();
        (24.0 * std::f32::consts::LN_10 / (SPEED_OF_SOUND_M_S * surface_per_volume * self.rt60_s))
            .min(0.99)
    }

    /// The reflections off up to `order` walls.
    pub fn images_to_order(&self, order: u32) -> Vec<Image> {
        self.images(IVec3::splat(order as i32), |cell, _| {
            cell.abs().element_sum() <= order as i32
        })
    }

    /// The reflections that arrive before the room has decayed by `decay_db`.
    pub fn images_to_decay(&self, decay_db: f32) -> Vec<Image> {
        let reach_m = SPEED_OF_SOUND_M_S * self.rt60_s * decay_db / 60.0;
        self.images((reach_m / self.size_m).as_ivec3() + 2, |_, image| {
            image.shift_m.length() <= reach_m
        })
    }

    fn images(&self, most: IVec3, keep: impl Fn(IVec3, &Image) -> bool) -> Vec<Image> {
        let reflection = (1.0 - self.absorption()).sqrt();
        let mut images = Vec::new();
        for x in -most.x..=most.x {
            for y in -most.y..=most.y {
                for cell in (-most.z..=most.z)
                    .map(|z| IVec3::new(x, y, z))
                    .filter(|&cell| cell != IVec3::ZERO)
                {
                    let odd = (cell & 1).as_vec3();
                    let image = Image {
                        flip: 1.0 - 2.0 * odd,
                        shift_m: cell.as_vec3() * self.size_m
                            + odd * (self.size_m - 2.0 * self.origin_m),
                        gain: reflection.powi(cell.abs().element_sum()),
                    };
                    if keep(cell, &image) {
                        images.push(image);
                    }
                }
            }
        }
        images
    }

    /// The summed power of all reflections past `order`, over the direct power at 1 m.
    ///
    /// Images fill space one to a room's volume, so this is an integral along each direction of a
    /// power that falls by one absorption at each wall crossed.
    pub fn power_past_order(&self, order: u32) -> f32 {
        const DIRECTIONS: usize = 64;
        let kept = 1.0 - self.absorption();
        let free_path_m = |direction: Vec3| 1.0 / (direction.abs() / self.size_m).element_sum();
        let mean_path_m = DiffuseField::all_directions(DIRECTIONS)
            .into_iter()
            .map(free_path_m)
            .sum::<f32>()
            / DIRECTIONS as f32;
        4.0 * std::f32::consts::PI * mean_path_m * kept.powf(order as f32 + 0.5)
            / (-kept.ln() * self.size_m.element_product())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROOM: Room = Room {
        size_m: Vec3::new(5.0, 4.0, 2.8),
        origin_m: Vec3::new(2.2, 3.1, 1.2),
        rt60_s: 0.25,
    };

    #[test]
    fn absorption_and_image_count_match_pyroomacoustics() {
        assert!((ROOM.absorption() - 0.399_22).abs() < 1e-5);
        assert_eq!(ROOM.images_to_order(3).len(), 62);
    }

    #[test]
    fn the_tail_has_the_power_of_the_images_it_stands_for() {
        let power = |images: Vec<Image>| -> f32 {
            images
                .iter()
                .map(|image| {
                    image.gain.powi(2) / image.shift_m.distance_squared(Vec3::new(0.5, -1.0, 0.0))
                })
                .sum()
        };
        let summed = power(ROOM.images_to_order(30)) - power(ROOM.images_to_order(1));
        assert!(
            (10.0 * (ROOM.power_past_order(1) / summed).log10()).abs() < 1.0,
            "{} {summed}",
            ROOM.power_past_order(1)
        );
    }
}
