//! The check that both hosts put around each call on the audio thread.

/// Only the calling thread is watched.
pub fn allocates_or_frees(work: impl FnOnce()) -> bool {
    let counts = allocation_counter::measure(work);
    let has_allocated = counts.count_total > 0;
    let has_freed = counts.count_current < 0;
    has_allocated || has_freed
}
