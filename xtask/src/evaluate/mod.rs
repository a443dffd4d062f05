//! The paper's metrics from the engine's real filters, in held-out simulated rooms.

mod badly_built;
mod case;
mod closed_form;
mod evaluation;
mod held_out;
mod improvements;
mod measured;
mod on_site;
mod prediction;
mod scene;
mod scores;

mod summary;
mod trade_off;

pub use badly_built::{BadlyBuilt, Procedure};
pub use case::Case;
pub use closed_form::{ClosedForm, Method, ROBUST_POSES};
pub use evaluation::{Evaluation, check_channels};
pub use held_out::Conditions;
pub use improvements::{Improvement, improvements};
pub use measured::Measured;
pub use on_site::{isolation_at, on_site};
pub use prediction::{predict, predict_curves};
pub use scene::{Scene, TRACKING_ERROR_DEG, TRACKING_ERROR_M};

pub use summary::{Design, METRICS, Row, Summary, json_figure, model_rows};
pub use trade_off::{Point, TradeOff};
