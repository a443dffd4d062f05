//! One line for each event, on standard output.

use std::io::{self, Write};
use std::time::SystemTime;

/// With the time in front.
pub fn log(event: &str) {
    let time = humantime::format_rfc3339_seconds(SystemTime::now());
    // Devices' names may hold anything.
    let event = event.replace(char::is_control, " ");
    // A closed pipe must not end the sound.
    let _ = writeln!(io::stdout(), "{time} {event}");
}
