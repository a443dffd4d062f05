//! Arithmetic on eight values at once, interpolation and decibels. It knows nothing of heads or
//! loudspeakers.
//!
//! **Not stable:** this crate serves the workspace, and may change in any release.

mod biquad;
mod cholesky;
mod curves;
mod decibels;
mod dft;
mod fft;
mod instructions;
mod interpolation;
mod lanes;
mod loudness;
mod minimum_phase;
mod signal;
mod statistics;

pub use biquad::Biquad;
pub use cholesky::{Cholesky, Hermitian};
pub use curves::{raised_cosine, soft_clamp};
pub use decibels::{db_to_gain, db_to_power, gain_db, power_db};
pub use dft::{Dft, delay_phasor};
pub use fft::RealFft;
pub use instructions::simd_levels;
pub use interpolation::{Linear, interpolate, interpolate_log, log_position, windowed_sinc};
pub use lanes::{
    ComplexLanes, ComplexVector, LANES, Lanes, bin_groups_hz, dot, in_lanes, inner, transpose,
};
pub use loudness::{KWeighting, k_weight};
pub use minimum_phase::minimum_phase_log;
pub use signal::{Audio, energy, excerpt, fft, index_of_peak, inverse_fft, peak, unwrapped};
pub use statistics::{extent, index_of_largest, mean, median, quantile, rounded};
