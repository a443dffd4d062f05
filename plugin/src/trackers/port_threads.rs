//! A thread for each listener's UDP port.
//!
//! The threads poll the parameters and the news for the host, because the audio thread, which
//! changes both, may not wake anyone.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use bsann_tracking::{Message, decode};
use nice_plug::nice_warn;

use super::PortState;
use crate::instance::Instance;

const POLL_INTERVAL: Duration = Duration::from_millis(30);
const RETRY_INTERVAL: Duration = Duration::from_secs(1);
/// Larger than any datagram, so that an oversized one is seen whole and counted.
const BUFFER_BYTES: usize = 1 << 16;

/// Dropping it closes the ports.
pub struct PortThreads {
    stop: Arc<AtomicBool>,
    threads: Vec<JoinHandle<()>>,
}

impl PortThreads {
    pub fn start(instance: &Arc<Instance>) -> Self {
        let stop = Arc::new(AtomicBool::new(false));
        let mut threads = Vec::new();
        for listener in 0..2 {
            let port = Port {
                instance: instance.clone(),
                listener,
                stop: stop.clone(),
            };
            let builder = thread::Builder::new().name(format!("bsann-port-{}", listener + 1));
            match builder.spawn(move || port.run()) {
                Ok(thread) => threads.push(thread),
                Err(fault) => instance.trackers.update_status(listener, |status| {
                    status.port = PortState::Failed(fault.to_string());
                }),
            }
        }
        Self { stop, threads }
    }
}

impl Drop for PortThreads {
    fn drop(&mut self) {
        self.stop.store(true, Relaxed);
        for thread in &self.threads {
            thread.thread().unpark();
        }
        for thread in self.threads.drain(..) {
            // A thread's panic has been logged, and must not reach the host.
            let _ = thread.join();
        }
    }
}

struct Port {
    instance: Arc<Instance>,
    listener: usize,
    stop: Arc<AtomicBool>,
}

impl Port {
    fn run(&self) {
        let mut buffer = vec![0; BUFFER_BYTES];
        let mut address = None;
        let mut socket = None;
        let mut next_try = Instant::now();
        while !self.stop.load(Relaxed) {
            let wanted = self.wanted_address();
            if wanted != address {
                address = wanted;
                socket = None;
                next_try = Instant::now();
                self.report(PortState::Closed);
            }
            if let Some(address) = address
                && socket.is_none()
                && Instant::now() >= next_try
            {
                socket = self.open(address);
                next_try = Instant::now() + RETRY_INTERVAL;
            }
            match &socket {
                Some(socket) => self.receive(socket, &mut buffer),
                None => thread::park_timeout(POLL_INTERVAL),
            }
            self.instance.notices.poll();
        }
    }

    /// `None` if this thread should have no port open.
    fn wanted_address(&self) -> Option<SocketAddr> {
        let parameters = &self.instance.parameters;
        let ports = [0, 1].map(|listener| parameters.listeners[listener].port.value() as u16);
        // If both listeners have one port, the first thread serves it.
        let is_served_by_first = self.listener == 1 && ports[0] == ports[1];
        if !parameters.is_tracked() || is_served_by_first {
            return None;
        }
        let interface = if parameters.accept_from_network.value() {
            Ipv4Addr::UNSPECIFIED
        } else {
            Ipv4Addr::LOCALHOST
        };
        Some(SocketAddr::from((interface, ports[self.listener])))
    }

    fn open(&self, address: SocketAddr) -> Option<UdpSocket> {
        let port = address.port();
        let socket = bind(address);
        let state = match &socket {
            Ok(_) => PortState::Listening(address),
            Err(fault) if fault.kind() == ErrorKind::AddrInUse => PortState::Failed(format!(
                "Port {port} is in use by another program or instance"
            )),
            Err(fault) => PortState::Failed(format!("Port {port} cannot be opened: {fault}")),
        };
        self.report(state);
        socket.ok()
    }

    fn report(&self, state: PortState) {
        let trackers = &self.instance.trackers;
        trackers.update_status(self.listener, |status| {
            // A busy port fails again every second, and is logged once.
            if let PortState::Failed(reason) = &state
                && state != status.port
            {
                nice_warn!("BSANN: {reason}");
            }
            status.port = state;
        });
        self.instance.repaint.request();
    }

    /// Waits for one datagram, for at most `POLL_INTERVAL`.
    fn receive(&self, socket: &UdpSocket, buffer: &mut [u8]) {
        match socket.recv(buffer) {
            Ok(length) => self.handle_datagram(&buffer[..length]),
            Err(fault) if matches!(fault.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {}
            // Any other fault may come again at once, and the thread must not spin.
            Err(_) => thread::park_timeout(POLL_INTERVAL),
        }
    }

    fn handle_datagram(&self, datagram: &[u8]) {
        let trackers = &self.instance.trackers;
        match decode(datagram) {
            Ok(messages) => {
                for message in messages {
                    self.handle_message(message);
                }
            }
            Err(fault) => trackers.update_status(self.listener, |status| {
                status.dropped_packets += 1;
                status.last_not_understood = Some(fault.to_string());
            }),
        }
        self.instance.repaint.request();
    }

    fn handle_message(&self, message: Message) {
        let trackers = &self.instance.trackers;
        match message {
            Message::Reading(reading) => trackers.offer(&reading, self.listener),
            Message::Recentre { listener } => self.instance.recentre(listener),
            Message::Lost(body) => trackers.lose(&body),
            Message::Unknown { address } => trackers.update_status(self.listener, |status| {
                status.last_not_understood = Some(address);
            }),
        }
    }
}

fn bind(address: SocketAddr) -> io::Result<UdpSocket> {
    let socket = UdpSocket::bind(address)?;
    socket.set_read_timeout(Some(POLL_INTERVAL))?;
    Ok(socket)
}
