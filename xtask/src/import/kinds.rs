//! What a kind's name, which is free text, says about its band.

use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Woofer,
    Midrange,
    Tweeter,
    FullRange,
}

/// Each role with the stems that may be anywhere in its name, and its whole words. Woofers come
/// first, since a "mid-bass" or a "Tiefmitteltöner" is one.
#[rustfmt::skip]
const NAMES: [(Role, &[&str], &[&str]); 4] = [
    (
        Role::Woofer,
        &["woof", "bass", "tief", "grave", "boomer"],
        &["lf", "lmf", "w", "wf", "mw", "sw", "sub", "low", "lo", "lows", "tt", "tmt", "laag"],
    ),
    (
        Role::Midrange,
        &["mid", "mittel", "medi", "médi", "squawk"],
        &["mf", "hmf", "m", "mr", "mt"],
    ),
    (
        Role::Tweeter,
        &["tweet", "twet", "twit", "hoch", "hoog", "treble", "diskant", "aigu", "agud", "ribbon"],
        &["hf", "uhf", "t", "tw", "twt", "twr", "ht", "hi", "high", "highs", "amt", "dome", "horn",
          "compression", "acuti"],
    ),
    (
        Role::FullRange,
        &["full", "breitb", "wideband", "broadband", "large bande", "large-bande", "coax"],
        &["fr", "bb", "bmr"],
    ),
];

impl Role {
    /// `None` for a name that says nothing.
    pub fn of(kind: &str) -> Option<Self> {
        let kind = kind.to_lowercase();
        let words: Vec<&str> = kind.split(|letter: char| !letter.is_alphabetic()).collect();
        // A stem is surer than a short word, as in "tweeter low".
        let by_stem = NAMES
            .iter()
            .find(|(_, stems, _)| stems.iter().any(|stem| kind.contains(stem)));
        let by_word = || {
            NAMES
                .iter()
                .find(|(.., known)| words.iter().any(|word| known.contains(word)))
        };
        by_stem.or_else(by_word).map(|&(role, ..)| role)
    }
}

/// The kinds that have a driver whose band's lower edge was not stated, each with that band.
pub type GuessedBands = BTreeMap<String, [f32; 2]>;

/// A line for each kind. The plugin is the crossover, so a wrong guess can destroy a driver.
pub fn band_warnings(guessed: &GuessedBands) -> Vec<String> {
    let warning = |(kind, [low_hz, high_hz]): (&String, &[f32; 2])| {
        let cure = "State the band from the data sheet (band_hz, or a column band_low)";
        match Role::of(kind) {
            Some(_) => format!(
                "the band of {kind:?} is a guess from its name: {low_hz} to {high_hz} Hz. {cure}."
            ),
            None => format!(
                "the kind {kind:?} is UNKNOWN, so its band is a guess: {low_hz} to {high_hz} Hz, \
                 which WOULD DESTROY A TWEETER. {cure}."
            ),
        }
    };
    guessed.iter().map(warning).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_names_are_known() {
        for (role, names) in [
            (
                Some(Role::Tweeter),
                "HF,tw,TW2,Hochtöner,tweter,hf-left,Aigus,tweeter low",
            ),
            (
                Some(Role::Woofer),
                "LF,Tieftöner,Tiefmitteltöner,mid-bass,Sub 1",
            ),
            (Some(Role::Midrange), "MF,Mitteltöner,médium,mid dome"),
            (Some(Role::FullRange), "full-range,Breitbänder,FR"),
            (None, "left,two,shelf,a"),
        ] {
            for name in names.split(',') {
                assert_eq!(Role::of(name), role, "{name}");
            }
        }
    }
}
