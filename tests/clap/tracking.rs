//! OSC on loopback, with no editor open.

use std::net::UdpSocket;
use std::time::{Duration, Instant};

use bsann_engine::Pose;
use rosc::{OscMessage, OscPacket, OscType};

use super::*;

/// Playing whole hops keeps a signal in step with the blocks of a fresh renderer, whose samples it
/// must equal exactly.
const HOP: usize = 512;

fn bind(port: u16) -> Option<UdpSocket> {
    UdpSocket::bind(("127.0.0.1", port)).ok()
}

/// The deadline only ends a failing test.
#[track_caller]
fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(
            started.elapsed() < Duration::from_secs(20),
            "it never happened"
        );
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn packet(address: &str, values: &[f32]) -> Vec<u8> {
    let args = values.iter().copied().map(OscType::Float).collect();
    rosc::encoder::encode(&OscPacket::Message(OscMessage {
        addr: address.to_owned(),
        args,
    }))
    .unwrap()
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
        let (mut host, ports) = (
            Host::running(ARRAY, 48_000.0),
            [0, 1].map(|_| free.next().unwrap()),
        );
        host.play(
            &[vec![0.0; HOP]],
            &[
                (0, "Listener 1 Port", ports[0].into()),
                (0, "Listener 2 Port", ports[1].into()),
            ],
            || 64,
        );
        Self {
            host,
            ports,
            sender: bind(0).unwrap(),
        }
    }

    fn set_source(&mut self, is_osc: bool) {
        self.host.play(
            &[vec![0.0; HOP]],
            &[(0, "Pose Source", is_osc.into())],
            || 64,
        );
    }

    fn send(&self, listener: usize, packet: &[u8]) {
        self.sender
            .send_to(packet, ("127.0.0.1", self.ports[listener]))
            .unwrap();
    }

    /// Whether, after just under a second to settle, the outputs are those for `poses`.
    fn settles_at(&mut self, poses: [Pose; 2]) -> bool {
        self.host.play(&[vec![0.0; 93 * HOP]], &[], || 128);
        let inputs = noise(1024);
        self.host.play(&inputs, &[], || 128) == feeds(poses, &inputs)
    }

    /// Sends `packets` again and again, since the port may not be open yet.
    #[track_caller]
    fn expect(&mut self, packets: &[(usize, Vec<u8>)], poses: [Pose; 2]) {
        wait_until(|| {
            packets
                .iter()
                .for_each(|(listener, packet)| self.send(*listener, packet));
            self.settles_at(poses)
        });
    }
}

#[test]
fn each_port_moves_its_listener_and_our_addresses_work_on_either() {
    let mut tracked = Tracked::new(21_000);
    tracked.set_source(true);
    let opentrack = [25.0f64, 0.0, 0.0, 10.0, 0.0, 0.0]
        .map(f64::to_ne_bytes)
        .concat();
    let moved = [
        Pose {
            yaw_deg: 15.0,
            ..Pose::SEATS[0]
        },
        Pose {
            yaw_deg: -10.0,
            ..Pose::at(0.25, -1.0)
        },
    ];
    tracked.expect(
        &[(0, packet("/ypr", &[15.0, 0.0, 0.0])), (1, opentrack)],
        moved,
    );
    let crossed = [
        (
            1,
            packet("/bsann/listener/1/pose", &[-0.7, -1.3, 0.1, 1.0, 2.0, 3.0]),
        ),
        (0, packet("/bsann/listener/2/xyz", &[0.6, -0.8, 0.0])),
    ];
    let poses = [
        Pose::from_array([-0.7, -1.3, 0.1, 1.0, 2.0, 3.0]),
        Pose {
            yaw_deg: -10.0,
            ..Pose::at(0.6, -0.8)
        },
    ];
    tracked.expect(&crossed, poses);

    // The trackers are silent now.
    tracked.host.activate(48_000.0);
    let inputs = noise(1024);
    assert!(tracked.host.play(&inputs, &[], || 128) == feeds(poses, &inputs));
    tracked.set_source(false);
    assert!(tracked.settles_at(Pose::SEATS));
}

