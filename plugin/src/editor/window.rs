//! The editor's window. The framework never says when one closes, so this wraps its handle to find
//! out.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{EditorHandle, HostMethods, SpawnedEditor};
use nice_plug::prelude::*;
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{
    EguiEditor, EguiEditorHandle, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp, baseview,
};
use parking_lot::Mutex;

use super::outbox::Outbox;
use super::theme;
use super::view::View;
use crate::instance::Instance;
use crate::plugin::Bsann;

pub const USUAL_SIZE: [f32; 2] = [1120.0, 760.0];
const LEAST_SIZE: [f32; 2] = [840.0, 560.0];
const FRAME_INTERVAL: Duration = Duration::from_millis(33);

/// The view, and its worker thread, exist only while the window is open.
#[derive(Clone, Default)]
struct Contents(Arc<Mutex<Option<(View, Outbox)>>>);

impl NiceEguiApp for Contents {
    fn build(
        &mut self,
        context: egui::Context,
        _: GuiContext,
        _: &mut Frame,
    ) -> Result<(), baseview::HandlerError> {
        theme::apply(&context);
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, _: &mut Frame) {
        let outbox = self.0.lock().as_mut().map(|(view, outbox)| {
            ResizableWindow::new("window")
                .min_size(LEAST_SIZE.into())
                .show(ui, |ui| view.show(ui, &ParamSetter::new(outbox)));
            outbox.clone()
        });
        // Outside the lock, since on some systems this calls the host at once, and the host may
        // close the window.
        outbox.inspect(Outbox::post);
    }
}

pub struct Window {
    inner: EguiEditor<Contents>,
    contents: Contents,
    instance: Arc<Instance>,
    executor: AsyncExecutor<Bsann>,
}

impl Window {
    pub fn new(instance: Arc<Instance>, executor: AsyncExecutor<Bsann>) -> Option<Self> {
        let settings = EguiNiceSettings::new()
            .with_tile(instance.class.name)
            .with_resize_hint(
                ResizeHint::resizable().with_min_logical_size(LogicalSize::from(LEAST_SIZE)),
            )
            .with_repaint_poll_interval(FRAME_INTERVAL);
        let (state, contents) = (
            EguiEditorState::from_size(LogicalSize::<f32>::from(USUAL_SIZE), 1.0),
            Contents::default(),
        );
        let inner = nice_plug_egui::create_egui_editor(
            state,
            instance.repaint.clone(),
            settings,
            contents.clone(),
        )?;
        Some(Self {
            inner,
            contents,
            instance,
            executor,
        })
    }
}

impl Editor for Window {
    type Handle = Handle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        fallback_scale: Option<f64>,
        context: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Handle>, Box<dyn Error>> {
        let outbox = Outbox::new(context.clone(), self.executor.clone());
        let SpawnedEditor { handle, window } =
            self.inner
                .spawn(parent, wait_for_parent, fallback_scale, context, host)?;
        *self.contents.0.lock() = Some((View::new(self.instance.clone()), outbox));
        self.instance.repaint.request_repaint();
        Ok(SpawnedEditor {
            handle: Handle {
                inner: handle,
                contents: self.contents.clone(),
            },
            window,
        })
    }

    fn size(&self) -> NativeSize<u32> {
        self.inner.size()
    }

    fn resize_hint(&self) -> ResizeHint {
        self.inner.resize_hint()
    }
}

/// The host drops it on its interface thread when the window closes.
pub struct Handle {
    inner: EguiEditorHandle,
    contents: Contents,
}

impl Drop for Handle {
    fn drop(&mut self) {
        let open = self.contents.0.lock().take();
        if let Some((view, outbox)) = open {
            view.close(&ParamSetter::new(&outbox));
            outbox.deliver();
        }
    }
}

/// Passes methods on to the framework's handle.
macro_rules! forward {
    ($($name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        $(fn $name(&self, $($argument: $type),*) $(-> $result)? {
            self.inner.$name($($argument),*)
        })*
    };
}

impl EditorHandle for Handle {
    type Window = baseview::Window;
    type Error = baseview::Error;

    fn run_until_closed(window: Self::Window) -> Result<(), Self::Error> {
        EguiEditorHandle::run_until_closed(window)
    }

    forward! {
        set_parent(parent: ParentWindowHandle, window: &Self::Window) -> Result<(), Self::Error>;
        show(window: &Self::Window) -> Result<(), Self::Error>;
        hide(window: &Self::Window) -> Result<(), Self::Error>;
        set_size(size: NativeSize<u32>, window: &Self::Window) -> Result<(), Self::Error>;
        adjust_size(size: NativeSize<u32>, window: &Self::Window) -> Option<NativeSize<u32>>;
        set_fallback_scale_factor(scale: f64, window: &Self::Window) -> Result<(), Self::Error>;
        host_main_thread_callback(window: &Self::Window);
        state_changed();
        param_value_changed(id: &str, normalized: f32);
        param_modulation_changed(id: &str, offset: f32);
    }
}
