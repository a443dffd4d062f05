//! The editor: a plan of the room in the middle, the listeners beside it, and levels below.
//!
//! It draws only when something raises the instance's repaint flag, so an idle editor costs almost nothing.

mod file_browser;
mod gestures;
mod head;
mod header;
mod isolation_plot;
mod level_meters;
mod listener_panel;
mod plan;
mod recorder;
mod scale;
#[cfg(test)]
mod tests;
mod theme;
mod view;
mod worker;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::LogicalSize;
use nice_plug::prelude::ResizeHint;
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{EguiEditor, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp, baseview};

use crate::instance::Instance;
use view::View;

const USUAL_SIZE: [f32; 2] = [1120.0, 760.0];
const LEAST_SIZE: [f32; 2] = [840.0, 560.0];
const FRAME_INTERVAL: Duration = Duration::from_millis(33);

/// The view, and its worker thread, exist only while the window is open.
pub struct Window {
    instance: Arc<Instance>,
    open: Option<(View, GuiContext)>,
}

pub fn create(instance: Arc<Instance>) -> Option<EguiEditor<Window>> {
    let resizing = ResizeHint::resizable().with_min_logical_size(LogicalSize::from(LEAST_SIZE));
    let settings = EguiNiceSettings::new()
        .with_tile(instance.class.name)
        .with_resize_hint(resizing)
        .with_repaint_poll_interval(FRAME_INTERVAL);
    let state = EguiEditorState::from_size(LogicalSize::<f32>::from(USUAL_SIZE), 1.0);
    nice_plug_egui::create_egui_editor(state, instance.repaint.clone(), settings, Window { instance, open: None })
}

impl NiceEguiApp for Window {
    fn build(&mut self, context: egui::Context, host: GuiContext, _: &mut Frame) -> Result<(), baseview::HandlerError> {
        theme::apply(&context);
        self.open = Some((View::new(self.instance.clone()), host));
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, _: &mut Frame) {
        if let Some((view, host)) = &mut self.open {
            ResizableWindow::new("window")
                .min_size(LEAST_SIZE.into())
                .show(ui, |ui| view.show(ui, &host.param_setter()));
        }
    }

    fn editor_closed(&mut self) {
        if let Some((mut view, host)) = self.open.take() {
            view.close(&host.param_setter());
        }
        // With no window there would be no way to stop it.
        self.instance.speaker_check.store(false, Ordering::Relaxed);
    }
}
