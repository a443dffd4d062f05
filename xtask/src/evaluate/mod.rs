//! The paper's metrics from the engine's real filters, in held-out simulated rooms.

mod badly_built;
mod build_errors;
mod closed_form;
mod evaluation;
mod forecast;
mod held_out;
mod improvements;
mod measured;
mod measured_head;
mod placement;
mod scores;
mod separation;
mod simulator;
mod summary;
mod trade_off;

pub use badly_built::BadlyBuilt;
pub use closed_form::{ClosedForm, Method, ROBUST_POSES};
pub use evaluation::{Evaluation, check_channels};
pub use forecast::forecast;
pub use held_out::Conditions;
pub use improvements::{Improvement, improvements};
pub use measured::Measured;
pub use measured_head::MeasuredHead;
pub use placement::Placement;
pub use scores::Score;
pub use separation::Separation;
pub use simulator::{Plant, Scene, Simulator, TRACKING_ERROR_DEG, TRACKING_ERROR_M};
pub use summary::{Design, METRICS, Row, Summary, model_rows};
pub use trade_off::TradeOff;
