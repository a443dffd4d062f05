//! Finds the tool, and runs it as a child process. `bsann_rig::job` has the protocol.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::{env, thread};

use anyhow::{Context, Result, anyhow, bail, ensure};
use bsann_engine::unstable::MOST_MODEL_BYTES;
use bsann_rig::job::{COMMAND, GREETING, Reply, Request};
use parking_lot::Mutex;

const PATH_VARIABLE: &str = "BSANN_TOOL";
const CURE: &str = "Install BSANN again, with all of its files";

/// Where the tool should be: in the bundle's resources, or else beside the plugin's one file.
pub fn usual_path() -> PathBuf {
    path_beside(process_path::get_dylib_path().unwrap_or_default())
}

/// `library` is the file that this code was loaded from.
pub fn path_beside(library: PathBuf) -> PathBuf {
    if let Some(path) = env::var_os(PATH_VARIABLE) {
        return path.into();
    }
    let name = format!("bsann{}", env::consts::EXE_SUFFIX);
    // Never a bare name, which the system would look for in its own folders.
    let library = std::path::absolute(library).unwrap_or_else(|_| PathBuf::from("/"));
    match library.ancestors().nth(2) {
        Some(contents) if contents.ends_with("Contents") => contents.join("Resources").join(name),
        _ => library.with_file_name(name),
    }
}

/// A request, and what the tool is started with.
pub struct Job {
    pub tool: PathBuf,
    pub request: Request,
    pub file: Option<PathBuf>,
}

/// The last reply, and the file that followed it, if one did.
pub struct Answer {
    pub reply: Reply,
    pub bytes: Vec<u8>,
}

/// One run of the tool, which any thread may end.
#[derive(Default)]
pub struct Process(Mutex<ProcessState>);

#[derive(Default)]
struct ProcessState {
    child: Option<Child>,
    is_cancelled: bool,
}

impl Process {
    pub fn cancel(&self) {
        let mut state = self.0.lock();
        state.is_cancelled = true;
        if let Some(child) = &mut state.child {
            // It may have ended by itself.
            let _ = child.kill();
        }
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.lock().is_cancelled
    }

    /// Returns once the child is gone. `progress` is told the share that is done.
    pub fn run(&self, job: &Job, progress: &dyn Fn(f32)) -> Result<Answer> {
        let line = serde_json::to_string(&job.request)? + "\n";
        // We hold the reading end too: a write to a pipe with no reader would kill the host.
        let (mut unread, mut input) = io::pipe()?;
        let output = self.start(job, unread.try_clone()?.into())?;
        let (done, wait_until_done) = mpsc::channel::<()>();
        thread::scope(|scope| {
            let writer = thread::Builder::new().spawn_scoped(scope, move || {
                let _ = input.write_all(line.as_bytes());
                // The tool ends when its input closes.
                let _ = wait_until_done.recv();
            });
            let answer = match writer {
                Ok(_) => read_answer(&job.tool, BufReader::new(output), progress),
                Err(fault) => Err(fault.into()),
            };
            self.reap();
            drop(done);
            // Frees a writer that the tool never read to the end.
            let _ = io::copy(&mut unread, &mut io::sink());
            answer
        })
    }

    fn start(&self, job: &Job, input: Stdio) -> Result<impl Read + use<>> {
        let mut command = Command::new(&job.tool);
        command.args([COMMAND, "--"]).args(&job.file);
        command.stdin(input);
        command.stdout(Stdio::piped()).stderr(Stdio::null());
        #[cfg(windows)]
        {
            use std::os::windows::process::CommandExt;
            const BELOW_NORMAL_PRIORITY_CLASS: u32 = 0x0000_4000;
            const CREATE_NO_WINDOW: u32 = 0x0800_0000;
            command.creation_flags(BELOW_NORMAL_PRIORITY_CLASS | CREATE_NO_WINDOW);
        }
        let mut state = self.0.lock();
        ensure!(!state.is_cancelled, "it was cancelled");
        let tool = job.tool.display();
        let child = command.spawn().map_err(|fault| match fault.kind() {
            io::ErrorKind::NotFound => anyhow!("BSANN's tool is missing from {tool}. {CURE}"),
            _ => anyhow!("BSANN's tool, {tool}, cannot be started: {fault}. {CURE}"),
        })?;
        let output = state.child.insert(child).stdout.take();
        output.context("the tool has no output")
    }

    fn reap(&self) {
        let child = self.0.lock().child.take();
        if let Some(mut child) = child {
            // It may have ended already, and a host may have collected it.
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}

fn read_answer(tool: &Path, mut output: impl BufRead, progress: &dyn Fn(f32)) -> Result<Answer> {
    ensure!(
        read_line(&mut output).is_ok_and(|line| line.trim_end() == GREETING),
        "the tool at {} is not of this plugin's version, {GREETING}. {CURE}",
        tool.display()
    );
    loop {
        let reply = serde_json::from_str(&read_line(&mut output)?)
            .map_err(|_| anyhow!("the tool's reply cannot be read. {CURE}"))?;
        let mut bytes = Vec::new();
        match reply {
            Reply::Progress(share) => {
                progress(share);
                continue;
            }
            Reply::Refusal(reason) => bail!(reason),
            Reply::Model(length) => {
                bytes.resize(length.min(MOST_MODEL_BYTES), 0);
                let read = output.read_exact(&mut bytes);
                read.context("the tool stopped before its model was whole")?;
            }
            Reply::Rig(_) | Reply::Prediction(_) => {}
        }
        return Ok(Answer { reply, bytes });
    }
}

fn read_line(output: &mut impl BufRead) -> Result<String> {
    let mut line = String::new();
    // No rig is larger than a model, which holds one.
    output.take(MOST_MODEL_BYTES as u64).read_line(&mut line)?;
    ensure!(
        line.ends_with('\n'),
        "the tool stopped before it was done. The system may have run out of memory"
    );
    Ok(line)
}
