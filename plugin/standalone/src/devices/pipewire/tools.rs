//! Runs PipeWire's own programs. No shell is involved, so names reach them as they are.

use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

/// They take milliseconds, unless the server hangs.
const LONGEST_RUN: Duration = Duration::from_secs(3);
const POLL_INTERVAL: Duration = Duration::from_millis(2);

/// It is killed when it is dropped, or when the thread that started it ends.
pub struct Running(pub Child);

impl Running {
    pub fn start(program: &str, arguments: &[&str], output: Stdio) -> Result<Self> {
        let mut command = Command::new(program);
        command.args(arguments).stdin(Stdio::null());
        command.stdout(output).stderr(Stdio::null());
        end_with_this_thread(&mut command);
        let child = command.spawn();
        Ok(Self(child.with_context(|| {
            format!("cannot run PipeWire's {program}: install its tools")
        })?))
    }

    /// Its status is passed over, since some give 0 for a failure. The graph shows what it did.
    pub fn finish(mut self) -> Result<()> {
        let start = Instant::now();
        while self.0.try_wait()?.is_none() {
            if start.elapsed() > LONGEST_RUN {
                bail!("PipeWire does not answer");
            }
            thread::sleep(POLL_INTERVAL);
        }
        Ok(())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // Both fail only if it has ended already.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub fn run(program: &str, arguments: &[&str]) -> Result<()> {
    Running::start(program, arguments, Stdio::null())?.finish()
}

#[cfg(target_os = "linux")]
fn end_with_this_thread(command: &mut Command) {
    use std::os::unix::process::CommandExt;

    // SAFETY: between the fork and the exec it makes one system call, and takes no lock.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            Ok(())
        });
    }
}

#[cfg(not(target_os = "linux"))]
fn end_with_this_thread(_: &mut Command) {}
