//! From a UDP datagram to messages. A faulty datagram gives none of its messages.

use rosc::OscPacket;

use crate::formats::{self, Message};

/// A bundle of a hundred rigid bodies fits.
pub const MOST_PACKET_BYTES: usize = 16_384;
const MOST_NESTING: usize = 8;
const BUNDLE_MARK: &[u8] = b"#bundle\0";

/// Why a datagram was dropped.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Fault {
    #[error("a packet of more than {MOST_PACKET_BYTES} bytes")]
    Oversized,
    #[error("bundles or arrays nested too deeply")]
    TooDeep,
    #[error("a truncated or malformed packet")]
    Malformed,
    #[error("{address} needs {needed}")]
    Arguments {
        address: String,
        needed: &'static str,
    },
    #[error("{address} holds a value that is not finite or is out of range")]
    Value { address: String },
}

pub fn decode(datagram: &[u8]) -> Result<Vec<Message>, Fault> {
    if datagram.len() > MOST_PACKET_BYTES {
        return Err(Fault::Oversized);
    }
    let mut messages = Vec::new();
    let Err(fault) = decode_osc(datagram, 0, &mut messages) else {
        return Ok(messages);
    };
    let (doubles, []) = datagram.as_chunks::<8>() else {
        return Err(fault);
    };
    let Ok(doubles) = <[[u8; 8]; 6]>::try_from(doubles) else {
        return Err(fault);
    };
    let values = doubles.map(f64::from_ne_bytes);
    // OpenTrack's first byte may be a slash by chance. Text read as doubles is absurdly large or
    // small.
    let is_text = datagram.starts_with(b"/")
        && values
            .iter()
            .any(|value| *value != 0.0 && !(1e-20..1e6).contains(&value.abs()));
    if is_text || datagram.starts_with(BUNDLE_MARK) {
        Err(fault)
    } else {
        Ok(vec![formats::opentrack(values)?])
    }
}

/// `rosc` passes over a bundle's broken elements and recurses without limit, so it is given only
/// single messages.
fn decode_osc(packet: &[u8], depth: usize, messages: &mut Vec<Message>) -> Result<(), Fault> {
    let Some(after_mark) = packet.strip_prefix(BUNDLE_MARK) else {
        let type_tags = packet
            .split(|&byte| byte == 0)
            .find(|text| text.starts_with(b","))
            .unwrap_or_default();
        if type_tags.iter().filter(|&&tag| tag == b'[').count() > 64 {
            return Err(Fault::TooDeep);
        }
        let Some(Ok(([], OscPacket::Message(message)))) = packet
            .starts_with(b"/")
            .then(|| rosc::decoder::decode_udp(packet))
        else {
            return Err(Fault::Malformed);
        };
        messages.push(formats::osc(&message)?);
        return Ok(());
    };
    if depth == MOST_NESTING {
        return Err(Fault::TooDeep);
    }
    // The time tag is passed over: a pose is wanted now.
    let mut rest = after_mark.get(8..).ok_or(Fault::Malformed)?;
    while !rest.is_empty() {
        let (length, after) = rest.split_first_chunk().ok_or(Fault::Malformed)?;
        let (element, after) = after
            .split_at_checked(u32::from_be_bytes(*length) as usize)
            .ok_or(Fault::Malformed)?;
        decode_osc(element, depth + 1, messages)?;
        rest = after;
    }
    Ok(())
}
