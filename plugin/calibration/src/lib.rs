//! From takes with a microphone to a model that knows its array and its room, with no training.
//!
//! 1. `stimulus`: a [`Sweep`] is played and recorded.
//! 2. `takes`: that recording, or another program's impulse responses, makes a [`Take`].
//! 3. [`calibrate`] fits the `array`, its `subwoofers` and the `room` to some takes, and gives a
//!    whole new model. The `equaliser` sets its tone.
//! 4. `ears`: a [`CalibratedPrediction`] says what to expect of that model, and a [`Scorer`] what
//!    any model does on ear takes.
//! 5. `words` and `tone_words` tell the user.
//!
//! It knows no hosts or windows, and nothing here is for the audio thread.
//!
//! **Not stable:** this crate serves the workspace, and may change in any release.

mod array;
mod calibrate;
mod channels;
mod ears;
mod equaliser;
mod fault;
mod prediction;
mod room;
mod signal;
mod stimulus;
mod subwoofers;
mod takes;
mod tone_words;
mod words;

pub use array::{DriverFinding, has_few_drivers, misplaced_heads};
pub use bsann_dsp::Audio;
pub use calibrate::{Calibrated, calibrate};
pub use fault::{MOST_TAKES, Refusal, Rejected, TakeFault};
pub use prediction::{CalibratedPrediction, Comparison};
pub use room::coverage::CoverageMap;
pub use room::cross_validation::ValidatedOctave;
pub use room::decay::Decay;
pub use stimulus::level_test::{LevelTest, LevelVerdict, LoopVerdict};
pub use takes::miking::Miking;

pub use ears::room_predictor::RoomPredictor;
pub use ears::scoring::Scorer;
pub use ears::tone::Tone;
pub use stimulus::sweep::{Chirp, Sweep};
pub use takes::stored::{PoseRow, Rows, TakePoses, audio_files, impulse_files, read_audio};
pub use takes::take::{LONGEST_TAKE_S, TAKE_RATES_HZ, Take};
