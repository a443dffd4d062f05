//! The array as it was built: where the microphones and the drivers are, and how each driver
//! sounds.
//!
//! As a rule only time differences of arrival within a take are known, yet they locate both. Some
//! takes also share a `round_trip`. The steps, which `fit` runs:
//!
//! 1. `survey` times every first arrival, with no model.
//! 2. `locate` finds each microphone against the nominal rig, `wiring` finds what is swapped, and
//!    `mixing` what is mixed.
//! 3. `geometry` solves for all positions and delays at once, for each `explanation` of why the
//!    arrivals are not as specified. The most probable one is kept. With `few_drivers` the
//!    arrivals cannot decide that, and the positions that the user gave must.
//! 4. `direct` gates the direct sound, and `responses` splits it into each driver's response and
//!    each microphone's. Against those, `retiming` times the arrivals to a microsecond.
//! 5. `correction` turns all that into a rig, and `findings` into what can truly be said.
//!
//! `checks` and `unexplained` refuse a fit that the takes do not bear out, and `drift` may name the
//! cause.

mod caveats;
mod checks;
mod common;
mod correction;
mod direct;
mod drift;
mod explanation;
mod few_drivers;
mod findings;
mod fit;
mod geometry;
mod heads;
mod least_squares;
mod locate;
mod mixing;
mod normalised;
mod path;
mod pinna;
mod priors;
mod ratio;
mod responses;
mod retiming;
mod round_trip;
mod sensitivity;
mod shape;
mod solver;
mod survey;
mod unexplained;
mod wiring;

pub use few_drivers::{distances_to_measure, has_few_drivers};
pub use findings::{DriverFinding, SAME_DELAY_MS, findings_in};
pub use fit::{ArrayFault, ArrayFit, fit_array};
pub use heads::misplaced_heads;
pub use round_trip::ties;
pub use wiring::check_ears;
