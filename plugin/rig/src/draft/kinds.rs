//! What a kind's name, which is free text, says about its band.

use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Woofer,
    Midrange,
    Tweeter,
    FullRange,
    /// A whole one, with its own crossover.
    Loudspeaker,
    Subwoofer,
}

/// Each role with the stems that may be anywhere in its name, and its whole words. Woofers come
/// early, since a "mid-bass" or a "Tiefmitteltöner" is one.
#[rustfmt::skip]
const NAMES: [(Role, &[&str], &[&str]); 6] = [
    (
        Role::Subwoofer,
        &["subwoof", "sub-woof", "sub woof", "caisson"],
        &["sub", "subs", "sw", "lfe"],
    ),
    (
        Role::Woofer,
        &["woof", "bass", "tief", "grave", "boomer"],
        &["lf", "lmf", "w", "wf", "mw", "low", "lo", "lows", "tt", "tmt", "laag"],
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
    (Role::Loudspeaker, &["speaker", "monitor", "lautsprecher", "enceinte", "altavoz"], &[]),
];
/// What the loudspeakers of a surround layout are called.
const CHANNEL_NAMES: &str = "l r c lf rf fl fr fc ls rs sl sr bl br lb rb lss rss lrs rrs ltf rtf \
                             ltm rtm ltr rtr ltb rtb tfl tfr trl trr tbl tbr left right centre \
                             center front surround side rear back top height";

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
        // "Speaker" is no surer than any word, as in "HF speaker".
        let is_sure = |(role, ..): &&(Role, _, _)| *role != Self::Loudspeaker;
        let known = by_stem.filter(is_sure).or_else(by_word).or(by_stem);
        known.map(|&(role, ..)| role)
    }

    /// Likewise, among `all_kinds` of its array. Beside an LFE, "LF" is the left front.
    pub fn among(kind: &str, all_kinds: &[&str]) -> Option<Self> {
        let has_lfe = all_kinds
            .iter()
            .any(|kind| kind.to_lowercase().contains("lfe"));
        if has_lfe && is_channel_name(kind) {
            return Some(Self::Loudspeaker);
        }
        Self::of(kind)
    }
}

/// Whether a surround layout has a loudspeaker of that name.
pub fn is_channel_name(kind: &str) -> bool {
    let lower_case = kind.to_lowercase();
    let mut words = lower_case.split([' ', '-', '_']);
    words.all(|word| CHANNEL_NAMES.split(' ').any(|name| name == word))
}

/// Whether drivers of these `kinds`, one each, are the channels of a known layout. "Left" and
/// "right" alone do not show it, since they may as well be bare drivers.
pub fn are_channels(kinds: &[&str]) -> bool {
    let is_side = |kind: &str| ["l", "r", "left", "right"].contains(&&*kind.to_lowercase());
    let is_steered = |kind: &&&str| Role::of(kind) != Some(Role::Subwoofer);
    let mut steered = kinds.iter().filter(is_steered);
    steered.clone().all(|kind| is_channel_name(kind)) && !steered.all(|kind| is_side(kind))
}

/// A kind that has a driver whose band's lower edge was not stated.
#[derive(Clone, Copy, Debug)]
pub struct GuessedBand {
    pub role: Option<Role>,
    pub band_hz: [f32; 2],
}

/// By kind.
pub type GuessedBands = BTreeMap<String, GuessedBand>;

impl GuessedBand {
    /// The plugin is then its only crossover, so a wrong guess can destroy it.
    pub fn is_of_a_bare_driver(self) -> bool {
        !matches!(self.role, Some(Role::Loudspeaker | Role::Subwoofer))
    }

    pub fn sentence(self, kind: &str) -> String {
        let [low_hz, high_hz] = self.band_hz;
        let cure = "State the band from the data sheet (band_hz, or a column band_low)";
        match self.role {
            Some(Role::Loudspeaker) => format!(
                "{kind:?} is taken for a whole loudspeaker with its own crossover, and gets \
                 {low_hz} to {high_hz} Hz."
            ),
            Some(Role::Subwoofer) => {
                format!("{kind:?} is taken for a subwoofer. The top of its band is the crossover.")
            }
            Some(_) => format!(
                "the band of {kind:?} is a guess from its name: {low_hz} to {high_hz} Hz. {cure}."
            ),
            None => format!(
                "the kind {kind:?} is UNKNOWN, so its band is a guess: {low_hz} to {high_hz} Hz, \
                 which WOULD DESTROY A TWEETER. {cure}, or call a whole one \"loudspeaker\"."
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_names_are_known() {
        for (role, names) in [
            (
                Some(Role::Tweeter),
                "HF,tw,TW2,Hochtöner,tweter,hf-left,Aigus,tweeter low,HF speaker",
            ),
            (Some(Role::Woofer), "LF,Tieftöner,Tiefmitteltöner,mid-bass"),
            (Some(Role::Midrange), "MF,Mitteltöner,médium,mid dome"),
            (Some(Role::FullRange), "full-range,Breitbänder,FR"),
            (Some(Role::Subwoofer), "Sub 1,subwoofer,LFE,SW"),
            (Some(Role::Loudspeaker), "loudspeaker,Monitor L,speaker 2"),
            (None, "left,two,shelf,a"),
        ] {
            for name in names.split(',') {
                assert_eq!(Role::of(name), role, "{name}");
            }
        }
    }
}
