//! Matches a rig's named channels to a sound card's named ports. ALSA and PipeWire order 5.1 as
//! FL FR RL RR FC LFE, where our layouts and most files have L R C LFE Ls Rs.

use std::array;

use bsann_acoustics::{OUTPUTS, Rig};

/// The ports that a channel may have, best first, and the names of that channel. Those with one
/// port come first, so that a surround gets the pair that the rears or the sides have left.
const PORTS_BY_NAME: [(&[&str], &str); 14] = [
    (&["FL"], "l lf fl left"),
    (&["FR"], "r rf fr right"),
    (&["FC"], "c fc centre center"),
    (&["LFE"], "lfe sw sub"),
    (&["SL"], "lss sl"),
    (&["SR"], "rss sr"),
    (&["RL"], "lrs rl bl lb"),
    (&["RR"], "rrs rr br rb"),
    (&["TFL"], "ltf tfl"),
    (&["TFR"], "rtf tfr"),
    (&["TRL"], "ltb ltr tbl trl"),
    (&["TRR"], "rtb rtr tbr trr"),
    (&["RL", "SL"], "ls"),
    (&["RR", "SR"], "rs"),
];

/// `[output]`: the index of its port, each once. `None` unless every driver finds a port of its
/// name among `ports`, which are named as PipeWire names them. A subwoofer needs no name.
pub fn ports_by_name(rig: &Rig, ports: &[String]) -> Option<[usize; OUTPUTS]> {
    let ports = &ports[..ports.len().min(OUTPUTS)];
    let name_of = |channel: usize| match rig.channel_names.get(&channel) {
        Some(name) => name.to_lowercase(),
        None if rig.subwoofers.iter().any(|one| one.channel == channel) => "lfe".to_owned(),
        None => String::new(),
    };
    let mut found = [None; OUTPUTS];
    for (wanted, names) in PORTS_BY_NAME {
        let channels = rig.all_drivers().map(|driver| driver.channel);
        for channel in
            channels.filter(|&channel| names.split(' ').any(|name| name == name_of(channel)))
        {
            let index_of = |wanted: &&str| ports.iter().position(|port| port == wanted);
            let mut free = wanted
                .iter()
                .filter_map(index_of)
                .filter(|&port| !found.contains(&Some(port)));
            found[channel - 1] = Some(free.next()?);
        }
    }
    if rig
        .all_drivers()
        .any(|driver| found[driver.channel - 1].is_none())
    {
        return None;
    }
    let mut unused = (0..OUTPUTS).filter(|&port| !found.contains(&Some(port)));
    Some(array::from_fn(|output| {
        found[output].or_else(|| unused.next()).unwrap_or(output)
    }))
}
