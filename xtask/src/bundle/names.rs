//! What the plugin's package and bundles are called.

use std::path::{Path, PathBuf};

pub const PACKAGE: &str = "bsann-plugin";
/// On Windows, macOS and Linux.
pub const LIBRARY_NAMES: [&str; 3] = [
    "bsann_plugin.dll",
    "libbsann_plugin.dylib",
    "libbsann_plugin.so",
];

/// Where the VST3 and the CLAP are once they are built, given cargo's target folder.
pub fn built_bundles(target: &Path) -> [PathBuf; 2] {
    ["bsann.vst3", "bsann.clap"].map(|name| target.join("bundled").join(name))
}
