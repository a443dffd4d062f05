//! The `inspect` command: says how a file is read.

use std::path::PathBuf;

use anyhow::Result;

use crate::inspect;

#[derive(clap::Args)]
pub struct Options {
    /// Any file that another command reads
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// For a response: the frequencies at which to give its level
    #[arg(long, value_name = "HZ,HZ", value_delimiter = ',')]
    at: Vec<f32>,
}

pub fn run(options: Options) -> Result<()> {
    let description = if options.at.is_empty() {
        inspect::any_file(&options.file)?
    } else {
        inspect::response_at(&options.file, &options.at)?
    };
    if options.json {
        println!("{}", description.json);
    } else {
        println!("{}", description.text.trim_end());
    }
    Ok(())
}
