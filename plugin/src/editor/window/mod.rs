//! The editor's window. The framework never says when one closes, so this wraps its handle to find
//! out.
//!
//! In each frame it asks `visibility` whether to draw the view. The view's changes of parameters
//! then reach the host by the `gesture_queue`. `focus` guards against a fault on Windows.

mod focus;
pub mod gesture_queue;
mod visibility;

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use egui::{Context, Ui};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{EditorHandle, HostMethods, SpawnedEditor};
use nice_plug::prelude::*;
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{
    EguiEditor, EguiEditorHandle, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp, baseview,
    create_egui_editor,
};
use parking_lot::Mutex;

use super::view::View;
use super::widgets::theme;
use crate::instance::Instance;
use gesture_queue::{GestureQueue, MainThread};
use visibility::HostWindow;

pub const USUAL_SIZE: [f32; 2] = [1120.0, 760.0];
pub const LEAST_SIZE: [f32; 2] = [840.0, 560.0];
const FRAME_INTERVAL: Duration = Duration::from_millis(33);
/// A hidden window gets no other frames, so this is how soon it sees that it is shown again.
const HIDDEN_INTERVAL: Duration = Duration::from_millis(250);

/// What the application shows above the editor.
pub type TopBar = Arc<Mutex<dyn FnMut(&mut Ui) + Send>>;

/// What exists only while the window is open.
struct OpenEditor {
    view: View,
    gestures: GestureQueue,
    host_window: Option<HostWindow>,
}

/// The main thread fills and empties it, and the window's thread draws it.
#[derive(Clone)]
struct Contents {
    instance: Arc<Instance>,
    open: Arc<Mutex<Option<OpenEditor>>>,
    top_bar: Option<TopBar>,
}

impl NiceEguiApp for Contents {
    fn build(
        &mut self,
        context: Context,
        _: GuiContext,
        frame: &mut Frame,
    ) -> Result<(), baseview::HandlerError> {
        focus::guard(frame.baseview_window());
        theme::apply(&context);
        Ok(())
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut Frame) {
        let mut open = self.open.lock();
        let Some(editor) = open.as_mut() else { return };
        let is_hidden = editor
            .host_window
            .as_ref()
            .is_some_and(HostWindow::is_hidden);
        self.instance.repaint.set_paused(is_hidden);
        let gestures = editor.gestures.clone();
        let setter = ParamSetter::new(&gestures);
        if is_hidden {
            editor.view.hide();
            editor.view.record_poses(ui, &setter);
            ui.ctx().request_repaint_after(HIDDEN_INTERVAL);
        } else {
            let window = ResizableWindow::new("window").min_size(LEAST_SIZE.into());
            window.show(ui, |ui| {
                if let Some(top_bar) = &self.top_bar {
                    top_bar.lock()(ui);
                }
                editor.view.show(ui, &setter);
            });
        }
        // On some systems a request calls the host at once, and the host may close the window,
        // which takes this lock.
        drop(open);
        gestures.request_flush();
        self.instance.notices.request_delivery();
    }
}

pub struct Window {
    inner: EguiEditor<Contents>,
    contents: Contents,
    main_thread: MainThread,
}

impl Window {
    pub fn new(
        instance: Arc<Instance>,
        main_thread: MainThread,
        top_bar: Option<TopBar>,
    ) -> Option<Self> {
        let least_size = LogicalSize::from(LEAST_SIZE);
        let settings = EguiNiceSettings::new()
            .with_tile(instance.class.name)
            .with_resize_hint(ResizeHint::resizable().with_min_logical_size(least_size))
            .with_repaint_poll_interval(FRAME_INTERVAL);
        let state = EguiEditorState::from_size(LogicalSize::<f32>::from(USUAL_SIZE), 1.0);
        let repaint = instance.repaint.notifier.clone();
        let contents = Contents {
            instance,
            open: Arc::default(),
            top_bar,
        };
        let inner = create_egui_editor(state, repaint, settings, contents.clone())?;
        Some(Self {
            inner,
            contents,
            main_thread,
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
        let gestures = GestureQueue::new(context.clone(), self.main_thread.clone());
        let SpawnedEditor { handle, window } =
            self.inner
                .spawn(parent, wait_for_parent, fallback_scale, context, host)?;
        let instance = &self.contents.instance;
        let view = View::new(instance.clone());
        *self.contents.open.lock() = Some(OpenEditor {
            view,
            gestures,
            host_window: parent.and_then(HostWindow::new),
        });
        instance.repaint.set_paused(false);
        instance.repaint.request();
        let handle = Handle {
            inner: handle,
            contents: self.contents.clone(),
        };
        Ok(SpawnedEditor { handle, window })
    }

    fn size(&self) -> NativeSize<u32> {
        self.inner.size()
    }

    fn resize_hint(&self) -> ResizeHint {
        self.inner.resize_hint()
    }
}

/// The host drops it on its main thread when the window closes.
pub struct Handle {
    inner: EguiEditorHandle,
    contents: Contents,
}

impl Drop for Handle {
    fn drop(&mut self) {
        let open = self.contents.open.lock().take();
        if let Some(OpenEditor { view, gestures, .. }) = open {
            view.close(&ParamSetter::new(&gestures));
            gestures.flush();
        }
        self.contents.instance.notices.deliver();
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

    fn set_parent(
        &self,
        parent: ParentWindowHandle,
        window: &Self::Window,
    ) -> Result<(), Self::Error> {
        if let Some(editor) = self.contents.open.lock().as_mut() {
            editor.host_window = HostWindow::new(parent);
        }
        self.inner.set_parent(parent, window)
    }

    fn hide(&self, window: &Self::Window) -> Result<(), Self::Error> {
        if let Some(editor) = self.contents.open.lock().as_ref() {
            editor.view.hide();
        }
        self.inner.hide(window)
    }

    forward! {
        show(window: &Self::Window) -> Result<(), Self::Error>;
        set_size(size: NativeSize<u32>, window: &Self::Window) -> Result<(), Self::Error>;
        adjust_size(size: NativeSize<u32>, window: &Self::Window) -> Option<NativeSize<u32>>;
        set_fallback_scale_factor(scale: f64, window: &Self::Window) -> Result<(), Self::Error>;
        host_main_thread_callback(window: &Self::Window);
        state_changed();
        param_value_changed(id: &str, normalized: f32);
        param_modulation_changed(id: &str, offset: f32);
    }
}
