//! OSC on loopback, with no editor open.

use std::net::UdpSocket;
use std::thread::sleep;
use std::time::{Duration, Instant};

use bsann_engine::Pose;
use rosc::{OscMessage, OscPacket, OscType};

use crate::expected::feeds;
use crate::host::{ARRAY, Host};
use crate::signals::{HOP, SETTLING_SAMPLES, noise, silence};

const LOOPBACK: &str = "127.0.0.1";

fn bind(port: u16) -> Option<UdpSocket> {
    UdpSocket::bind((LOOPBACK, port)).ok()
}

fn packet(address: &str, values: &[f32]) -> Vec<u8> {
    let message = OscMessage {
        addr: address.to_owned(),
        args: values.iter().copied().map(OscType::Float).collect(),
    };
    rosc::encoder::encode(&OscPacket::Message(message)).unwrap()
}

pub fn free_port() -> u16 {
    bind(0).unwrap().local_addr().unwrap().port()
}

/// The deadline only ends a failing test.
pub fn recentre_until(port: u16, mut is_done: impl FnMut() -> bool) {
    let sender = bind(0).unwrap();
    wait_for(|| {
        // Windows reports an earlier packet to a closed port as a fault.
        let _ = sender.send_to(&packet("/bsann/listener/1/recentre", &[]), (LOOPBACK, port));
        is_done().then_some(())
    });
}

/// For what the plugin's own threads do. The deadline only ends a failing test.
pub fn wait_for<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(started.elapsed() < Duration::from_secs(20));
        sleep(Duration::from_millis(10));
    }
}

fn turned(pose: Pose, yaw_deg: f32) -> Pose {
    Pose { yaw_deg, ..pose }
}

/// Both listeners at their seats, each with a yaw.
fn seated(yaws_deg: [f32; 2]) -> [Pose; 2] {
    [0, 1].map(|listener| turned(Pose::SEATS[listener], yaws_deg[listener]))
}

struct Tracked {
    host: Host,
    ports: [u16; 2],
    sender: UdpSocket,
}

impl Tracked {
    /// Each test has ports of its own, below those that the system hands out.
    fn new(first_port: u16) -> Self {
        let mut free = (first_port..first_port + 50).filter(|&port| bind(port).is_some());
        let mut host = Host::running(ARRAY, 48_000.0);
        let ports = [free.next().unwrap(), free.next().unwrap()];
        let changes = [
            (0, "Listener 1 Port", ports[0].into()),
            (0, "Listener 2 Port", ports[1].into()),
        ];
        host.play(&silence(HOP), &changes, || 64);
        Self {
            host,
            ports,
            sender: bind(0).unwrap(),
        }
    }

    fn set(&mut self, name: &str, value: f32) {
        self.host.play(&silence(HOP), &[(0, name, value)], || 64);
    }

    fn set_source(&mut self, is_osc: bool) {
        self.set("Pose Source", is_osc.into());
    }

    /// Whether, once all has settled, the outputs are exactly those for `poses`.
    fn settles_at(&mut self, poses: [Pose; 2]) -> bool {
        self.host.play(&silence(SETTLING_SAMPLES), &[], || 128);
        let inputs = noise(1024);
        self.host.play(&inputs, &[], || 128) == feeds(poses, &inputs)
    }

    /// Sends each packet to its listener's port again and again, since the port may not be open
    /// yet. The deadline only ends a failing test.
    #[track_caller]
    fn expect(&mut self, packets: &[(usize, &[u8])], poses: [Pose; 2]) {
        let deadline = Instant::now() + Duration::from_secs(20);
        loop {
            for &(listener, packet) in packets {
                let address = (LOOPBACK, self.ports[listener]);
                self.sender.send_to(packet, address).unwrap();
            }
            if self.settles_at(poses) {
                return;
            }
            assert!(Instant::now() < deadline, "it never happened");
            sleep(Duration::from_millis(5));
        }
    }
}

#[test]
fn each_port_moves_its_listener_and_our_addresses_work_on_either() {
    let mut tracked = Tracked::new(21_000);
    tracked.set_source(true);
    let sparta = packet("/ypr", &[15.0, 0.0, 0.0]);
    let opentrack = [25.0f64, 0.0, 0.0, 10.0, 0.0, 0.0];
    let opentrack = opentrack.map(f64::to_ne_bytes).concat();
    let poses = [
        turned(Pose::SEATS[0], 15.0),
        turned(Pose::at(0.25, -1.0), -10.0),
    ];
    tracked.expect(&[(0, &sparta), (1, &opentrack)], poses);

    let for_first = packet("/bsann/listener/1/pose", &[-0.7, -1.3, 0.1, 1.0, 2.0, 3.0]);
    let for_second = packet("/bsann/listener/2/xyz", &[0.6, -0.8, 0.0]);
    let poses = [
        Pose::from_array([-0.7, -1.3, 0.1, 1.0, 2.0, 3.0]),
        turned(Pose::at(0.6, -0.8), -10.0),
    ];
    tracked.expect(&[(1, &for_first), (0, &for_second)], poses);

    // The trackers are silent now.
    tracked.host.activate(48_000.0);
    let inputs = noise(1024);
    assert!(tracked.host.play(&inputs, &[], || 128) == feeds(poses, &inputs));
    tracked.set_source(false);
    assert!(tracked.settles_at(Pose::SEATS));
}

