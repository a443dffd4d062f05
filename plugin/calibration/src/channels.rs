//! Channels in words.

/// Such as "channel 3", or "channels 1 to 8, 11 and 12".
pub fn name_channels(channels: &[usize]) -> String {
    let mut sorted = channels.to_vec();
    sorted.sort_unstable();
    let mut parts = Vec::new();
    for run in sorted.chunk_by(|a, b| a + 1 == *b) {
        match run {
            [first, _, .., last] => parts.push(format!("{first} to {last}")),
            few => parts.extend(few.iter().map(usize::to_string)),
        }
    }
    match &parts[..] {
        [only] if channels.len() == 1 => format!("channel {only}"),
        [others @ .., last] if !others.is_empty() => {
            format!("channels {} and {last}", others.join(", "))
        }
        _ => format!("channels {}", parts.concat()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_of_three_or_more_are_ranges() {
        assert_eq!(name_channels(&[3]), "channel 3");
        assert_eq!(name_channels(&[19, 17, 18]), "channels 17 to 19");
        assert_eq!(
            name_channels(&[1, 2, 3, 11, 12]),
            "channels 1 to 3, 11 and 12"
        );
    }
}
