//! The first step: when each driver's sound arrives, with no model of the building errors.
//!
//! `survey` times every first arrival along its direct `path`. `locate` then finds each microphone
//! against the nominal rig, and `mixing` finds outputs that reach more than their own driver.

pub mod locate;
pub mod mixing;
pub mod path;
pub mod survey;
