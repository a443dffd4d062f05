//! The tool as users run it.

mod audition;
mod calibrate;
mod camera;
mod demo;
mod evaluate;
mod failures;
mod faults;
mod folder;
mod inspect;
mod outputs;
mod render;
mod signals;
mod track;
mod train;
