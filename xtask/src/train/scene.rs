//! One training example: tracked poses, and the heads, room and drivers that are really there.

use bsann_acoustics::{Ear, Image, Rig, Room, Sphere};
use bsann_engine::{EARS, Listeners, OUTPUTS};
use glam::Vec2;
use rand::Rng;

use super::grid::HEADS;
use super::recipe::Scenes;
use crate::random::{Random, gaussian, jitter, pose_pair, uniform};

pub struct Scene {
    /// What the network is told.
    pub listeners: Listeners,
    /// Which of the grid's heads both listeners have.
    pub head: usize,
    /// `[control point][ear]`
    pub points: Vec<[Ear; EARS]>,
    pub images: Vec<Image>,
    /// The diffuse tail's power, over the direct power at 1 m.
    pub tail_power: f32,
    /// For each driver of a band.
    pub gains: [f32; OUTPUTS],
    /// From 0 to 1: where among the groups of frequencies this scene's own start.
    pub frequency_phase: f32,
}

impl Scene {
    pub fn draw(
        random: &mut Random,
        rig: &Rig,
        scenes: &Scenes,
        sphere_of: impl Fn(usize) -> Sphere,
    ) -> Self {
        let seated = random.random::<f32>() >= scenes.swapped_share;
        let poses = pose_pair(random, rig, seated);
        let absent =
            (random.random::<f32>() < scenes.solo_share).then(|| random.random_range(0..2));
        let head = random.random_range(0..HEADS);
        let sphere = sphere_of(head);
        let point = |_| {
            let real = poses.map(|pose| {
                jitter(
                    random,
                    pose,
                    scenes.position_error_m,
                    scenes.angle_error_deg,
                )
            });
            sphere
                .ears(real)
                .map(|ear| point_near(random, ear, scenes.control_radius_m / sphere.radius_m))
        };
        let points = (0..scenes.control_points).map(point).collect();
        let room = Room::new(rig, &rig.rooms, |range| uniform(random, range));
        Self {
            listeners: Listeners {
                poses,
                active: [0, 1].map(|listener| absent != Some(listener)),
            },
            head,
            points,
            images: room.images_to_order(scenes.image_order),
            tail_power: if scenes.diffuse_tail > 0.0 {
                scenes.diffuse_tail * room.power_past_order(scenes.image_order)
            } else {
                0.0
            },
            gains: std::array::from_fn(|_| {
                10f32.powf(gaussian(random, scenes.gain_error_db) / 20.0)
            }),
            frequency_phase: random.random(),
        }
    }
}

/// A point drawn evenly from a disc around the ear. The disc follows the sphere, so no point is
/// inside the head.
fn point_near(random: &mut Random, ear: Ear, radius_rad: f32) -> Ear {
    let offset = Vec2::from_angle(uniform(random, [0.0, std::f32::consts::TAU]))
        * radius_rad
        * random.random::<f32>().sqrt();
    let (across, up) = ear.outward.any_orthonormal_pair();
    Ear {
        outward: (ear.outward + across * offset.x + up * offset.y).normalize(),
        ..ear
    }
}
