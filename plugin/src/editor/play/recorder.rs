//! Writes tracked poses into the pose parameters, where a host can record them as automation.

use nice_plug::prelude::ParamSetter;

use crate::instance::Instance;

/// In metres or degrees. A smaller change may be only the parameter's rounding.
const LEAST_CHANGE: f32 = 1e-4;

/// One gesture on each pose parameter lasts for the whole take.
#[derive(Default)]
pub struct Recorder {
    is_recording: bool,
}

impl Recorder {
    pub fn is_recording(&self) -> bool {
        self.is_recording
    }

    pub fn set_recording(&mut self, instance: &Instance, setter: &ParamSetter, is_wanted: bool) {
        if self.is_recording == is_wanted {
            return;
        }
        self.is_recording = is_wanted;
        for listener in &instance.parameters.listeners {
            for param in &listener.pose {
                if is_wanted {
                    setter.begin_set_parameter(param);
                } else {
                    setter.end_set_parameter(param);
                }
            }
        }
    }

    /// Records the smoothed poses, which are the ones that were heard.
    pub fn record(&self, instance: &Instance, setter: &ParamSetter) {
        if !self.is_recording {
            return;
        }
        for (index, listener) in instance.parameters.listeners.iter().enumerate() {
            // With no tracker, what is heard is the parameters themselves.
            if instance.trackers.pose(index).is_none() {
                continue;
            }
            let Some(heard) = instance.meters.heard(index) else {
                continue;
            };
            for (param, value) in listener.pose.iter().zip(heard.to_array()) {
                if (param.value() - value).abs() > LEAST_CHANGE {
                    setter.set_parameter(param, value);
                }
            }
        }
    }
}
