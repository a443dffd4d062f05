//! `track`, from one copy of the tool to another over loopback.

use std::io::{BufRead, BufReader};
use std::net::UdpSocket;
use std::process::Stdio;

use bsann_tracking::{Message, decode};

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

#[test]
fn track_sways_around_the_seats_of_its_model() {
    let folder = Folder::new();
    folder.run("rig new --count 4 --listeners 1 --distance 0.55 --out desk.toml");
    folder.run("train --rig desk.toml --steps 2 --out desk");
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = socket.local_addr().unwrap().port();
    folder.run(&format!("track --model desk --seconds 0 --port {port}"));
    let mut packet = [0; 200];
    let length = socket.recv(&mut packet).unwrap();
    let [Message::Reading(reading)] = &decode(&packet[..length]).unwrap()[..] else {
        panic!("no reading");
    };
    assert_eq!(reading.axes[..2], [Some(0.0), Some(-0.55)]);
}
