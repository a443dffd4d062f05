//! `track`, from one copy of the tool to another over loopback.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::folder::Folder;

#[test]
fn track_replays_a_table_to_a_listener_that_prints_it() {
    let folder = Folder::new();
    folder.write("poses.csv", "time,x2,yaw2\n0,0.25,-10\n");
    let mut receiver = folder
        .command("track --listen --port 0 --seconds 20")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut messages = BufReader::new(receiver.stderr.take().unwrap()).lines();
    let printed = BufReader::new(receiver.stdout.take().unwrap()).lines();
    // Its first message ends with the port that the system chose.
    let greeting = messages.next().unwrap().unwrap();
    let port = greeting.rsplit(':').next().unwrap();

    folder.run(&format!("track --poses poses.csv --port {port}"));
    // For each listener, what was sent and how it is read.
    let lines: Vec<String> = printed.take(4).map(Result::unwrap).collect();
    receiver.kill().unwrap();
    receiver.wait().unwrap();

    assert!(lines[2].contains("/bsann/listener/2/pose"), "{lines:?}");
    let reading = "listener 2, from the array: x 0.250, y -1.000, z 0.000, yaw -10.000";
    assert!(lines[3].contains(reading), "{lines:?}");
}
