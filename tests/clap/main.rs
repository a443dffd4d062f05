//! The CLAP plugin inside clack-host.

mod allocations;
mod audio;
mod classes;
mod expected;
mod host;
mod models;
mod signals;
mod state;
mod threads;
mod tracking;

use std::hint::black_box;

use allocations::allocates_or_frees;

#[test]
fn the_hosts_would_notice_an_allocation_or_a_free() {
    let mut boxed = None;
    assert!(allocates_or_frees(|| boxed = black_box(Some(Box::new(1)))));
    assert!(allocates_or_frees(|| drop(black_box(boxed))));
    assert!(!allocates_or_frees(|| {}));
}
