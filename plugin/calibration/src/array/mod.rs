//! The array as it was built: where the microphones and the drivers are, and how each driver
//! sounds.
//!
//! As a rule only time differences of arrival within a take are known, yet they locate both. `fit`
//! runs these steps:
//!
//! 1. `arrivals` times every first arrival.
//! 2. `positions` solves for all positions and delays.
//! 3. `spectra` finds each driver's response and each microphone's.
//! 4. `correction` turns all that into a rig, and `findings` into what can truly be said.
//!
//! Along the way, `validation` refuses a fit that the takes do not bear out.

mod arrivals;
mod correction;
mod findings;
mod fit;
mod positions;
mod spectra;
mod validation;

pub use findings::{DriverFinding, SAME_DELAY_MS, findings_in};
pub use fit::{ArrayFault, ArrayFit, fit_array};
pub use positions::few_drivers::{distances_to_measure, has_few_drivers};
pub use positions::round_trip::ties;
pub use validation::heads::misplaced_heads;
pub use validation::wiring::check_ears;
