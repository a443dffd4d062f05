//! Lets the tool and the application outlive their terminal under `nohup`.

use anyhow::Result;

/// `ctrlc` also takes over the hang-up signal, which `nohup` has set to be ignored. Call this
/// before any other thread starts.
#[cfg(unix)]
pub fn keeping_nohup(set_handler: impl FnOnce() -> Result<()>) -> Result<()> {
    // SAFETY: ignoring a signal runs no code of ours, and no other thread has started.
    let ignore_hang_up = || unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) };
    let was_ignored = ignore_hang_up() == libc::SIG_IGN;
    set_handler()?;
    if was_ignored {
        ignore_hang_up();
    }
    Ok(())
}

/// Other systems have no hang-up signal.
#[cfg(not(unix))]
pub fn keeping_nohup(set_handler: impl FnOnce() -> Result<()>) -> Result<()> {
    set_handler()
}