#[test]
fn the_seat_is_saved_and_follows_the_parameters_only_on_recentre() {
    let turn = packet("/yaw", &[20.0]);
    let recentre = packet("/bsann/listener/1/recentre", &[]);
    let new_seats = [Pose::at(-0.25, -1.0), Pose::SEATS[1]];
    let mut tracked = Tracked::new(21_100);
    tracked.set_source(true);
    tracked.set("Listener 1 X", -0.25);
    tracked.expect(&[(0, &turn)], seated([20.0, 0.0]));
    tracked.expect(&[(0, &recentre)], new_seats);

    tracked.set("Listener 1 X", -0.75);
    let state = tracked.host.save();
    tracked.host = Host::running(ARRAY, 48_000.0);
    tracked.host.load(&state);
    tracked.expect(&[(0, &turn)], new_seats);
}

#[test]
fn ports_open_only_for_osc_are_retried_when_busy_and_are_released() {
    let turn = packet("/yaw", &[5.0]);
    let mut tracked = Tracked::new(21_200);
    let ports = tracked.ports;
    sleep(Duration::from_millis(200));
    let other_program = bind(ports[0]).expect("the port is closed while the source is automation");
    tracked.set_source(true);
    tracked.expect(&[(1, &turn)], seated([0.0, 5.0]));
    drop(other_program);
    tracked.expect(&[(0, &turn)], seated([5.0, 5.0]));

    assert!(ports.iter().all(|&port| bind(port).is_none()));
    drop(tracked);
    assert!(ports.iter().all(|&port| bind(port).is_some()));
}

#[test]
fn a_flood_of_good_and_bad_packets_leaves_the_audio_alone() {
    let good = packet("/yaw", &[5.0]);
    let poses = seated([5.0, 0.0]);
    let mut tracked = Tracked::new(21_300);
    tracked.set_source(true);
    tracked.expect(&[(0, &good)], poses);
    tracked.host.activate(48_000.0);

    let kinds = [
        good,
        packet("/yaw", &[f32::NAN]),
        b"/xyz\0".to_vec(),
        vec![0x23; 9000],
    ];
    let mut flood = kinds.iter().cycle();
    let address = (LOOPBACK, tracked.ports[0]);
    let inputs = noise(48_000);
    let outputs = tracked.host.play(&inputs, &[], || {
        // 14 packets a block is over 5,000 a second of audio.
        for packet in flood.by_ref().take(14) {
            // The system may refuse some of a flood.
            let _ = tracked.sender.send_to(packet, address);
        }
        128
    });
    assert!(outputs == feeds(poses, &inputs));
}

/// Counted in samples, from the last block before the packet, with the packet given time to arrive.
#[test]
fn a_packet_changes_the_outputs_within_30_ms_wherever_it_falls() {
    let inputs = noise(6144);
    let mut tracked = Tracked::new(21_400);
    tracked.set_source(true);
    let address = (LOOPBACK, tracked.ports[0]);
    let turn = packet("/yaw", &[6.0]);
    let mut slowest_samples = 0;
    for blocks_before in 16..20 {
        tracked.expect(&[(0, &packet("/yaw", &[1.0]))], seated([1.0, 0.0]));
        tracked.host.activate(48_000.0);
        let still = tracked.host.play(&inputs, &[], || 128);

        let mut block = 0;
        tracked.host.activate(48_000.0);
        let moved = tracked.host.play(&inputs, &[], || {
            if block == blocks_before {
                tracked.sender.send_to(&turn, address).unwrap();
                sleep(Duration::from_millis(300));
            }
            block += 1;
            128
        });

        let differs =
            |time: usize| (0..24).any(|output| still[output][time] != moved[output][time]);
        let first_change = (0..6144).find(|&time| differs(time)).unwrap();
        slowest_samples = slowest_samples.max(first_change - 128 * (blocks_before - 1));
    }
    println!("{:.1} ms", slowest_samples as f32 / 48.0);
    assert!(slowest_samples <= 30 * 48);
}
