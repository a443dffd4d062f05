//! The paper's metrics from the engine's real filters, in held-out simulated rooms.

mod closed_form;
mod evaluation;
mod measured;
mod placement;
mod scores;
mod simulator;
mod summary;

pub use closed_form::{ClosedForm, Method, ROBUST_POSES};
pub use evaluation::{Evaluation, check_channels};
pub use measured::Measured;
pub use placement::Placement;
pub use scores::Score;
pub use simulator::{Plant, Scene, Simulator, TRACKING_ERROR_DEG, TRACKING_ERROR_M};
pub use summary::{Design, METRICS, Row, Summary, model_rows};