#[test]
fn the_seat_is_saved_and_follows_the_parameters_only_on_recentre() {
    let (mut tracked, turned) = (Tracked::new(21_100), (0, packet("/yaw", &[20.0])));
    tracked.set_source(true);
    tracked
        .host
        .play(&[vec![0.0; HOP]], &[(0, "Listener 1 X", -0.25)], || 64);
    tracked.expect(
        std::slice::from_ref(&turned),
        [
            Pose {
                yaw_deg: 20.0,
                ..Pose::SEATS[0]
            },
            Pose::SEATS[1],
        ],
    );
    tracked.expect(
        &[(0, packet("/bsann/listener/1/recentre", &[]))],
        [Pose::at(-0.25, -1.0), Pose::SEATS[1]],
    );

    tracked
        .host
        .play(&[vec![0.0; HOP]], &[(0, "Listener 1 X", -0.75)], || 64);
    let state = tracked.host.save();
    tracked.host = Host::running(ARRAY, 48_000.0);
    tracked.host.load(&state);
    tracked.expect(&[turned], [Pose::at(-0.25, -1.0), Pose::SEATS[1]]);
}

#[test]
fn ports_open_only_for_osc_are_retried_when_busy_and_are_released() {
    let mut tracked = Tracked::new(21_200);
    std::thread::sleep(Duration::from_millis(200));
    let squatter =
        bind(tracked.ports[0]).expect("the port is closed while the source is automation");
    tracked.set_source(true);
    tracked.expect(
        &[(1, packet("/yaw", &[5.0]))],
        [
            Pose::SEATS[0],
            Pose {
                yaw_deg: 5.0,
                ..Pose::SEATS[1]
            },
        ],
    );
    drop(squatter);
    tracked.expect(
        &[(0, packet("/yaw", &[5.0]))],
        Pose::SEATS.map(|seat| Pose {
            yaw_deg: 5.0,
            ..seat
        }),
    );
    let ports = tracked.ports;
    assert!(ports.iter().all(|&port| bind(port).is_none()));
    drop(tracked);
    assert!(ports.iter().all(|&port| bind(port).is_some()));
}

#[test]
fn a_flood_of_good_and_bad_packets_leaves_the_audio_alone() {
    let (mut tracked, good) = (Tracked::new(21_300), packet("/yaw", &[5.0]));
    let poses = [
        Pose {
            yaw_deg: 5.0,
            ..Pose::SEATS[0]
        },
        Pose::SEATS[1],
    ];
    tracked.set_source(true);
    tracked.expect(&[(0, good.clone())], poses);
    tracked.host.activate(48_000.0);
    let (inputs, mut kinds) = (
        noise(48_000),
        [
            good,
            packet("/yaw", &[f32::NAN]),
            b"/xyz\0".to_vec(),
            vec![0x23; 9000],
        ]
        .into_iter()
        .cycle(),
    );
    // 14 packets a block is over 5,000 a second of audio.
    let outputs = tracked.host.play(&inputs, &[], || {
        kinds.by_ref().take(14).for_each(|packet| {
            _ = tracked
                .sender
                .send_to(&packet, ("127.0.0.1", tracked.ports[0]))
        });
        128
    });
    assert!(outputs == feeds(poses, &inputs));
}

/// Counted in samples, from the last block before the packet, with the packet given time to arrive.
#[test]
fn a_packet_changes_the_outputs_within_30_ms_wherever_it_falls() {
    let (mut tracked, inputs) = (Tracked::new(21_400), noise(6144));
    tracked.set_source(true);
    let mut slowest_samples = 0;
    for blocks_before in 16..20 {
        tracked.expect(
            &[(0, packet("/yaw", &[1.0]))],
            [
                Pose {
                    yaw_deg: 1.0,
                    ..Pose::SEATS[0]
                },
                Pose::SEATS[1],
            ],
        );
        let mut render = |is_moved: bool| {
            let mut block = 0;
            tracked.host.activate(48_000.0);
            tracked.host.play(&inputs, &[], || {
                if is_moved && block == blocks_before {
                    tracked
                        .sender
                        .send_to(&packet("/yaw", &[6.0]), ("127.0.0.1", tracked.ports[0]))
                        .unwrap();
                    std::thread::sleep(Duration::from_millis(300));
                }
                block += 1;
                128
            })
        };
        let (still, moved) = (render(false), render(true));
        let changed = (0..6144)
            .find(|&time| (0..24).any(|output| still[output][time] != moved[output][time]))
            .unwrap();
        slowest_samples = slowest_samples.max(changed - 128 * (blocks_before - 1));
    }
    println!("{:.1} ms", slowest_samples as f32 / 48.0);
    assert!(slowest_samples <= 30 * 48);
}
