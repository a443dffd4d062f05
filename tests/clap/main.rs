//! The plugin inside hosts that link it in: clack-host for CLAP, and a bare one for VST3.
//!
//! Both formats are in one test program, since each program takes long to link.

mod allocations;
mod audio;
mod calibrated;
mod classes;
mod contracts;
mod expected;
mod handlers;
mod host;
mod models;
mod signals;
mod state;
mod threads;
mod tracking;
#[path = "../vst3/mod.rs"]
mod vst3;

use std::hint::black_box;

use allocations::allocates_or_frees;

#[test]
fn the_hosts_would_notice_an_allocation_or_a_free() {
    let mut boxed = None;
    assert!(allocates_or_frees(|| boxed = black_box(Some(Box::new(1)))));
    assert!(allocates_or_frees(|| drop(black_box(boxed))));
    assert!(!allocates_or_frees(|| {}));
}
