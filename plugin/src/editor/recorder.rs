//! Writes tracked poses into the pose parameters, where a host can record them as automation.

use nice_plug::prelude::ParamSetter;

use crate::instance::Instance;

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
        if std::mem::replace(&mut self.is_recording, is_wanted) != is_wanted {
            for param in instance
                .parameters
                .listeners
                .iter()
                .flat_map(|listener| &listener.pose)
            {
                if is_wanted {
                    setter.begin_set_parameter(param)
                } else {
                    setter.end_set_parameter(param)
                }
            }
        }
    }

    /// Records the smoothed poses, which are the ones that were heard.
    pub fn record(&self, instance: &Instance, setter: &ParamSetter) {
        for (index, listener) in instance.parameters.listeners.iter().enumerate() {
            let Some(heard) = instance
                .meters
                .heard(index)
                .filter(|_| self.is_recording && instance.trackers.pose(index).is_some())
            else {
                continue;
            };
            for (param, value) in listener
                .pose
                .iter()
                .zip(heard.to_array())
                .filter(|(param, value)| (param.value() - value).abs() > 1e-4)
            {
                setter.set_parameter(param, value);
            }
        }
    }
}
