//! Colours and spacing.

use egui::{
    Align2, Color32, Context, CornerRadius, FontId, Frame, Painter, Pos2, RichText, Stroke, Theme,
    Ui, Visuals, vec2,
};

pub const BACKGROUND: Color32 = Color32::from_rgb(0x14, 0x17, 0x1c);
pub const PANEL: Color32 = Color32::from_rgb(0x1d, 0x21, 0x28);
pub const LINE: Color32 = Color32::from_rgb(0x35, 0x3c, 0x47);
pub const TEXT: Color32 = Color32::from_rgb(0xd8, 0xdd, 0xe4);
pub const FAINT: Color32 = Color32::from_rgb(0x8d, 0x96, 0xa3);
pub const GOOD: Color32 = Color32::from_rgb(0x6f, 0xc2, 0x9a);
pub const WARNING: Color32 = Color32::from_rgb(0xff, 0x7b, 0x72);
/// Blue and amber stay apart for every common kind of colour blindness.
pub const LISTENERS: [Color32; 2] = [
    Color32::from_rgb(0x56, 0xb4, 0xe9),
    Color32::from_rgb(0xf0, 0xa9, 0x3c),
];

pub fn apply(context: &Context) {
    let mut visuals = Visuals::dark();
    visuals.panel_fill = PANEL;
    visuals.window_fill = PANEL;
    visuals.extreme_bg_color = BACKGROUND;
    visuals.widgets.noninteractive.fg_stroke.color = TEXT;
    visuals.widgets.noninteractive.bg_stroke = Stroke::new(1.0, LINE);
    visuals.widgets.inactive.fg_stroke.color = TEXT;
    visuals.widgets.inactive.weak_bg_fill = LINE;
    visuals.widgets.inactive.bg_fill = LINE;
    visuals.selection.bg_fill = Color32::from_rgb(0x3b, 0x5b, 0x75);
    visuals.selection.stroke.color = Color32::WHITE;
    context.set_theme(Theme::Dark);
    context.set_visuals(visuals);
    context.all_styles_mut(|style| {
        style.spacing.item_spacing = vec2(8.0, 5.0);
        style.interaction.selectable_labels = false;
    });
}

pub fn small_font() -> FontId {
    FontId::proportional(10.5)
}

/// Small, faint text on a plot or a meter.
pub fn draw_caption(painter: &Painter, at: Pos2, anchor: Align2, text: impl ToString) {
    painter.text(at, anchor, text, small_font(), FAINT);
}

/// For what is only an aside.
pub fn faint(text: impl Into<String>) -> RichText {
    RichText::new(text).color(FAINT)
}

pub fn note(text: impl Into<String>) -> RichText {
    faint(text).size(11.0)
}

/// For what is wrong.
pub fn warning(text: impl Into<String>) -> RichText {
    RichText::new(text).color(WARNING)
}

pub fn count_of_takes(count: usize) -> String {
    format!("{count} take{}", if count == 1 { "" } else { "s" })
}

/// Returns whether it was clicked.
pub fn button(ui: &mut Ui, is_enabled: bool, label: &str, hint: &str) -> bool {
    let response = ui.add_enabled(is_enabled, egui::Button::new(label));
    response.on_hover_text(hint).clicked()
}

/// A bar that fills the rest of its row.
pub fn show_progress_bar(ui: &mut Ui, share_done: f32) {
    ui.visuals_mut().extreme_bg_color = LINE;
    ui.add(egui::ProgressBar::new(share_done).desired_height(10.0));
}

pub fn card() -> Frame {
    Frame::new()
        .fill(BACKGROUND)
        .corner_radius(CornerRadius::same(6))
        .inner_margin(9.0)
}

/// A card across a side panel.
pub fn show_card(ui: &mut Ui, show_contents: impl FnOnce(&mut Ui)) {
    card().show(ui, |ui| {
        ui.set_width(ui.available_width());
        show_contents(ui);
    });
    ui.add_space(3.0);
}

/// A card with a title.
pub fn show_step(ui: &mut Ui, title: &str, show_contents: impl FnOnce(&mut Ui)) {
    show_card(ui, |ui| {
        ui.label(RichText::new(title).strong());
        show_contents(ui);
    });
}
