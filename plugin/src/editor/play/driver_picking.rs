//! Holds the speaker check on one driver, by a click on the plan or by the arrow keys.

use bsann_acoustics::{Driver, Rig};
use egui::{Key, Pos2, Rect, Response, Role, Sense, Ui, Vec2, WidgetInfo};

use crate::editor::widgets::scale::Scale;
use crate::safety::SpeakerCheck;

/// Tweeters are drawn small, so a click may miss one by this much.
const SLACK: f32 = 3.0;

/// `sounding` is the output that the check is playing.
pub fn show(ui: &Ui, scale: Scale, rig: &Rig, check: &SpeakerCheck, sounding: Option<usize>) {
    let mut drivers: Vec<&Driver> = rig.all_drivers().collect();
    drivers.sort_by_key(|driver| driver.channel);
    let centre = |driver: &Driver| scale.point_of(driver.position_m);
    let target = |driver: &Driver| {
        Rect::from_center_size(
            centre(driver),
            Vec2::splat(2.0 * (scale.driver_radius(driver) + SLACK)),
        )
    };

    let responses: Vec<Response> = drivers
        .iter()
        .map(|driver| sense(ui, target(driver), driver.channel))
        .collect();
    let pointer = ui.input(|input| input.pointer.interact_pos());
    if let (true, Some(pointer)) = (responses.iter().any(Response::clicked), pointer) {
        let distance = |driver: &Driver| Pos2::distance(centre(driver), pointer);
        drivers.retain(|driver| target(driver).contains(pointer));
        drivers.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        // From above, drivers cover each other. Each further click takes the next of them.
        check.hold(step(&drivers, check.held_output(), 1));
    } else if let Some(direction) = arrow_key(ui) {
        check.hold(step(&drivers, check.held_output().or(sounding), direction));
    }
}

fn sense(ui: &Ui, rect: Rect, channel: usize) -> Response {
    let response = ui.interact(rect, ui.scope_id().with(("driver", channel)), Sense::CLICK);
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("Driver {channel}")));
    response
}

/// The output `direction` places on from `output` among `drivers`, or else the first's.
fn step(drivers: &[&Driver], output: Option<usize>, direction: isize) -> Option<usize> {
    let present = drivers
        .iter()
        .position(|driver| Some(driver.channel - 1) == output);
    let next = present.map_or(0, |index| {
        (index as isize + direction).rem_euclid(drivers.len() as isize)
    });
    Some(drivers.get(next as usize)?.channel - 1)
}

fn arrow_key(ui: &Ui) -> Option<isize> {
    // A field that is being typed in needs the keys itself.
    if ui.ctx().text_edit_focused() {
        return None;
    }
    let keys = [
        (Key::ArrowRight, 1),
        (Key::ArrowUp, 1),
        (Key::ArrowLeft, -1),
        (Key::ArrowDown, -1),
    ];
    let pressed = keys
        .into_iter()
        .find(|&(key, _)| ui.input(|input| input.key_pressed(key)));
    pressed.map(|(_, direction)| direction)
}
