//! Moves a state between a host's stream and the framework, which is given it whole.

use std::io::{self, Read, Write};

use crate::instance::Instance;

/// Twice the largest model, which is stored as text.
const MOST_STATE_BYTES: u64 = 256 << 20;

/// A state that has bytes but cannot be read mutes the plugin. An empty one only means that there
/// is none.
pub fn load(instance: &Instance, stream: impl Read, restore: impl FnOnce(&[u8]) -> bool) -> bool {
    let mut bytes = Vec::new();
    // Some hosts report the end of a stream as a fault. The bytes show whether they are whole.
    let _ = stream.take(MOST_STATE_BYTES).read_to_end(&mut bytes);
    if bytes.is_empty() {
        return false;
    }
    let is_loaded = restore(&bytes);
    if !is_loaded {
        instance.mute_for_damaged_state(&bytes);
    }
    instance.notices.deliver();
    is_loaded
}

pub fn save(
    instance: &Instance,
    mut stream: impl Write,
    serialize: impl FnOnce() -> Option<Vec<u8>>,
) -> bool {
    let bytes = instance.damaged_state().or_else(serialize);
    bytes.is_some_and(|bytes| stream.write_all(&bytes).is_ok())
}

/// From the count that a host's stream returns, which is negative for a fault.
pub fn moved_bytes(count: i64, asked: usize) -> io::Result<usize> {
    let count = usize::try_from(count).ok().filter(|&count| count <= asked);
    count.ok_or(io::ErrorKind::Other.into())
}
