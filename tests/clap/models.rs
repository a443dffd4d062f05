//! Model files, and how a project holds one.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::Value;

pub const BAR_MODEL: &[u8] = include_bytes!("../../trained-models/bar8.safetensors");
pub const STEERED_V1_MODEL: &[u8] =
    include_bytes!("../../plugin/engine/tests/fixtures/steered-v1.safetensors");

/// `state` is the JSON that both formats save.
pub fn put_model(state: &mut Value, model: &[u8]) {
    state["fields"]["model"] = BASE64_STANDARD.encode(model).into();
}
pub const CALIBRATED_MODEL: &[u8] =
    include_bytes!("../../plugin/engine/tests/fixtures/calibrated-v2.safetensors");
