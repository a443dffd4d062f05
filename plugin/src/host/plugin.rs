//! The plugin as the framework sees it: always 4 in and 24 out. `host` maps each class's buses
//! onto that.

use std::cell::Cell;
use std::sync::Arc;

use bsann_engine::{INPUTS, OUTPUTS};
use nice_plug::prelude::*;

use super::classes::CLASSES;
use crate::audio::player::Player;
use crate::editor::{Task, Window};
use crate::instance::Instance;
use crate::instance::state::add_missing_parameters;
use crate::trackers::port_threads::PortThreads;

thread_local! {
    /// The framework makes plugins only through `Default`, so this is how one learns its class.
    static NEXT_INSTANCE: Cell<Option<Arc<Instance>>> = const { Cell::new(None) };
}

/// The framework calls this from the main thread and from the audio thread, one at a time. `reset`
/// and `process` are the audio thread's, and use only `player`.
pub struct Bsann {
    instance: Arc<Instance>,
    player: Player,
    _port_threads: PortThreads,
}

impl Bsann {
    /// Runs `wrap`, in which the framework makes one plugin, so that the plugin belongs to
    /// `instance`.
    pub fn wrap_for<Wrapper>(instance: &Arc<Instance>, wrap: impl FnOnce() -> Wrapper) -> Wrapper {
        NEXT_INSTANCE.set(Some(instance.clone()));
        wrap()
    }
}

impl Default for Bsann {
    fn default() -> Self {
        let instance = NEXT_INSTANCE.take();
        let instance = instance.unwrap_or_else(|| Instance::new(&CLASSES[0]));
        Self {
            player: Player::new(instance.audio_handle()),
            _port_threads: PortThreads::start(&instance),
            instance,
        }
    }
}

impl Drop for Bsann {
    fn drop(&mut self) {
        self.instance.jobs.shut_down();
    }
}

impl Plugin for Bsann {
    const NAME: &'static str = "BSANN";
    const VENDOR: &'static str = "BSANN";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[AudioIOLayout {
        main_input_channels: NonZeroU32::new(INPUTS as u32),
        main_output_channels: NonZeroU32::new(OUTPUTS as u32),
        ..AudioIOLayout::const_default()
    }];
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;
    /// Twelve pose parameters, each with a point every few samples of a long block.
    const INPUT_EVENT_CAPACITY: usize = 8192;

    type Editor = Window;
    type SysExMessage = ();
    type BackgroundTask = Task;

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        let instance = self.instance.clone();
        Box::new(move |task| task(&instance))
    }

    fn params(&self) -> Arc<dyn Params> {
        self.instance.clone()
    }

    fn filter_state(state: &mut PluginState) {
        add_missing_parameters(state);
    }

    fn editor(&mut self, executor: AsyncExecutor<Self>) -> Option<Self::Editor> {
        // The framework calls this once, at the start, and gives out its executor nowhere else.
        let waker = executor.clone();
        self.instance
            .notices
            .set_waker(move || waker.execute_gui(deliver_notices()));
        let run_on_main_thread = move |task| executor.execute_gui(task);
        Window::new(self.instance.clone(), Arc::new(run_on_main_thread), None)
    }

    /// Succeeds even with no usable model or rate: a host may pass dry signal around a plugin that
    /// refuses.
    fn activate(
        &mut self,
        _: &AudioIOLayout,
        config: &BufferConfig,
        _: &mut impl ActivateContext<Self>,
    ) -> bool {
        let rate_hz = config.sample_rate;
        self.player.activate(&self.instance.models, rate_hz);
        self.instance.repaint.request();
        true
    }

    fn deactivate(&mut self) {
        self.player.deactivate(&self.instance.models);
    }

    fn reset(&mut self) {
        self.player.reset();
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let frames = buffer.samples();
        self.player.follow_transport(context.transport().playing);
        self.player.process(buffer.as_slice(), frames);
        // `host` tells the host of the tail.
        ProcessStatus::KeepAlive
    }
}

fn deliver_notices() -> Task {
    Box::new(|instance| instance.notices.deliver())
}

/// Hosts see the descriptions in `classes` instead of these.
impl ClapPlugin for Bsann {
    const CLAP_ID: &'static str = CLASSES[0].clap_id;
    const CLAP_DESCRIPTION: Option<&'static str> = None;
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[ClapFeature::AudioEffect];
}

impl Vst3Plugin for Bsann {
    const VST3_CLASS_ID: [u8; 16] = CLASSES[0].vst3_id;
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Spatial];
}
