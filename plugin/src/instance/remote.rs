//! The application's remote control.
//!
//! OSC has no authentication. So for each control that a message has changed, the value that the
//! window last set is kept, and no message can go past that value in the louder direction.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use bsann_tracking::Control;
use nice_plug::prelude::{Param, ParamPtr};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::host::parameters::Parameters;

/// What the application's set-up stores of it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RemoteSettings {
    /// Whether OSC may set and ask for the controls.
    pub remote_control: bool,
    /// Whether both listeners hear programme 1.
    pub shared: bool,
    /// By address: what the window last set, for each control that OSC has changed since.
    pub window_values: BTreeMap<String, f32>,
}

/// Its methods lock, so none is for the audio thread, which reads only `is_shared`.
pub struct Remote {
    parameters: Arc<Parameters>,
    pub is_on: AtomicBool,
    pub is_shared: Arc<AtomicBool>,
    /// Held for the whole of a change, so that the window's and a message's cannot mix.
    window_values: Mutex<BTreeMap<String, f32>>,
}

impl Remote {
    pub fn new(parameters: Arc<Parameters>) -> Self {
        Self {
            parameters,
            is_on: AtomicBool::new(false),
            is_shared: Arc::default(),
            window_values: Mutex::default(),
        }
    }

    pub fn settings(&self) -> RemoteSettings {
        RemoteSettings {
            remote_control: self.is_on.load(SeqCst),
            shared: self.is_shared.load(SeqCst),
            window_values: self.window_values.lock().clone(),
        }
    }

    pub fn restore(&self, settings: RemoteSettings) {
        *self.window_values.lock() = settings.window_values;
        self.is_shared.store(settings.shared, SeqCst);
        self.is_on.store(settings.remote_control, SeqCst);
    }

    pub fn value(&self, control: Control) -> f32 {
        match self.parameter(control) {
            // SAFETY: `self.parameters` keeps it alive.
            Some(parameter) => unsafe { parameter.unmodulated_plain_value() },
            None => f32::from(self.is_shared.load(SeqCst)),
        }
    }

    /// Runs `change`, in which the window sets `parameter`. That is its new limit.
    pub fn set_from_window(&self, parameter: ParamPtr, change: impl FnOnce()) {
        let mut window_values = self.window_values.lock();
        change();
        if let Some(control) = Control::all().find(|&one| self.parameter(one) == Some(parameter)) {
            window_values.remove(&control.address());
        }
    }

    pub fn share_from_window(&self, is_shared: bool) {
        let mut window_values = self.window_values.lock();
        self.is_shared.store(is_shared, SeqCst);
        window_values.remove(&Control::Shared.address());
    }

    /// Comes as near to `wanted` as the window's value allows.
    pub fn set_from_message(&self, control: Control, wanted: f32) {
        let mut window_values = self.window_values.lock();
        let mut in_window = |control: Control| {
            let entry = window_values.entry(control.address());
            *entry.or_insert_with(|| self.value(control))
        };
        let is_on = f32::from(wanted >= 0.5);
        let allowed = match control {
            Control::OutputGain | Control::ProgrammeGain(_) => wanted.min(in_window(control)),
            Control::Active(_) => is_on.min(in_window(control)),
            // Match Loudness only ever turns a programme down.
            Control::Mute | Control::MatchLoudness => is_on.max(in_window(control)),
            Control::Cancellation | Control::Shared => is_on,
            Control::StereoPriority => wanted,
            Control::Silence => return,
        };
        // Listener 2's gain was set for another programme, which may be a far quieter one.
        let will_share = if control == Control::Shared {
            allowed
        } else {
            self.value(Control::Shared)
        };
        let [first, second] = [0, 1].map(Control::ProgrammeGain);
        let mut most_second_db = f32::INFINITY;
        if will_share > in_window(Control::Shared) {
            most_second_db = in_window(first).min(in_window(second));
        }
        if control == second {
            return self.set(second, allowed.min(most_second_db));
        }
        if self.value(second) > most_second_db {
            self.set(second, most_second_db);
        }
        self.set(control, allowed);
    }

    fn set(&self, control: Control, value: f32) {
        let Some(parameter) = self.parameter(control) else {
            return self.is_shared.store(value != 0.0, SeqCst);
        };
        // SAFETY: `self.parameters` keeps it alive, and its value is an atomic.
        unsafe { parameter._internal_set_normalized_value(parameter.preview_normalized(value)) };
    }

    fn parameter(&self, control: Control) -> Option<ParamPtr> {
        let parameters = &self.parameters;
        Some(match control {
            Control::OutputGain => parameters.output_gain_db.as_ptr(),
            Control::Mute => parameters.bypass.as_ptr(),
            Control::ProgrammeGain(listener) => parameters.listeners[listener].gain_db.as_ptr(),
            Control::Active(listener) => parameters.listeners[listener].active.as_ptr(),
            Control::Cancellation => parameters.cancellation.as_ptr(),
            Control::StereoPriority => parameters.stereo_priority_percent.as_ptr(),
            Control::MatchLoudness => parameters.match_loudness.as_ptr(),
            Control::Shared | Control::Silence => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use bsann_engine::Pose;
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};

    use super::Control::*;
    use super::*;

    fn set_in_window(remote: &Remote, control: Control, value: f32) {
        remote.set_from_window(remote.parameter(control).unwrap(), || {
            remote.set(control, value)
        });
    }

    #[test]
    fn no_run_of_messages_or_restarts_passes_what_the_window_set() {
        let parameters = Arc::new(Parameters::new(Pose::SEATS));
        let mut remote = Remote::new(parameters.clone());
        let window = [
            (OutputGain, -12.0),
            (ProgrammeGain(0), -6.0),
            (ProgrammeGain(1), 9.0),
            (Active(1), 0.0),
            (Mute, 1.0),
            (MatchLoudness, 1.0),
        ];
        for (control, value) in window {
            set_in_window(&remote, control, value);
        }
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let controls = Vec::from_iter(Control::all());
        let values = [0.0, 1.0, -30.0, 20.0, f32::MAX, f32::MIN];
        for _ in 0..5000 {
            remote.set_from_message(
                *controls.choose(&mut random).unwrap(),
                *values.choose(&mut random).unwrap(),
            );
            if random.random_bool(0.01) {
                let settings = remote.settings();
                remote = Remote::new(parameters.clone());
                remote.restore(settings);
            }
            let most_second_db = if remote.settings().shared { -6.0 } else { 9.0 };
            let [first, second] = &parameters.listeners;
            assert!(parameters.output_gain_db.value() < -11.99);
            assert!(
                first.gain_db.value() < -5.99 && second.gain_db.value() < most_second_db + 0.01
            );
            assert!(
                parameters.bypass.value()
                    && parameters.match_loudness.value()
                    && !second.active.value()
            );
        }
    }

    #[test]
    fn a_message_can_undo_its_own_changes_and_the_window_sets_a_new_limit() {
        let remote = Remote::new(Arc::new(Parameters::new(Pose::SEATS)));
        let after = |control: Control, wanted: f32| {
            remote.set_from_message(control, wanted);
            remote.value(control).round()
        };
        assert_eq!([1.0, 0.0].map(|wanted| after(Mute, wanted)), [1.0, 0.0]);
        assert_eq!(
            [-20.0, 5.0].map(|wanted| after(OutputGain, wanted)),
            [-20.0, 0.0]
        );
        set_in_window(&remote, OutputGain, -30.0);
        assert_eq!(after(OutputGain, 0.0), -30.0);
    }
}
