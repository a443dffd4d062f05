//! One training example: tracked poses, and the heads, room and drivers that are really there.

use std::f32::consts::TAU;

use bsann_acoustics::{Ear, Image, Pose, Rig, Room, Sphere};
use bsann_dsp::db_to_gain;
use bsann_engine::unstable::USUAL_STEREO_PRIORITY;
use bsann_engine::{EARS, Listeners, OUTPUTS};
use glam::{Vec2, Vec3};
use rand::Rng;

use super::grid::HEADS;
use super::recipe::Scenes;
use crate::random::{Random, gaussian, jitter, pose_pair, uniform};

pub struct TrainingScene {
    /// What the network is told.
    pub listeners: Listeners,
    /// From 0 to 1. The network is told that too, if it has such an input.
    pub stereo_priority: f32,
    /// Which of the grid's heads both listeners have.
    pub head: usize,
    /// `[control point][ear]`
    pub points: Vec<[Ear; EARS]>,
    pub images: Vec<Image>,
    /// The diffuse tail's power, over the direct power at 1 m.
    pub tail_power: f32,
    /// The error in each driver's gain, as a factor. Drivers are counted within a band.
    pub gains: [f32; OUTPUTS],
    /// The error in each driver's position, likewise.
    pub shifts_m: [Vec3; OUTPUTS],
    /// From 0 to 1: where among the groups of frequencies this scene's own start.
    pub group_offset: f32,
}

impl TrainingScene {
    /// The order of the draws decides which model a seed gives.
    pub fn draw(
        random: &mut Random,
        rig: &Rig,
        scenes: &Scenes,
        sphere_of: impl Fn(usize) -> Sphere,
    ) -> Self {
        let mut listeners = draw_listeners(random, rig, scenes);
        let head = random.random_range(0..HEADS);
        let sphere = sphere_of(head);
        let points = (0..scenes.control_points)
            .map(|_| draw_control_points(random, scenes, listeners.poses, sphere))
            .collect();
        if !rig.area.is_tracked {
            listeners.poses = rig.area.seats();
        }
        let room = Room::new(rig, &rig.rooms, |range| uniform(random, range));
        let gains = std::array::from_fn(|_| {
            let error_db = gaussian(random, scenes.gain_error_db);
            db_to_gain(error_db)
        });
        let group_offset = random.random();
        let mut shifts_m = [Vec3::ZERO; OUTPUTS];
        if scenes.place_error_m > 0.0 {
            shifts_m
                .fill_with(|| Vec3::from([(); 3].map(|()| gaussian(random, scenes.place_error_m))));
        }

        let tail_power = if scenes.diffuse_tail > 0.0 {
            scenes.diffuse_tail * room.power_past_order(scenes.image_order)
        } else {
            0.0
        };
        Self {
            listeners,
            stereo_priority: USUAL_STEREO_PRIORITY,
            head,
            points,
            images: room.images_to_order(scenes.image_order),
            tail_power,
            gains,
            shifts_m,
            group_offset,
        }
    }
}

fn draw_listeners(random: &mut Random, rig: &Rig, scenes: &Scenes) -> Listeners {
    let are_seated = random.random::<f32>() >= scenes.swapped_share;
    let poses = pose_pair(random, rig, are_seated);
    let is_solo = random.random::<f32>() < scenes.solo_share;
    let absent = is_solo.then(|| random.random_range(0..2));
    let absent = if rig.area.has_one_seat() {
        Some(1)
    } else {
        absent
    };
    Listeners {
        poses,
        active: [0, 1].map(|listener| absent != Some(listener)),
    }
}

/// One control point for each ear, with a tracking error of their own.
fn draw_control_points(
    random: &mut Random,
    scenes: &Scenes,
    tracked: [Pose; 2],
    sphere: Sphere,
) -> [Ear; EARS] {
    let error_m = scenes.position_error_m;
    let error_deg = scenes.angle_error_deg;
    let real = tracked.map(|pose| jitter(random, pose, error_m, error_deg));
    let radius_rad = scenes.control_radius_m / sphere.radius_m;
    let ears = sphere.ears(real);
    ears.map(|ear| draw_point_near(random, ear, radius_rad))
}

/// A point drawn evenly from a disc around the ear. The disc follows the sphere, so no point is
/// inside the head.
fn draw_point_near(random: &mut Random, ear: Ear, radius_rad: f32) -> Ear {
    let direction = Vec2::from_angle(uniform(random, [0.0, TAU]));
    // The root makes the draw even by area.
    let radius_share = random.random::<f32>().sqrt();
    let offset = direction * radius_rad * radius_share;
    let (across, up) = ear.outward.any_orthonormal_pair();
    Ear {
        outward: (ear.outward + across * offset.x + up * offset.y).normalize(),
        ..ear
    }
}
