//! Numbers from OSC arguments of any numeric type.

use rosc::OscType;

/// The arguments before the first that is not a number.
pub fn leading_numbers(arguments: &[OscType]) -> Vec<f32> {
    arguments.iter().map_while(number).collect()
}

pub fn number(argument: &OscType) -> Option<f32> {
    match *argument {
        OscType::Float(value) => Some(value),
        OscType::Double(value) => Some(value as f32),
        OscType::Int(value) => Some(value as f32),
        OscType::Long(value) => Some(value as f32),
        _ => None,
    }
}
