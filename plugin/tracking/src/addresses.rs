//! The OSC addresses that we read, each with its convention and the meaning of its arguments.

use rosc::{OscMessage, OscType};

use crate::conventions::Part::{self, Angle, Angles, Position, Quaternion};
use crate::conventions::{ADM, Convention, IEM, OPENTRACK, OPTITRACK, OURS, SPARTA};
use crate::fault::Fault;
use crate::message::{Message, Reading, RigidBody, printable};

pub fn read_message(message: &OscMessage) -> Result<Message, Fault> {
    let address = message.addr.to_lowercase();
    let words: Vec<&str> = address.trim_matches('/').split('/').collect();
    let listener = match words[..] {
        ["bsann", "listener", "1", _] => Some(0),
        ["bsann", "listener", "2", _] => Some(1),
        _ => None,
    };
    let (convention, parts): (&Convention, &[Part]) = match (listener, &words[..]) {
        (Some(listener), [.., "recentre" | "recenter"]) if !is_button_release(message) => {
            return Ok(Message::Recentre { listener });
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
        (_, ["rigidbody"] | ["rigidbody", _]) => return read_rigid_body(message),
        _ => {
            let address = printable(&message.addr);
            return Ok(Message::Unknown { address });
        }
    };
    let numbers = leading_numbers(&message.args);
    let mut reading = convention.read(&message.addr, parts, &numbers)?;
    reading.listener = listener;
    Ok(Message::Reading(reading))
}

fn read_rigid_body(message: &OscMessage) -> Result<Message, Fault> {
    let fault = || Fault::Arguments {
        address: printable(&message.addr),
        needed: "an id, a name, x y z and a quaternion",
    };
    let [id, OscType::String(name), rest @ ..] = &message.args[..] else {
        return Err(fault());
    };
    let [x, y, z, qx, qy, qz, qw, ..] = leading_numbers(rest)[..] else {
        return Err(fault());
    };
    let body = RigidBody {
        id: number(id).ok_or_else(fault)? as i32,
        name: printable(name),
    };
    // A body that the cameras have lost comes with a quaternion of zeros. As a fault, that would
    // drop the other bodies of its bundle too.
    if [qx, qy, qz, qw] == [0.0; 4] {
        let address = format!("{} (untracked: {})", printable(&message.addr), body.name);
        return Ok(Message::Unknown { address });
    }
    let numbers = [x, y, z, qw, qx, qy, qz];
    let reading = OPTITRACK.read(&message.addr, &[Position, Quaternion], &numbers)?;
    Ok(Message::Reading(Reading {
        body: Some(body),
        ..reading
    }))
}

/// A control surface's button sends 1 when pressed and 0 when released.
fn is_button_release(message: &OscMessage) -> bool {
    message.args.first().and_then(number) == Some(0.0)
}

/// The arguments before the first that is not a number.
fn leading_numbers(arguments: &[OscType]) -> Vec<f32> {
    arguments.iter().map_while(number).collect()
}

fn number(argument: &OscType) -> Option<f32> {
    match *argument {
        OscType::Float(value) => Some(value),
        OscType::Double(value) => Some(value as f32),
        OscType::Int(value) => Some(value as f32),
        OscType::Long(value) => Some(value as f32),
        _ => None,
    }
}
