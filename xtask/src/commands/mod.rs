//! The command line. Each command has one file, with its flags and what it prints.

pub mod bench;
pub mod bundle;
pub mod export;
pub mod flags;
pub mod inspect;
pub mod render;
pub mod rig;
pub mod track;
