//! The application's remote control: its OSC addresses, and the replies to them.

use rosc::{OscMessage, OscPacket, OscType};

use crate::arguments::number;
use crate::fault::Fault;
use crate::message::{Control, Message, printable};

const ADDRESSES: [(&str, Control); 11] = [
    ("bsann/gain", Control::OutputGain),
    ("bsann/mute", Control::Mute),
    ("bsann/listener/1/gain", Control::ProgrammeGain(0)),
    ("bsann/listener/2/gain", Control::ProgrammeGain(1)),
    ("bsann/listener/1/active", Control::Active(0)),
    ("bsann/listener/2/active", Control::Active(1)),
    ("bsann/cancellation", Control::Cancellation),
    ("bsann/stereo_priority", Control::StereoPriority),
    ("bsann/match_loudness", Control::MatchLoudness),
    ("bsann/shared", Control::Shared),
    ("bsann/silence", Control::Silence),
];

impl Control {
    /// Each once.
    pub fn all() -> impl Iterator<Item = Self> {
        ADDRESSES.into_iter().map(|(_, control)| control)
    }

    /// With its leading slash.
    pub fn address(self) -> String {
        let own = ADDRESSES.iter().find(|(_, control)| *control == self);
        format!("/{}", own.map_or("", |(address, _)| address))
    }

    /// The datagram that tells its value: a float or a string, at its own address.
    pub fn reply(self, value: impl Into<OscType>) -> Vec<u8> {
        let message = OscMessage {
            addr: self.address(),
            args: vec![value.into()],
        };
        rosc::encoder::encode(&OscPacket::Message(message)).unwrap_or_default()
    }

    /// `address` is in lower case, with no slash at either end.
    pub(crate) fn at(address: &str) -> Option<Self> {
        let found = ADDRESSES.iter().find(|(known, _)| *known == address);
        found.map(|&(_, control)| control)
    }

    pub(crate) fn read(self, message: &OscMessage) -> Result<Message, Fault> {
        let address = printable(&message.addr);
        let value = match message.args.first().filter(|_| self != Self::Silence) {
            None => None,
            Some(&OscType::Bool(is_on)) => Some(f32::from(is_on)),
            Some(argument) => match number(argument) {
                Some(value) if value.is_finite() => Some(value),
                Some(_) => return Err(Fault::Value { address }),
                None => {
                    return Err(Fault::Arguments {
                        address,
                        needed: "a number, or no argument to ask for it",
                    });
                }
            },
        };
        Ok(Message::Control {
            control: self,
            value,
        })
    }
}
