//! The array as it was built: where the microphones and the drivers are, and how each driver
//! sounds.
//!
//! Only differences of arrival time within a take are known, yet they place both. The steps:
//!
//! 1. `survey` times every first arrival roughly.
//! 2. `locate` places each microphone against the table, and finds what is wired wrongly.
//! 3. `geometry` solves for all places and delays at once.
//! 4. `direct` gates the direct sound, and `responses` splits it into each driver's response and
//!    each microphone's. Against those, the arrivals are timed to a microsecond, and 3 runs again.
//! 5. `found` writes the result as a rig.

mod direct;
mod fit;
mod found;
mod geometry;
mod least_squares;
mod locate;
mod responses;
mod survey;

pub use fit::{ArrayFault, ArrayFit, fit_array, wiring_of_ears};
pub use found::{DriverFinding, findings_in};
pub use survey::receiver_waves;
