//! A lens, and the squares that a camera in the same place would see if it were turned.
//!
//! A wide lens stretches faces near its edges, and the networks have not learnt that. A camera's
//! axes are x to the right of its picture, y down it and z forward.

use glam::{Mat3, Vec2, Vec3};

/// A side of the networks' input.
pub const CROP_PIXELS: usize = 192;

/// A pinhole, whose axis goes through the middle of the picture.
#[derive(Clone, Copy, Debug)]
pub struct Lens {
    pub focal_pixels: f32,
    pub size_pixels: Vec2,
}

impl Lens {
    /// The angle is from the picture's left edge to its right.
    pub fn new(field_of_view_deg: f32, size_pixels: Vec2) -> Self {
        let focal_pixels = 0.5 * size_pixels.x / (0.5 * field_of_view_deg.to_radians()).tan();
        Self {
            focal_pixels,
            size_pixels,
        }
    }

    pub fn field_of_view_deg(self) -> f32 {
        2.0 * (0.5 * self.size_pixels.x / self.focal_pixels)
            .atan()
            .to_degrees()
    }

    pub fn ray(self, pixel: Vec2) -> Vec3 {
        (pixel - 0.5 * self.size_pixels)
            .extend(self.focal_pixels)
            .normalize()
    }

    #[inline(always)]
    pub fn pixel(self, ray: Vec3) -> Vec2 {
        ray.truncate() * (self.focal_pixels / ray.z) + 0.5 * self.size_pixels
    }

    pub fn sees(self, ray: Vec3) -> bool {
        let pixel = self.pixel(ray);
        ray.z > 0.0 && pixel.cmpge(Vec2::ZERO).all() && pixel.cmple(self.size_pixels).all()
    }
}

/// The rotation from the axes of a camera that looks along `forward`, with `up` at the top.
pub fn looking(forward: Vec3, up: Vec3) -> Mat3 {
    let forward = forward.normalize();
    let right = forward.cross(up).normalize();
    Mat3::from_cols(right, forward.cross(right), forward)
}

/// A square crop.
#[derive(Clone, Copy, Debug)]
pub struct View {
    /// From its own axes to the real camera's.
    pub rotation: Mat3,
    /// In its own pixels.
    pub focal_pixels: f32,
}

impl View {
    /// It shows a square of `width` that is centred on `point`, and in the same unit.
    pub fn of(point: Vec3, width: f32, up: Vec3) -> Self {
        Self {
            rotation: looking(point, up),
            focal_pixels: CROP_PIXELS as f32 * point.length() / width,
        }
    }

    /// In the real camera's axes: the point at `pixel` whose depth is the focal length.
    #[inline(always)]
    pub fn point(&self, pixel: Vec2) -> Vec3 {
        self.rotation * (pixel - 0.5 * CROP_PIXELS as f32).extend(self.focal_pixels)
    }

    /// The view of the same pixels, once the lens is known to be `real` and not `assumed`.
    pub fn refocused(&self, assumed: Lens, real: Lens) -> Self {
        let ray = real.ray(assumed.pixel(self.rotation.z_axis));
        let depth_ratio = real.focal_pixels / assumed.focal_pixels;
        Self {
            rotation: looking(ray, -self.rotation.y_axis),
            focal_pixels: self.focal_pixels * depth_ratio * self.rotation.z_axis.z / ray.z,
        }
    }
}
