//! The VST3 plugins. Each has our buses and `process`, and the framework's wrapper for all else.
#![allow(non_snake_case, reason = "the format fixes the names")]
#![allow(
    clippy::unnecessary_cast,
    reason = "the bindings' constants have other types on other systems"
)]

mod arrangements;
mod automation;
mod factory;
mod layer;
mod process;
mod streams;
#[cfg(test)]
mod tests;
mod ui_timer;

pub use factory::GetPluginFactory;
