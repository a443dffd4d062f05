//! Where the rig comes from: a layout with its few numbers, a file, or the model in use.

use std::ops::RangeInclusive;

use bsann_engine::OUTPUTS;
use bsann_rig::{Blueprint, Pattern, Proposal, Ways};
use egui::Ui;

use crate::editor::widgets::field::Field;
use crate::editor::widgets::file_browser::{FileBrowser, Wanted};
use crate::editor::widgets::theme;
use crate::instance::Instance;
use crate::training::{Draft, Origin};

/// An array for two listeners has one for each ear at least.
const LEAST_ARRAY_DRIVERS: usize = 4;

pub fn show(ui: &mut Ui, instance: &Instance, draft: &Draft, browser: &mut Option<FileBrowser>) {
    let present = match draft.origin {
        Some(Origin::Blueprint(blueprint)) => Some(blueprint),
        _ => None,
    };
    let training = &instance.training;
    ui.horizontal_wrapped(|ui| {
        for pattern in Pattern::ALL {
            let is_present = present.is_some_and(|present| present.pattern == pattern);
            let usual = usual_for(instance, pattern);
            // A plugin can be moved to a wider track, so it shows every layout, and says what is
            // missing.
            if instance.is_application() && !fits(instance, &usual) && !is_present {
                continue;
            }
            if ui.selectable_label(is_present, pattern.name()).clicked() {
                // A second click lays it out afresh, and keeps the numbers.
                let blueprint = present.filter(|_| is_present).unwrap_or(usual);
                training.start_from_blueprint(blueprint);
            }
        }
        let is_file = draft.origin == Some(Origin::File);
        if ui.selectable_label(is_file, "Open a file…").clicked() {
            *browser = Some(FileBrowser::new(Wanted::RIG, instance));
        }
        let is_model = draft.origin == Some(Origin::Model);
        let has_model = instance.models.playing().is_ok();
        if has_model && ui.selectable_label(is_model, "The one in use").clicked() {
            training.start_from_model(&instance.models);
        }
    });
    if let Some(mut blueprint) = present {
        ui.separator();
        show_listeners(ui, &mut blueprint);
        show_numbers(ui, &mut blueprint);
        show_outputs(ui, &mut blueprint);
        if Some(blueprint) != present {
            training.start_from_blueprint(blueprint);
        }
    }
    if draft.is_edited {
        ui.label(theme::note(
            "A change here undoes what you changed by hand.",
        ));
    }
}

/// With no more drivers than the application's device has outputs, where the pattern allows that.
fn usual_for(instance: &Instance, pattern: Pattern) -> Blueprint {
    let usual = Blueprint::usual(pattern, pattern.usual_listeners());
    let count = usual.count.min(instance.models.device_outputs());
    Blueprint {
        count: count.max(LEAST_ARRAY_DRIVERS),
        ..usual
    }
}

fn fits(instance: &Instance, blueprint: &Blueprint) -> bool {
    let proposal = Proposal::of_blueprint(blueprint);
    proposal.is_ok_and(|proposal| instance.models.check_outputs(&proposal.rig).is_ok())
}

fn show_listeners(ui: &mut Ui, blueprint: &mut Blueprint) {
    ui.horizontal(|ui| {
        ui.selectable_value(&mut blueprint.listeners, 1, "One listener");
        ui.selectable_value(&mut blueprint.listeners, 2, "Two listeners");
        ui.checkbox(&mut blueprint.is_untracked, "No tracker")
            .on_hover_text(
                "One set of filters serves heads that stay near their seats. Poses are ignored.",
            );
    });
}

fn show_numbers(ui: &mut Ui, blueprint: &mut Blueprint) {
    let pattern = blueprint.pattern;
    let usual = Blueprint::usual(pattern, blueprint.listeners);
    if pattern.is_array() {
        show_drivers(ui, blueprint, usual.count);
    }
    let [distance, spacing] = meanings(blueprint);
    let lengths = [
        (
            "Distance",
            distance,
            pattern.distances_m(),
            usual.distance_m,
        ),
        (
            "Rear distance",
            pattern.is_surround().then_some("to the others"),
            pattern.distances_m(),
            usual.rear_distance_m,
        ),
        ("Spacing", spacing, pattern.spacings_m(), usual.spacing_m),
        (
            "Radius",
            matches!(pattern, Pattern::Arc | Pattern::Ring).then_some("of its circle"),
            Blueprint::RADII_M,
            usual.radius_m,
        ),
    ];
    let values_m = [
        &mut blueprint.distance_m,
        &mut blueprint.rear_distance_m,
        &mut blueprint.spacing_m,
        &mut blueprint.radius_m,
    ];
    for ((name, meaning, range_m, usual_m), value_m) in lengths.into_iter().zip(values_m) {
        if let Some(meaning) = meaning {
            ui.horizontal(|ui| {
                length_field(name, range_m, usual_m).show(ui, value_m);
                ui.label(meaning);
            });
        }
    }
}

/// What its distance and its spacing measure, where it has them.
fn meanings(blueprint: &Blueprint) -> [Option<&'static str>; 2] {
    match blueprint.pattern {
        Pattern::Pair => [
            Some("from the listening position to each"),
            Some("between their centres"),
        ],
        Pattern::Headrests => [
            Some("from a head's centre to each driver"),
            (blueprint.listeners == 2).then_some("between the seats"),
        ],
        Pattern::Line | Pattern::Arc => [
            Some("from the seats to the array"),
            Some("between neighbours in the lowest row"),
        ],
        Pattern::Ring => [None, None],
        _ => [Some("from the seats to the front"), None],
    }
}

pub fn length_field(name: &str, range_m: RangeInclusive<f32>, default_m: f32) -> Field<'_> {
    Field {
        name,
        hint: "Measure to the centre of a loudspeaker, and of a head.",
        unit: " m",
        range: range_m,
        default: default_m,
        per_point: 0.002,
        decimals: 3,
    }
}

fn show_drivers(ui: &mut Ui, blueprint: &mut Blueprint, usual_count: usize) {
    let field = Field {
        name: "Drivers",
        hint: "In all rows.",
        unit: "",
        range: 2.0..=OUTPUTS as f32,
        default: usual_count as f32,
        per_point: 0.1,
        decimals: 0,
    };
    ui.horizontal(|ui| {
        let mut count = blueprint.count as f32;
        field.show(ui, &mut count);
        blueprint.count = count.round() as usize;
        ui.label("drivers");
        ui.selectable_value(&mut blueprint.ways, Ways::One, "1-way");
        ui.selectable_value(&mut blueprint.ways, Ways::Two, "2-way");
        ui.selectable_value(&mut blueprint.ways, Ways::Three, "3-way");
    });
}

fn show_outputs(ui: &mut Ui, blueprint: &mut Blueprint) {
    let label = if blueprint.pattern.is_surround() {
        "A subwoofer on output 4"
    } else {
        "A subwoofer on the next output"
    };
    ui.checkbox(&mut blueprint.has_subwoofer, label);
    if matches!(
        blueprint.pattern,
        Pattern::Surround71 | Pattern::Surround714
    ) {
        ui.horizontal(|ui| {
            ui.label("Outputs 5 and 6 are the");
            ui.selectable_value(&mut blueprint.are_rears_first, false, "sides")
                .on_hover_text("As in ITU-R BS.2051.");
            ui.selectable_value(&mut blueprint.are_rears_first, true, "rears")
                .on_hover_text("As in VST3 and WAV.");
        });
    }
}
