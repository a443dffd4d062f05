//! Each kind's band, which must be stated for a bare driver.

use bsann_acoustics::{Rig, TOP_HZ};
use bsann_rig::{Band, bands};
use egui::{Grid, Ui};

use crate::editor::widgets::field::Field;
use crate::instance::Instance;
use crate::training::Draft;

const LONGEST_KIND: usize = 14;
/// As in a rig file.
const LOWEST_HZ: f32 = 20.0;

pub fn show(ui: &mut Ui, instance: &Instance, draft: &Draft, rig: &Rig) {
    let grid = Grid::new("bands").min_col_width(0.0).spacing([6.0, 4.0]);
    grid.show(ui, |ui| {
        for band in bands(rig) {
            show_band(ui, instance, draft, &band);
            ui.end_row();
        }
    });
}

fn show_band(ui: &mut Ui, instance: &Instance, draft: &Draft, band: &Band) {
    let kind = &band.kind;
    let short_kind: String = kind.chars().take(LONGEST_KIND).collect();
    ui.label(&short_kind);
    let [mut low_hz, mut high_hz] = band.hz;
    let low = Field {
        name: &format!("Lowest frequency of {short_kind}"),
        hint: "Take it from the data sheet: the plugin sends nothing far below it.",
        unit: " Hz",
        range: LOWEST_HZ..=TOP_HZ,
        default: low_hz,
        per_point: 1.0,
        decimals: 0,
    };
    let [lowest_crossover_hz, highest_crossover_hz] = Rig::CROSSOVERS_HZ;
    let high = Field {
        name: &format!("Highest frequency of {short_kind}"),
        hint: "For a subwoofer this is the crossover.",
        range: if band.is_of_subwoofers {
            lowest_crossover_hz..=highest_crossover_hz
        } else {
            LOWEST_HZ..=TOP_HZ.max(high_hz)
        },
        default: high_hz,
        ..low
    };
    low.show(ui, &mut low_hz);
    high.show(ui, &mut high_hz);

    let was_stated = !draft.is_band_unstated(kind);
    let mut is_stated = was_stated;
    if draft.guessed_kinds.contains(kind) {
        ui.checkbox(&mut is_stated, "Checked")
            .on_hover_text("These figures are safe for this driver, by its data sheet.");
    }
    // Only the lower edge protects a driver, so a change of the upper one states nothing.
    is_stated |= low_hz != band.hz[0];
    if [low_hz, high_hz] != band.hz || is_stated != was_stated {
        instance.training.describe(|draft| {
            draft.state_band(band, [low_hz, high_hz]);
            if !is_stated {
                draft.doubt_band(kind);
            }
        });
    }
}
