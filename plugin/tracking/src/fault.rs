//! What can be wrong with a datagram.

/// The longest datagram that is read. A bundle of a hundred rigid bodies fits.
pub const MOST_PACKET_BYTES: usize = 16_384;

/// Why a datagram was dropped.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Fault {
    /// It is longer than [`MOST_PACKET_BYTES`].
    #[error("a packet of more than {MOST_PACKET_BYTES} bytes")]
    Oversized,
    /// Reading it could overflow the stack.
    #[error("bundles or arrays nested too deeply")]
    TooDeep,
    /// It is neither OSC nor OpenTrack's UDP packet.
    #[error("a truncated or malformed packet")]
    Malformed,
    /// A known address has too few arguments, or ones of the wrong type.
    #[error("{address} needs {needed}")]
    Arguments {
        /// The message's address, fit to show.
        address: String,
        /// What it should have had, in words.
        needed: &'static str,
    },
    /// A known address has a number that no tracker would send.
    #[error("{address} holds a value that is not finite or is out of range")]
    Value {
        /// The message's address, fit to show.
        address: String,
    },
}
