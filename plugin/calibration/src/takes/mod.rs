//! From audio to takes: the impulse responses of every driver at one position of the microphones.
//!
//! `stored` reads users' files. A `recording` of the sweep is deconvolved, and `impulses` accepts
//! responses that another program measured. Either way `levels` checks that every driver was heard,
//! and the result is a `take`, whose `miking` says what the user knows of its microphones.

mod impulses;
mod levels;
pub mod miking;
mod recording;
pub mod stored;
pub mod take;
