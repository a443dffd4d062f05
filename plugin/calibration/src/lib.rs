//! From takes with a microphone to a model that knows its array and its room, with no training.
//!
//! 1. A [`Sweep`] is played and recorded. That, or another program's impulse responses, makes a
//!    [`Take`].
//! 2. [`calibrate`] fits the array and the room to some takes, and gives a whole new model.
//! 3. A [`CalibratedPrediction`] says what to expect of it, and a [`Scorer`] what any model does on
//!    ear takes.
//!
//! It knows no hosts or windows, and nothing here is for the audio thread.
//!
//! **Not stable:** this crate serves the workspace, and may change in any release.

mod array;
mod calibrate;
mod channels;
mod coverage;
mod cross_validation;
mod decay;
mod echo;
mod equaliser;
mod fault;
mod impulses;
mod level_test;
mod levels;
mod miking;
mod near_seats;
mod passband;
mod prediction;
mod recording;
mod reflections;
mod room_predictor;
mod scoring;
mod signal;
mod stored;
mod subwoofers;
mod sweep;
mod take;
mod tone;
mod tone_words;
mod words;

pub use array::{DriverFinding, has_few_drivers, misplaced_heads};
pub use bsann_dsp::Audio;
pub use calibrate::{Calibrated, calibrate};
pub use coverage::CoverageMap;
pub use cross_validation::ValidatedOctave;
pub use decay::Decay;
pub use fault::{MOST_TAKES, Refusal, Rejected, TakeFault};
pub use level_test::{LevelTest, LevelVerdict, LoopVerdict};
pub use miking::Miking;
pub use prediction::{CalibratedPrediction, Comparison};

pub use room_predictor::RoomPredictor;
pub use scoring::Scorer;
pub use stored::{PoseRow, Rows, TakePoses, audio_files, impulse_files, read_audio};
pub use sweep::{Chirp, Sweep};
pub use take::{LONGEST_TAKE_S, TAKE_RATES_HZ, Take};
pub use tone::Tone;
