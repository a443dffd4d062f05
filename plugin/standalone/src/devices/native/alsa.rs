//! What ALSA knows of a card, and cpal does not pass on.

use bsann_standalone::Device;

const PREFIX: &str = "alsa:";

/// The positions of its ports, as PipeWire would name them. ALSA fixes them only for its surround
/// devices.
pub fn port_names(device: &Device) -> Vec<String> {
    let name = device.id.strip_prefix(PREFIX).unwrap_or_default();
    let names: &[&str] = match name.split(':').next() {
        Some("surround51") => &["FL", "FR", "RL", "RR", "FC", "LFE"],
        Some("surround71") => &["FL", "FR", "RL", "RR", "FC", "LFE", "SL", "SR"],
        _ => &[],
    };
    names.iter().map(|&name| name.to_owned()).collect()
}

/// A converting device such as `plughw` claims any number of channels, and drops those that its
/// card lacks. This opens it with that one conversion off. The largest number means that it cannot
/// tell.
#[cfg(target_os = "linux")]
pub fn true_output_count(device: &Device) -> usize {
    use std::ffi::CString;
    use std::ptr::null_mut;

    use alsa_sys::*;

    // From `pcm.h`.
    const NONBLOCK: i32 = 0x1;
    const NO_AUTO_CHANNELS: i32 = 0x2_0000;
    let Some(Ok(name)) = device.id.strip_prefix(PREFIX).map(CString::new) else {
        return usize::MAX;
    };
    let (mut pcm, mut parameters, mut count) = (null_mut(), null_mut(), 0);
    // SAFETY: each pointer is used only after the call that makes it has succeeded, and is freed
    // once.
    unsafe {
        if snd_pcm_open(
            &mut pcm,
            name.as_ptr(),
            SND_PCM_STREAM_PLAYBACK,
            NONBLOCK | NO_AUTO_CHANNELS,
        ) < 0
        {
            return usize::MAX;
        }
        if snd_pcm_hw_params_malloc(&mut parameters) >= 0 {
            if snd_pcm_hw_params_any(pcm, parameters) >= 0 {
                snd_pcm_hw_params_get_channels_max(parameters, &mut count);
            }
            snd_pcm_hw_params_free(parameters);
        }
        snd_pcm_close(pcm);
    }
    if count == 0 {
        usize::MAX
    } else {
        count as usize
    }
}

#[cfg(not(target_os = "linux"))]
pub fn true_output_count(_: &Device) -> usize {
    usize::MAX
}
