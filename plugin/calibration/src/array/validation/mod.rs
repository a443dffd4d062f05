//! Between the steps and after them: whether the takes bear the fit out.
//!
//! `wiring` finds swapped channels and ears, and `heads` finds heads that were not where their row
//! says. `checks` holds the geometry against the arrivals, and `unexplained` the finished fit
//! against the direct sound. `drift` may name the cause of a refusal, and `caveats` says what an
//! accepted fit leaves open.

pub mod caveats;
pub mod checks;
pub mod drift;
pub mod heads;
pub mod unexplained;
pub mod wiring;
