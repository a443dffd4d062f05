//! The plugin as the framework sees it: always 4 in and 24 out. `hosting` maps each class's buses
//! onto that.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use bsann_engine::{INPUTS, OUTPUTS};
use nice_plug::prelude::*;

use crate::classes::CLASSES;
use crate::editor::{Task, Window};
use crate::instance::Instance;
use crate::player::Player;
use crate::tracking::PortThreads;

thread_local! {
    /// The framework makes plugins only through `Default`, so this is how one learns its class.
    static NEXT_INSTANCE: Cell<Option<Arc<Instance>>> = const { Cell::new(None) };
}

pub struct Bsann {
    instance: Arc<Instance>,
    player: Player,
    /// Set by a panic, which would be a bug. The plugin then stays muted until it is activated
    /// again.
    has_failed: bool,
    _ports: PortThreads,
}

impl Bsann {
    /// Runs `wrap`, in which the framework makes one plugin, so that the plugin belongs to
    /// `instance`.
    pub fn made_for<Wrapper>(instance: &Arc<Instance>, wrap: impl FnOnce() -> Wrapper) -> Wrapper {
        NEXT_INSTANCE.set(Some(instance.clone()));
        wrap()
    }
}

impl Default for Bsann {
    fn default() -> Self {
        let instance = NEXT_INSTANCE
            .take()
            .unwrap_or_else(|| Instance::new(&CLASSES[0]));
        Self {
            player: Player::new(instance.trackers.connect()),
            has_failed: false,
            _ports: PortThreads::start(&instance),
            instance,
        }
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
        Box::new(|task| task())
    }

    fn params(&self) -> Arc<dyn Params> {
        self.instance.clone()
    }

    fn editor(&mut self, executor: AsyncExecutor<Self>) -> Option<Self::Editor> {
        Window::new(self.instance.clone(), executor)
    }

    /// Succeeds even with no usable model or rate: a host may pass dry signal around a plugin that
    /// refuses.
    fn activate(
        &mut self,
        _: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        self.player.install(
            self.instance.models.activate(config.sample_rate),
            config.sample_rate,
        );
        self.has_failed = false;
        context.set_latency_samples(bsann_engine::latency_samples(config.sample_rate) as u32);
        self.instance.repaint.request_repaint();
        true
    }

    fn deactivate(&mut self) {
        self.instance.models.deactivate();
        self.player.install(None, 1.0);
    }

    fn reset(&mut self) {
        self.player.reset();
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        _: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let (frames, channels) = (buffer.samples(), buffer.as_slice());
        self.has_failed = self.has_failed
            || catch_unwind(AssertUnwindSafe(|| {
                self.player.process(&self.instance, channels, frames)
            }))
            .is_err();
        if self.has_failed {
            channels.iter_mut().for_each(|channel| channel.fill(0.0));
        }
        // A host that puts silent plugins to sleep would silence the speaker check.
        if self
            .instance
            .speaker_check
            .load(std::sync::atomic::Ordering::Relaxed)
        {
            ProcessStatus::KeepAlive
        } else {
            ProcessStatus::Tail(self.player.tail_samples() as u32)
        }
    }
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
