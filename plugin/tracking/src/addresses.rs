//! The OSC addresses that we read, each with its convention and the meaning of its arguments.

use rosc::OscMessage;

use crate::arguments::{leading_numbers, number};
use crate::conventions::Part::{self, Angle, Angles, Position, Quaternion};
use crate::conventions::{ADM, Convention, IEM, OPENTRACK, OURS, SPARTA};
use crate::fault::Fault;
use crate::message::{Control, Message, printable};
use crate::rigid_bodies;

/// `None` for one that only repeats what others say.
pub fn read_message(message: &OscMessage) -> Result<Option<Message>, Fault> {
    let address = message.addr.to_lowercase();
    if let Some(control) = Control::at(address.trim_matches('/')) {
        return control.read(message).map(Some);
    }
    let words: Vec<&str> = address.trim_matches('/').split('/').collect();
    let listener = match words[..] {
        ["bsann", "listener", "1", _] => Some(0),
        ["bsann", "listener", "2", _] => Some(1),
        _ => None,
    };
    let (convention, parts): (&Convention, &[Part]) = match (listener, &words[..]) {
        (Some(listener), [.., "recentre" | "recenter"]) if !is_button_release(message) => {
            return Ok(Some(Message::Recentre { listener }));
        }
        (Some(_), [.., "xyz"]) => (&OURS, &[Position]),
        (Some(_), [.., "ypr"]) => (&OURS, &[Angles]),
        (Some(_), [.., "quat"]) => (&OURS, &[Quaternion]),
        (Some(_), [.., "pose"]) => (&OURS, &[Position, Angles]),
        (_, ["adm", "lis", "xyz"]) => (&ADM, &[Position]),
        (_, ["adm", "lis", "ypr"]) => (&ADM, &[Angles]),
        (_, ["xyz"]) => (&SPARTA, &[Position]),
        (_, ["ypr"]) => (&SPARTA, &[Angles]),
        (_, ["quat" | "quaternion"]) => (&SPARTA, &[Quaternion]),
        (_, ["xyzypr"]) => (&SPARTA, &[Position, Angles]),
        (_, ["xyzquat"]) => (&SPARTA, &[Position, Quaternion]),
        (_, ["yaw"]) => (&SPARTA, &[Angle(0)]),
        (_, ["pitch"]) => (&SPARTA, &[Angle(1)]),
        (_, ["roll"]) => (&SPARTA, &[Angle(2)]),
        (_, ["scenerotator", "ypr"]) => (&IEM, &[Angles]),
        (_, ["scenerotator", "quaternions"]) => (&IEM, &[Quaternion]),
        (_, ["bridge", "quat"]) => (&OPENTRACK, &[Quaternion]),
        (_, ["rigidbody"] | ["rigidbody", _]) => return rigid_bodies::read(message),
        (_, ["rigidbody", id, key]) if let Ok(id) = id.parse() => {
            return rigid_bodies::read_keyed(message, id, key, &leading_numbers(&message.args));
        }
        _ => {
            let address = printable(&message.addr);
            return Ok(Some(Message::Unknown { address }));
        }
    };
    let numbers = leading_numbers(&message.args);
    let mut reading = convention.read(&message.addr, parts, &numbers)?;
    reading.listener = listener;
    Ok(Some(Message::Reading(reading)))
}

/// A control surface's button sends 1 when pressed and 0 when released.
fn is_button_release(message: &OscMessage) -> bool {
    message.args.first().and_then(number) == Some(0.0)
}
