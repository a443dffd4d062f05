//! Text files in any encoding and with any line end.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// For rigs, recipes and responses. REW's longest text export is about 15 MB.
const MOST_TEXT_BYTES: u64 = 64 << 20;
/// How much of a file is looked at to tell UTF-16 with no byte order mark.
const UTF_16_SAMPLE_BYTES: usize = 2000;
/// How much of a file is looked at to guess a legacy code page.
const CODE_PAGE_SAMPLE_BYTES: usize = 1 << 20;
/// How .xlsx, .ods and .zip files start.
const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
/// How .xls files start.
const OLE_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";
const BYTE_ORDER_MARK: char = '\u{feff}';
const DOS_END_OF_FILE: char = '\u{1a}';
const LINE_SEPARATOR: char = '\u{2028}';

/// The file's text, with `\n` for every line end.
pub fn read_text(path: &Path) -> Result<String> {
    read_text_up_to(path, MOST_TEXT_BYTES)
}

/// As `read_text`, with another limit on the file's size.
pub fn read_text_up_to(path: &Path, most_bytes: u64) -> Result<String> {
    crate::ledger::note_input(path)?;
    let name = path.display();
    let bytes = read_bytes(path, most_bytes).with_context(|| format!("cannot read {name}"))?;
    decode(&bytes).with_context(|| name.to_string())
}

/// A whole file. One past `most_bytes` is refused without being read.
fn read_bytes(path: &Path, most_bytes: u64) -> Result<Vec<u8>> {
    let metadata = std::fs::metadata(path)?;
    ensure!(!metadata.is_dir(), "it is a folder");
    let mut bytes = Vec::new();
    if metadata.len() <= most_bytes {
        // A pipe or a device states no length, so the reading itself must stop.
        let mut limited = File::open(path)?.take(most_bytes + 1);
        limited.read_to_end(&mut bytes)?;
    }
    let size = metadata.len().max(bytes.len() as u64);
    ensure!(
        size <= most_bytes,
        "it is larger than the limit of {} MB for this kind of file",
        most_bytes >> 20
    );
    Ok(bytes)
}

fn decode(bytes: &[u8]) -> Result<String> {
    if bytes.starts_with(ZIP_SIGNATURE) || bytes.starts_with(OLE_SIGNATURE) {
        bail!("it is a spreadsheet or an archive: save the table as CSV");
    }
    let (text, ..) = encoding_of(bytes).decode(bytes);
    let text = text.trim_start_matches(BYTE_ORDER_MARK);
    let text = text.trim_end_matches(['\0', DOS_END_OF_FILE]);
    ensure!(!text.contains('\0'), "it is not a text file");
    ensure!(!text.trim().is_empty(), "it is empty");
    // The first is what "\r\n" becomes when a program writes it in Windows's text mode.
    Ok(text
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace(['\r', LINE_SEPARATOR], "\n"))
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    if let Some((marked, _)) = Encoding::for_bom(bytes) {
        marked
    } else if let Some(utf_16) = unmarked_utf_16(bytes) {
        utf_16
    } else if is_mostly_utf_8(bytes) {
        UTF_8
    } else {
        guess_code_page(bytes)
    }
}

/// In UTF-16 the high byte of an ASCII character is zero, so most odd or most even bytes are.
fn unmarked_utf_16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(UTF_16_SAMPLE_BYTES)];
    let is_mostly_zero = |first: usize| {
        let every_other = sample.iter().skip(first).step_by(2);
        let zeros = every_other.filter(|&&byte| byte == 0).count();
        zeros > sample.len() / 4
    };
    if is_mostly_zero(1) {
        Some(UTF_16LE)
    } else if is_mostly_zero(0) {
        Some(UTF_16BE)
    } else {
        None
    }
}

/// A stray byte does not make UTF-8 anything else.
fn is_mostly_utf_8(bytes: &[u8]) -> bool {
    let mut non_ascii_letters = 0;
    let mut invalid_bytes = 0;
    for chunk in bytes.utf8_chunks() {
        let letters = chunk.valid().chars();
        non_ascii_letters += letters.filter(|letter| !letter.is_ascii()).count();
        invalid_bytes += chunk.invalid().len();
    }
    non_ascii_letters >= 2 * invalid_bytes
}

/// Legacy code pages agree on digits and punctuation, so a wrong guess can misspell only names.
fn guess_code_page(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..bytes.len().min(CODE_PAGE_SAMPLE_BYTES)], true);
    detector.guess(None, Utf8Detection::Deny)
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
        let fault = read_text(file.path()).unwrap_err();
        assert!(format!("{fault:#}").contains("limit of 64 MB"));
    }
}
