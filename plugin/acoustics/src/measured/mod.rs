//! One real room, known from measurements at a few positions.
//!
//! Once the direct sound is taken away, what a driver gives at any position is a sum of plane
//! waves. So a Gaussian process predicts it at any ear, and says how much it does not know:
//!
//! ```text
//! reflections at an ear = K_ear,sensors (K_sensors + noise)⁻¹ · the sensors' reflections
//! unexplained share u   = 1 - K_ear,sensors (K_sensors + noise)⁻¹ K_sensors,ear / K_ear
//! ```
//!
//! A `room` holds the measurements, with their `noise` in each of the `octaves`. `covariance` gives
//! K, and `field` is the process, by which `noise_estimate` cross-validates that noise. `direct`
//! gives the direct sound, against which `range` finds how low each driver plays.

mod covariance;
mod direct;
mod field;
mod noise;
mod noise_estimate;
pub mod octaves;
mod range;
mod room;

pub use direct::receiver_waves;
pub use field::{Coverage, RoomField, Viewpoint};
pub use noise::Noise;
pub use range::RoomGains;
pub use room::{MeasuredRoom, Receiver, Sensor};
