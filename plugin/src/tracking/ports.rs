//! A thread for each listener's UDP port.
//!
//! The threads poll the parameters, because the audio thread, which changes them, may not wake
//! anyone.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use bsann_tracking::Message;

use super::PortState;
use crate::instance::Instance;

const POLL_INTERVAL: Duration = Duration::from_millis(30);
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

/// Dropping it closes the ports.
pub struct PortThreads {
    stop: Arc<AtomicBool>,
    threads: Vec<JoinHandle<()>>,
}

impl PortThreads {
    pub fn start(instance: &Arc<Instance>) -> Self {
        let stop = Arc::new(AtomicBool::new(false));
        let spawn = |listener: usize| {
            let (port, stop) = (
                Port {
                    instance: instance.clone(),
                    listener,
                },
                stop.clone(),
            );
            let thread = std::thread::Builder::new()
                .name(format!("bsann-port-{}", listener + 1))
                .spawn(move || port.run(&stop));
            let report = |fault: &std::io::Error| {
                instance.trackers.report(listener, |status| {
                    status.port = PortState::Failed(fault.to_string())
                })
            };
            thread.inspect_err(report).ok()
        };
        Self {
            threads: (0..2).filter_map(spawn).collect(),
            stop,
        }
    }
}

impl Drop for PortThreads {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        self.threads
            .iter()
            .for_each(|thread| thread.thread().unpark());
        self.threads
            .drain(..)
            .for_each(|thread| drop(thread.join()));
    }
}

struct Port {
    instance: Arc<Instance>,
    listener: usize,
}

impl Port {
    fn run(&self, stop: &AtomicBool) {
        // Larger than any datagram, so that an oversized one is seen whole and counted.
        let mut buffer = vec![0; 1 << 16];
        let (mut address, mut socket, mut next_try) = (None, None, Instant::now());
        while !stop.load(Ordering::Relaxed) {
            if self.wanted_address() != address {
                (address, socket, next_try) = (self.wanted_address(), None, Instant::now());
                self.show(PortState::Closed);
            }
            if let Some(address) =
                address.filter(|_| socket.is_none() && Instant::now() >= next_try)
            {
                (socket, next_try) = (self.open(address), Instant::now() + RETRY_INTERVAL);
            }
            match socket.as_ref().map(|socket| socket.recv(&mut buffer)) {
                Some(Ok(length)) => self.receive(&buffer[..length]),
                Some(Err(fault))
                    if matches!(
                        fault.kind(),
                        std::io::ErrorKind::WouldBlock | std::io::ErrorKind::TimedOut
                    ) => {}
                _ => std::thread::park_timeout(POLL_INTERVAL),
            }
        }
    }

    /// If both listeners have one port, the first thread serves it.
    fn wanted_address(&self) -> Option<SocketAddr> {
        let parameters = &self.instance.parameters;
        let ports = parameters
            .listeners
            .each_ref()
            .map(|listener| listener.port.value() as u16);
        let host = if parameters.accept_from_network.value() {
            Ipv4Addr::UNSPECIFIED
        } else {
            Ipv4Addr::LOCALHOST
        };
        (parameters.is_tracked() && (self.listener == 0 || ports[0] != ports[1]))
            .then(|| (host, ports[self.listener]).into())
    }

    fn open(&self, address: SocketAddr) -> Option<UdpSocket> {
        let socket = UdpSocket::bind(address).and_then(|socket| {
            socket
                .set_read_timeout(Some(POLL_INTERVAL))
                .map(|()| socket)
        });
        self.show(match &socket {
            Ok(_) => PortState::Listening(address),
            Err(fault) if fault.kind() == std::io::ErrorKind::AddrInUse => {
                PortState::Failed(format!(
                    "Port {} is in use by another program or instance",
                    address.port()
                ))
            }
            Err(fault) => {
                PortState::Failed(format!("Port {} cannot be opened: {fault}", address.port()))
            }
        });
        socket.ok()
    }

    fn show(&self, state: PortState) {
        self.instance.trackers.report(self.listener, |status| {
            if let (PortState::Failed(reason), true) = (&state, state != status.port) {
                nice_plug::nice_warn!("BSANN: {reason}");
            }
            status.port = state;
        });
        self.instance.repaint.request_repaint();
    }

    fn receive(&self, datagram: &[u8]) {
        let trackers = &self.instance.trackers;
        match bsann_tracking::decode(datagram) {
            Ok(messages) => messages.into_iter().for_each(|message| match message {
                Message::Reading(reading) => trackers.take(&reading, self.listener),
                Message::Recentre { listener } => self.instance.recentre(listener),
                Message::Unknown { address } => trackers.report(self.listener, |status| {
                    status.last_not_understood = Some(address)
                }),
            }),
            Err(fault) => trackers.report(self.listener, |status| {
                status.dropped_packets += 1;
                status.last_not_understood = Some(fault.to_string());
            }),
        }
        self.instance.repaint.request_repaint();
    }
}
