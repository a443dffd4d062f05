//! The dense and mono output stages, whose outputs are the filters' bins: forward, and back for
//! gradients.

use bsann_acoustics::{Filters, Rig};
use bsann_dsp::{LANES, Lanes};
use bsann_engine::INPUTS;
use bsann_engine::unstable::{Band, Layout, OutputStage};
use num_complex::Complex32;

/// One band's bins, in groups of `LANES`. The bins are the knots.
pub struct DenseBins {
    output_stage: OutputStage,
    knots: usize,
    /// `[group][driver]`: the gain of each driver's crossovers.
    usable: Vec<Vec<Lanes>>,
}

/// One bin of one filter.
struct Bin {
    driver: usize,
    input: usize,
    lane: usize,
    /// Where its real part is in the band's outputs. The imaginary part follows.
    offset: usize,
    usable: f32,
}

impl DenseBins {
    /// `groups_hz` are the band's knots.
    pub fn new(rig: &Rig, layout: &Layout, band: &Band, groups_hz: &[Lanes]) -> Self {
        let usable_in = |group_hz: &Lanes| {
            band.drivers
                .iter()
                .map(|&driver| group_hz.map(|hz| layout.usable(rig, band.register, driver, hz)))
                .collect()
        };
        Self {
            output_stage: layout.output_stage,
            knots: band.knots_hz.len(),
            usable: groups_hz.iter().map(usable_in).collect(),
        }
    }

    /// One group's filters, from the band's outputs.
    pub fn read(&self, group: usize, outputs: &[f32], filters: &mut Filters) {
        // The last group may have lanes with no knot.
        filters[..self.usable[group].len()].fill(Default::default());
        self.for_each_bin(group, |bin| {
            let value = Complex32::new(outputs[bin.offset], outputs[bin.offset + 1]);
            filters[bin.driver][bin.input].set(bin.lane, value * bin.usable);
        });
    }

    /// Adds to the gradient of the band's outputs.
    pub fn read_back(
        &self,
        group: usize,
        filter_gradients: &Filters,
        output_gradients: &mut [f32],
    ) {
        self.for_each_bin(group, |bin| {
            let gradient = filter_gradients[bin.driver][bin.input].get(bin.lane) * bin.usable;
            output_gradients[bin.offset] += gradient.re;
            output_gradients[bin.offset + 1] += gradient.im;
        });
    }

    fn for_each_bin(&self, group: usize, mut visit: impl FnMut(Bin)) {
        let drivers = self.usable[group].len();
        let knots = (group * LANES..self.knots).take(LANES);
        for (lane, knot) in knots.enumerate() {
            for (driver, usable) in self.usable[group].iter().enumerate() {
                let row = knot * drivers + driver;
                for input in 0..INPUTS {
                    visit(Bin {
                        driver,
                        input,
                        lane,
                        offset: self.output_stage.dense_offset(row, input),
                        usable: usable.0[lane],
                    });
                }
            }
        }
    }
}
