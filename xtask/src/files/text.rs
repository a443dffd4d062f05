//! Text files in any encoding and with any line end.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::de::DeserializeOwned;

/// For rigs, recipes and responses. REW's longest text export is about 15 MB.
const MOST_TEXT_BYTES: u64 = 64 << 20;

/// A whole file. One past `most_bytes` is refused without being read.
fn read_bytes(path: &Path, most_bytes: u64) -> Result<Vec<u8>> {
    let read = || -> Result<Vec<u8>> {
        let about = std::fs::metadata(path)?;
        ensure!(!about.is_dir(), "it is a folder");
        let mut bytes = Vec::new();
        if about.len() <= most_bytes {
            std::fs::File::open(path)?
                .take(most_bytes + 1)
                .read_to_end(&mut bytes)?;
        }
        let size = about.len().max(bytes.len() as u64);
        ensure!(
            size <= most_bytes,
            "it is larger than the limit of {} MB for this kind of file",
            most_bytes >> 20
        );
        Ok(bytes)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

pub fn read_text(path: &Path) -> Result<String> {
    read_text_up_to(path, MOST_TEXT_BYTES)
}

pub fn read_text_up_to(path: &Path, most_bytes: u64) -> Result<String> {
    decode(&read_bytes(path, most_bytes)?).with_context(|| path.display().to_string())
}

/// A stray byte does not make UTF-8 anything else. Legacy code pages agree on digits and
/// punctuation, so a wrong guess among them can misspell only names.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let (mut letters, mut faults) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        letters += chunk
            .valid()
            .chars()
            .filter(|letter| !letter.is_ascii())
            .count();
        faults += chunk.invalid().len();
    }
    if letters >= 2 * faults {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..bytes.len().min(1 << 20)], true);
    detector.guess(None, Utf8Detection::Deny)
}

pub(super) fn decode(bytes: &[u8]) -> Result<String> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        bail!("it is a spreadsheet or an archive: save the table as CSV");
    }
    let zeros = |parity: usize| {
        bytes
            .iter()
            .take(2000)
            .skip(parity)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    let many = bytes.len().min(2000) / 4;
    let encoding = match Encoding::for_bom(bytes) {
        Some((marked, _)) => marked,
        None if zeros(1) > many => UTF_16LE,
        None if zeros(0) > many => UTF_16BE,
        None => unmarked_encoding(bytes),
    };
    let text = encoding.decode(bytes).0;
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches(['\0', '\u{1a}']);
    ensure!(!text.contains('\0'), "it is not a text file");
    ensure!(!text.trim().is_empty(), "it is empty");
    Ok(text
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace(['\r', '\u{2028}'], "\n"))
}

/// Parses TOML whose `version` key says that this release can read it.
pub fn parse_versioned_toml<T: DeserializeOwned>(text: &str, newest: i64) -> Result<T> {
    ensure!(
        text.len() <= 1 << 20,
        "it is larger than the limit of 1 MB for a TOML file"
    );
    let explain = |fault: toml::de::Error| anyhow!("{}", fault.to_string().trim_end());
    // The version is read first, since a later one may have keys that this release does not know.
    match toml::from_str::<toml::Table>(text)
        .map_err(explain)?
        .get("version")
        .map(toml::Value::as_integer)
    {
        Some(Some(version)) if version > newest => {
            bail!(
                "it has format version {version}, and this release reads up to {newest}: update \
                 BSANN"
            )
        }
        Some(Some(1..)) => toml::from_str(text).map_err(explain),
        _ => bail!(
            "it does not state its format version: put `version = {newest}`, with no quotes, on \
             the first line"
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encodings_and_line_ends_read_alike() {
        let utf16 = |unit: fn(u16) -> [u8; 2], text: &str| {
            text.encode_utf16().flat_map(unit).collect::<Vec<u8>>()
        };
        for bytes in [
            "Phase°\n1 2".as_bytes().to_vec(),
            "\u{feff}Phase°\r\n1 2".as_bytes().to_vec(),
            b"Phase\xb0\r1 2\x1a".to_vec(),
            utf16(u16::to_le_bytes, "\u{feff}Phase°\r\n1 2"),
            utf16(u16::to_le_bytes, "Phase°\r\n1 2"),
            utf16(u16::to_be_bytes, "Phase°\n1 2"),
        ] {
            assert_eq!(decode(&bytes).unwrap(), "Phase°\n1 2");
        }
    }

    #[test]
    fn an_oversized_file_is_refused_with_the_limit() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(MOST_TEXT_BYTES + 1).unwrap();
        assert!(format!("{:#}", read_text(file.path()).unwrap_err()).contains("limit of 64 MB"));
    }
}
