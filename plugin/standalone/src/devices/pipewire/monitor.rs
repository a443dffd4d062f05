//! Keeps a copy of PipeWire's graph up to date, from the output of `pw-dump --monitor`.

use std::io::{BufRead, BufReader};
use std::process::{ChildStdout, Stdio};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use parking_lot::{Mutex, MutexGuard};
use serde_json::Value;

use super::graph::Graph;
use super::tools::Running;

const LONGEST_WAIT: Duration = Duration::from_secs(3);
const POLL_INTERVAL: Duration = Duration::from_millis(10);

#[derive(Default)]
struct Mirror {
    graph: Mutex<Graph>,
    /// How many dumps have been read.
    revision: AtomicU64,
    has_ended: AtomicBool,
}

/// Dropping it ends the process, and so the thread that reads it.
pub struct Monitor {
    mirror: Arc<Mirror>,
    _dump: Running,
}

impl Monitor {
    /// Returns once it has the whole graph.
    pub fn start() -> Result<Self> {
        let mut dump = Running::start("pw-dump", &["--monitor", "--no-colors"], Stdio::piped())?;
        let output = dump.0.stdout.take().context("pw-dump has no output")?;
        let mirror = Arc::<Mirror>::default();
        let written = mirror.clone();
        thread::Builder::new()
            .name("bsann-graph".to_owned())
            .spawn(move || read(output, &written))?;
        let monitor = Self {
            mirror,
            _dump: dump,
        };
        let has_dump = monitor.wait_until(|_| monitor.revision() > 0);
        ensure!(has_dump, "no PipeWire server is running");
        Ok(monitor)
    }

    /// No update comes while it is held.
    pub fn graph(&self) -> MutexGuard<'_, Graph> {
        self.mirror.graph.lock()
    }

    pub fn revision(&self) -> u64 {
        self.mirror.revision.load(SeqCst)
    }

    pub fn has_ended(&self) -> bool {
        self.mirror.has_ended.load(SeqCst)
    }

    /// Returns whether that came true within a few seconds.
    pub fn wait_until(&self, is_done: impl Fn(&Graph) -> bool) -> bool {
        let start = Instant::now();
        while !is_done(&self.graph()) {
            if self.has_ended() || start.elapsed() > LONGEST_WAIT {
                return false;
            }
            thread::sleep(POLL_INTERVAL);
        }
        true
    }
}

/// Each dump is a JSON array whose closing bracket has a line of its own. Splitting there lets one
/// that cannot be read spoil no other.
fn read(output: ChildStdout, mirror: &Mirror) {
    let mut text = String::new();
    for line in BufReader::new(output).split(b'\n').map_while(Result::ok) {
        // Players give their streams any names.
        text += &String::from_utf8_lossy(&line);
        if line != b"]" {
            continue;
        }
        let objects: Vec<Value> = serde_json::from_str(&text).unwrap_or_default();
        text.clear();
        let mut graph = mirror.graph.lock();
        objects.into_iter().for_each(|object| graph.update(object));
        mirror.revision.fetch_add(1, SeqCst);
    }
    mirror.has_ended.store(true, SeqCst);
}
