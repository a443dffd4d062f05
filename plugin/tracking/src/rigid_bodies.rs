//! OptiTrack's rigid bodies, as two bridges send them. Both put a quaternion's w last.
//!
//! ```text
//! NatNet2OSCbridge  /rigidBody[/NAME]  id name x y z qx qy qz qw [six velocities] is_tracked
//! NatNetThree2OSC   /rigidbody         id KEY values
//!                   /rigidbody/ID/KEY  values
//! ```

use rosc::{OscMessage, OscType};

use crate::arguments::{leading_numbers, number};
use crate::conventions::OPTITRACK;
use crate::conventions::Part::{self, Position, Quaternion};
use crate::fault::Fault;
use crate::message::{Message, Reading, RigidBody, printable};

/// NatNetThree2OSC's keys, each with its count of values. That tells one from a body's name.
const KEYS: [(&str, usize); 5] = [
    ("position", 3),
    ("quat", 4),
    ("tracked", 1),
    ("matrix", 16),
    ("invmatrix", 16),
];

/// A message that starts with the body's id.
pub fn read(message: &OscMessage) -> Result<Option<Message>, Fault> {
    let fault = || Fault::Arguments {
        address: printable(&message.addr),
        needed: "an id, a name, x y z and a quaternion",
    };
    let [id, OscType::String(word), rest @ ..] = &message.args[..] else {
        return Err(fault());
    };
    let id = number(id).ok_or_else(fault)? as i32;
    let numbers = leading_numbers(rest);
    if KEYS.contains(&(word, numbers.len())) {
        return read_keyed(message, id, word, &numbers);
    }
    let [x, y, z, qx, qy, qz, qw, ref more @ ..] = numbers[..] else {
        return Err(fault());
    };
    let body = RigidBody {
        id,
        name: printable(word),
    };
    if matches!(more, [0.0] | [_, _, _, _, _, _, 0.0]) {
        return Ok(Some(Message::Lost(body)));
    }
    reading(
        message,
        body,
        &[Position, Quaternion],
        &[x, y, z, qw, qx, qy, qz],
    )
}

/// One of NatNetThree2OSC's messages.
pub fn read_keyed(
    message: &OscMessage,
    id: i32,
    key: &str,
    values: &[f32],
) -> Result<Option<Message>, Fault> {
    let body = RigidBody {
        id,
        name: String::new(),
    };
    match (key, values) {
        ("position", _) => reading(message, body, &[Position], values),
        ("quat", &[x, y, z, w]) => reading(message, body, &[Quaternion], &[w, x, y, z]),
        ("transformation", &[x, y, z, qx, qy, qz, qw]) => reading(
            message,
            body,
            &[Position, Quaternion],
            &[x, y, z, qw, qx, qy, qz],
        ),
        ("tracked", [0.0]) => Ok(Some(Message::Lost(body))),
        // These never come without the position and the quaternion.
        ("tracked" | "matrix" | "invmatrix", _) => Ok(None),
        _ => {
            let address = printable(&message.addr);
            Ok(Some(Message::Unknown { address }))
        }
    }
}

fn reading(
    message: &OscMessage,
    body: RigidBody,
    parts: &[Part],
    numbers: &[f32],
) -> Result<Option<Message>, Fault> {
    // A lost body may come with a quaternion of zeros. As a fault, that would drop the other bodies
    // of its bundle too.
    if matches!(parts, [.., Quaternion]) && numbers.ends_with(&[0.0; 4]) {
        return Ok(Some(Message::Lost(body)));
    }
    let reading = OPTITRACK.read(&message.addr, parts, numbers)?;
    Ok(Some(Message::Reading(Reading {
        body: Some(body),
        ..reading
    })))
}
