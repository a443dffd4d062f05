//! What Ctrl-C, and a request to terminate, do.

use std::process;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use anyhow::Result;
use bsann_files::keeping_nohup;

use crate::files::ledger;

/// As shells report an interrupted program.
const STATUS: i32 = 130;

static IS_DEFERRED: AtomicBool = AtomicBool::new(false);
static HAS_COME: AtomicBool = AtomicBool::new(false);

/// From now on an interrupt removes unfinished files before it ends the process.
pub fn handle() -> Result<()> {
    let on_interrupt = || {
        let is_second = HAS_COME.swap(true, SeqCst);
        if is_second || !IS_DEFERRED.load(SeqCst) {
            let _no_new_files = ledger::remove_partials();
            process::exit(STATUS);
        }
    };
    keeping_nohup(|| Ok(ctrlc::set_handler(on_interrupt)?))
}

/// While `work` runs, the first interrupt only sets the flag that it is given.
pub fn deferred<T>(work: impl FnOnce(&AtomicBool) -> T) -> T {
    IS_DEFERRED.store(true, SeqCst);
    let result = work(&HAS_COME);
    IS_DEFERRED.store(false, SeqCst);
    result
}
