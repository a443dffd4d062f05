//! A shoebox room and its image sources.

use std::f32::consts::{LN_10, PI};

use bsann_dsp::mean;
use glam::{IVec3, Vec3};

use crate::rig::{Rig, Rooms};
use crate::{DiffuseField, SPEED_OF_SOUND_M_S, Source};

/// The least gap between a wall and any driver or head.
const WALL_GAP_M: f32 = 0.15;
/// A smaller space than this is a cabin.
const CABIN_M3: f32 = 15.0;
/// Images decay more slowly than Eyring's formula says, since some directions meet few walls. With
/// this the two formulas agree at an absorption of 0.4, where Sabine's fits them.
const CABIN_ABSORPTION_FACTOR: f32 = 1.28;

/// One shoebox room, whose six walls absorb alike.
#[derive(Clone, Copy, Debug)]
pub struct Room {
    /// Width, depth and height.
    pub size_m: Vec3,
    /// Where the rig's origin is, from the room's left rear corner on the floor.
    pub origin_m: Vec3,
    /// The reverberation time.
    pub rt60_s: f32,
}

/// One mirror image of the whole rig, in the rig's frame.
#[derive(Clone, Copy, Debug)]
pub struct Image {
    /// -1 on each axis that is mirrored, and 1 on the others.
    flip: Vec3,
    /// Where the image of the rig's origin is.
    shift_m: Vec3,
    /// The share of the pressure that the walls have left.
    gain: f32,
}

impl Image {
    /// The image of one source.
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

        // The room's two opposite corners, in the rig's frame.
        let [rig_low_m, rig_high_m] = rig.corners_m();
        let low_m = (rig_low_m - WALL_GAP_M).min(-origin_m);
        let high_m = (rig_high_m + WALL_GAP_M).max(size_m - origin_m);
        Self {
            size_m: high_m - low_m,
            origin_m: -low_m,
            rt60_s: draw(rooms.rt60_s),
        }
    }

    /// From the middle of each of the rig's ranges.
    pub fn average(rig: &Rig) -> Self {
        Self::new(rig, &rig.rooms, |[low, high]| low.midpoint(high))
    }

    /// The share of energy that a wall absorbs, by Sabine's formula. A cabin's walls absorb so much
    /// that it would halve the RT60, so there it is Eyring's.
    fn absorption(&self) -> f32 {
        let surface_per_volume = 2.0 * self.size_m.recip().element_sum();
        let sabine = 24.0 * LN_10 / (SPEED_OF_SOUND_M_S * surface_per_volume * self.rt60_s);
        if self.size_m.element_product() < CABIN_M3 {
            return 1.0 - (-CABIN_ABSORPTION_FACTOR * sabine).exp();
        }
        // The formula passes 1 in a very dry room.
        sabine.min(0.99)
    }

    /// The reflections off up to `order` walls.
    pub fn images_to_order(&self, order: u32) -> Vec<Image> {
        let order = order as i32;
        self.images(IVec3::splat(order), |cell, _| walls_crossed(cell) <= order)
    }

    /// The reflections whose images lie within `reach_m` of the rig's origin.
    pub fn images_within(&self, reach_m: f32) -> Vec<Image> {
        let farthest = (reach_m / self.size_m).as_ivec3() + 2;
        self.images(farthest, |_, image| image.shift_m.length() <= reach_m)
    }

    /// The image of the mirrored room that holds `shift_m`, moved there, with its gain times
    /// `factor`.
    pub fn image_at(&self, shift_m: Vec3, factor: f32) -> Image {
        let cell = ((self.origin_m + shift_m) / self.size_m).floor().as_ivec3();
        let image = self.image_in(cell, (1.0 - self.absorption()).sqrt());
        Image {
            shift_m,
            gain: factor * image.gain,
            ..image
        }
    }

    /// Mirrored copies of the room fill space, as a grid of cells with the room itself at zero.
    /// This offers `keep` the image in each cell up to `farthest` either way.
    fn images(&self, farthest: IVec3, keep: impl Fn(IVec3, &Image) -> bool) -> Vec<Image> {
        let reflection = (1.0 - self.absorption()).sqrt();
        let mut images = Vec::new();
        for x in -farthest.x..=farthest.x {
            for y in -farthest.y..=farthest.y {
                for z in -farthest.z..=farthest.z {
                    let cell = IVec3::new(x, y, z);
                    let image = self.image_in(cell, reflection);
                    if cell != IVec3::ZERO && keep(cell, &image) {
                        images.push(image);
                    }
                }
            }
        }
        images
    }

    /// `reflection` is the share of the pressure that one wall leaves.
    fn image_in(&self, cell: IVec3, reflection: f32) -> Image {
        let mirrored = (cell & 1).as_vec3();
        let cell_shift_m = cell.as_vec3() * self.size_m;
        let mirror_shift_m = mirrored * (self.size_m - 2.0 * self.origin_m);
        Image {
            flip: 1.0 - 2.0 * mirrored,
            shift_m: cell_shift_m + mirror_shift_m,
            gain: reflection.powi(walls_crossed(cell)),
        }
    }

    /// The summed power of all reflections past `order`, over the direct power at 1 m.
    ///
    /// Images fill space one to a room's volume, so this is an integral along each direction of a
    /// power that falls by one absorption at each wall crossed.
    pub fn power_past_order(&self, order: u32) -> f32 {
        const DIRECTIONS: usize = 64;
        let kept = 1.0 - self.absorption();
        let free_path_m = |direction: Vec3| 1.0 / (direction.abs() / self.size_m).element_sum();
        let directions = DiffuseField::all_directions(DIRECTIONS);
        let mean_path_m = mean(directions.into_iter().map(free_path_m));
        // The integral starts halfway between the last order that is traced and the next.
        let kept_at_start = kept.powf(order as f32 + 0.5);
        let decay_per_wall = -kept.ln();
        let volume_m3 = self.size_m.element_product();
        4.0 * PI * mean_path_m * kept_at_start / (decay_per_wall * volume_m3)
    }
}

/// On the way from the room itself to `cell`.
fn walls_crossed(cell: IVec3) -> i32 {
    cell.abs().element_sum()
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
        let seat_m = Vec3::new(0.5, -1.0, 0.0);
        let power = |image: &Image| image.gain.powi(2) / image.shift_m.distance_squared(seat_m);
        let power_to = |order: u32| ROOM.images_to_order(order).iter().map(power).sum::<f32>();
        let summed = power_to(30) - power_to(1);
        let integrated = ROOM.power_past_order(1);
        let error_db = 10.0 * (integrated / summed).log10();
        assert!(error_db.abs() < 1.0, "{integrated} {summed}");
    }
}
