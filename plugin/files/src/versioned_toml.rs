//! TOML files that state their format's version: rigs and recipes.

use anyhow::{Result, anyhow, bail, ensure};
use serde::de::DeserializeOwned;

const MOST_TOML_BYTES: usize = 1 << 20;

/// Parses TOML whose `version` key says that this release can read it.
pub fn parse_versioned_toml<T: DeserializeOwned>(text: &str, newest: i64) -> Result<T> {
    ensure!(
        text.len() <= MOST_TOML_BYTES,
        "it is larger than the limit of 1 MB for a TOML file"
    );
    // The version is read first, since a later one may have keys that this release does not know.
    let keys: toml::Table = parse(text)?;
    match keys.get("version").and_then(toml::Value::as_integer) {
        Some(version) if version > newest => bail!(
            "it has format version {version}, and this release reads up to {newest}: update BSANN"
        ),
        Some(1..) => parse(text),
        _ => bail!(
            "it does not state its format version: put `version = 1`, with no quotes, on \
             the first line"
        ),
    }
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    // The parser's messages end in a newline.
    toml::from_str(text).map_err(|fault| anyhow!("{}", fault.to_string().trim_end()))
}
