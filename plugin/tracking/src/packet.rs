//! From a UDP datagram to messages.

use std::ops::Range;

use rosc::OscPacket;
use rosc::decoder::decode_udp;

use crate::addresses::read_message;
use crate::conventions::opentrack_reading;
use crate::fault::{Fault, MOST_PACKET_BYTES};
use crate::message::Message;

const MOST_BUNDLE_DEPTH: usize = 8;
const MOST_ARRAYS: usize = 64;
const BUNDLE_MARK: &[u8] = b"#bundle\0";
const TIME_TAG_BYTES: usize = 8;
/// Text that is read as doubles gives absurdly large or small ones, outside this.
const PLAUSIBLE_MAGNITUDES: Range<f64> = 1e-20..1e6;

/// Reads an OSC message, an OSC bundle or OpenTrack's UDP packet. A faulty datagram gives none of
/// its messages.
pub fn decode(datagram: &[u8]) -> Result<Vec<Message>, Fault> {
    if datagram.len() > MOST_PACKET_BYTES {
        return Err(Fault::Oversized);
    }
    let mut messages = Vec::new();
    let Err(osc_fault) = decode_osc(datagram, 0, &mut messages) else {
        return Ok(messages);
    };
    let Some(values) = opentrack_values(datagram) else {
        return Err(osc_fault);
    };
    let reading = opentrack_reading(values.map(|value| value as f32))?;
    Ok(vec![Message::Reading(reading)])
}

/// OpenTrack sends six bare doubles. `None` if the datagram has another length or is broken OSC.
fn opentrack_values(datagram: &[u8]) -> Option<[f64; 6]> {
    let (doubles, []) = datagram.as_chunks::<8>() else {
        return None;
    };
    let doubles: [[u8; 8]; 6] = doubles.try_into().ok()?;
    let values = doubles.map(f64::from_ne_bytes);
    // OpenTrack's first byte may be a slash by chance, so that alone does not make it OSC.
    let is_plausible = |value: &f64| *value == 0.0 || PLAUSIBLE_MAGNITUDES.contains(&value.abs());
    let is_message = datagram.starts_with(b"/") && !values.iter().all(is_plausible);
    if is_message || datagram.starts_with(BUNDLE_MARK) {
        return None;
    }
    Some(values)
}

/// `rosc` passes over a bundle's broken elements and recurses without limit, so bundles are taken
/// apart here, and it is given only single messages.
fn decode_osc(packet: &[u8], depth: usize, messages: &mut Vec<Message>) -> Result<(), Fault> {
    let Some(bundle) = packet.strip_prefix(BUNDLE_MARK) else {
        messages.extend(decode_message(packet)?);
        return Ok(());
    };
    if depth == MOST_BUNDLE_DEPTH {
        return Err(Fault::TooDeep);
    }
    // The time tag is passed over: a pose is wanted now.
    let mut unread = bundle.get(TIME_TAG_BYTES..).ok_or(Fault::Malformed)?;
    while !unread.is_empty() {
        let (length, rest) = unread.split_first_chunk().ok_or(Fault::Malformed)?;
        let length = u32::from_be_bytes(*length) as usize;
        let (element, rest) = rest.split_at_checked(length).ok_or(Fault::Malformed)?;
        decode_osc(element, depth + 1, messages)?;
        unread = rest;
    }
    Ok(())
}

fn decode_message(packet: &[u8]) -> Result<Option<Message>, Fault> {
    if array_count(packet) > MOST_ARRAYS {
        return Err(Fault::TooDeep);
    }
    if !packet.starts_with(b"/") {
        return Err(Fault::Malformed);
    }
    match decode_udp(packet) {
        Ok(([], OscPacket::Message(message))) => read_message(&message),
        _ => Err(Fault::Malformed),
    }
}

/// The arrays that a message's type tags open, which bounds how deeply they can nest.
fn array_count(packet: &[u8]) -> usize {
    let mut strings = packet.split(|&byte| byte == 0);
    let type_tags = strings.find(|text| text.starts_with(b","));
    let type_tags = type_tags.unwrap_or_default();
    type_tags.iter().filter(|&&tag| tag == b'[').count()
}
