//! The command line. Each command has one file, with its flags and what it prints.

pub mod rig;
