//! What the correction minimises. For an input p, with g = g₀ + Δ, summed over frequency:
//!
//! ```text
//! a |Ĥ_p g - t y|²  +  Σ_{e≠p} w_e ( |Ĥ_e g|² + (σ² u_e + b) gᴴΓg + n |g|² )  +  λ |g|²
//!     +  edge |δ|²
//! ```
//!
//! H is the direct sound, and Ĥ that with the predicted reflections. Of the reflections' power σ²
//! the share u is unknown; with b, what no take can tell, it costs as a diffuse field does. n is
//! the takes' own noise, and δ is Δ before its `bands`. Setting the gradient to 0 gives A·δ = r at
//! each frequency.
//!
//! y is what the own ear hears of g₀, with most of its reflections where they carry the level.
//! Cancelling those would take the room's gain away under the correction's top frequency, and leave
//! it in the treble. Where the direct sound is much the louder they only ripple it, and fewer stay.

use std::array;

use bsann_acoustics::{
    Coverage, DiffuseField, Driver, EARS, MeasuredRoom, OUTPUTS, Physics, Pose, Propagation, Ray,
    Receiver, RoomField, Source, Viewpoint,
};
use bsann_dsp::{
    Cholesky, ComplexLanes, ComplexVector, Hermitian, LANES, Lanes, bin_groups_hz, dot, inner,
    raised_cosine,
};
use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::bands::{band_filters, range_fade, starts, through_bands};
use super::grid::{Column, Grid};
use super::known::{COARSE_BINS, KnownShare, coarse_at, top_fade};
use super::weights::{OWN_EAR_WEIGHT, priority_factor, target_gain, weight_by_leaks};
use crate::design::audience::{Listeners, Target};
use crate::model::{Band, Model};

/// λ
const EFFORT_WEIGHT: f32 = 0.015;
/// The edge weight is this times 1 / usable² - 1, which keeps a driver out of its crossovers.
const EDGE_WEIGHT: f32 = 0.005;
/// For that, a driver counts as at least this usable.
const LEAST_USABLE: f32 = 0.02;
/// The correction fades out as the known share of the room falls from the second of these to the
/// first.
const KNOWN_SHARES: [f32; 2] = [0.03, 0.3];
/// It is gone once a head is this far past where the steering follows it.
const MOST_ASTRAY_M: f32 = 0.2;
/// A programme's level is that of a source a little to one side, at its nearer ear. Cancellation
/// takes more from a centred source than from one at the side, and no gain can keep both.
const FAR_CHANNEL_SHARE: f32 = 0.6;
/// Half the reflections' power stays at the own ear where that is this share of the direct sound's.
/// Tuned on the reference array in simulated rooms. More keeps the two ears more alike, and
/// costs isolation.
const DIRECT_PREFERENCE: f32 = 0.3;
/// Enough for Γ of an array three metres wide, at these frequencies.
const DIRECTIONS: usize = 600;

/// What does not depend on the poses, at one group of frequencies.
struct Tables {
    /// `[driver]`: from the feed to what is radiated.
    sensitivities: Column,
    /// Γ, for the feeds.
    radiated: Hermitian,
    /// σ²
    reverberation: Lanes,
    /// b
    unmeasurable: Lanes,
    /// n, `[driver]`
    noises: [Lanes; OUTPUTS],
    /// `[driver]`
    edges: [Lanes; OUTPUTS],
    /// F, unless it is 1 for all the drivers.
    bands: Option<Column>,
    fade: Lanes,
}

/// What the poses give, at one group of frequencies. Each array is `[ear]`.
#[derive(Clone, Default)]
struct AtEars {
    /// H
    direct: [Column; EARS],
    /// Ĥ
    whole: [Column; EARS],
    /// u
    unknown: [Lanes; EARS],
}

/// A·Δ = r for one input, at one group of frequencies.
#[derive(Clone)]
pub struct Equations {
    pub matrix: Hermitian,
    pub factors: Cholesky,
}

pub struct Cost {
    propagation: Propagation,
    sources: Vec<Source>,
    field: RoomField,
    coverage: Coverage,
    top_hz: f32,
    /// `[bin group]`
    tables: Vec<Tables>,
    active: [bool; 2],
    monitored: usize,
    priority_factor: f32,
    /// 1 while the heads are followed, and 0 far outside the area.
    inside: f32,
    /// `[driver][ear]`
    rays: [[Ray; EARS]; OUTPUTS],
    /// `[listener]`
    viewpoints: [Viewpoint; 2],
    /// `[ear][coarse bin]`
    coarse_unknown: [[f32; COARSE_BINS]; EARS],
    /// `[bin group]`
    plants: Vec<AtEars>,
}

/// How much a correction that starts at `from_hz` may use a driver at `hz`, from 0 to 1.
fn usable(model: &Model, band: &Band, driver: usize, from_hz: f32, hz: f32) -> f32 {
    let rig = model.rig();
    let in_range = range_fade(from_hz, hz);
    let below_top = raised_cosine(1.0 - (hz / rig.range_hz()[1] - 1.0) / 0.1);
    below_top * in_range.min(model.layout().usable(rig, band.register, driver, hz))
}

impl Cost {
    pub fn new(model: &Model, band: &Band, room: &MeasuredRoom, grid: &Grid) -> Self {
        let rig = model.rig();
        let layout = model.layout();
        let propagation = layout.propagation(rig, grid.hz.clone(), Physics::FULL);
        let drivers: Vec<&Driver> = band.drivers_in(rig).collect();
        let sources: Vec<Source> = drivers.iter().map(|&driver| driver.into()).collect();
        let diffuse = DiffuseField::new(&propagation, &sources, DIRECTIONS);
        let starts = starts(model, band);
        let tables = |(group, hz): (usize, &Lanes)| {
            let mut sensitivities = Column::default();
            let mut edges = [Lanes::default(); OUTPUTS];
            for (in_band, driver) in drivers.iter().enumerate() {
                sensitivities[in_band] = hz.map_complex(|hz| driver.sensitivity(hz));
                let (index, from_hz) = (band.drivers[in_band], starts[in_band].correction_hz);
                let usable = |hz: f32| usable(model, band, index, from_hz, hz).max(LEAST_USABLE);
                let edge = |hz: f32| usable(hz).powi(-2) - 1.0;
                edges[in_band] = hz.map(|hz| EDGE_WEIGHT * edge(hz));
            }

            Tables {
                radiated: diffuse.for_feeds(group, &sensitivities),
                sensitivities,
                reverberation: hz.map(|hz| room.reverberation_at(hz)),
                unmeasurable: hz.map(|hz| room.unmeasurable_at(hz)),
                noises: array::from_fn(|in_band| hz.map(|hz| room.noise.floor_at(in_band, hz))),
                edges,
                bands: band_filters(rig, &drivers, hz),
                fade: hz.map(|hz| top_fade(grid.top_hz, hz)),
            }
        };

        let coarse_step_hz = grid.top_hz / (COARSE_BINS - 1) as f32;
        let coarse_hz = bin_groups_hz(0..=COARSE_BINS - 1, coarse_step_hz);
        let field = RoomField::new(room, &grid.hz, layout.sphere, rig.speed_of_sound_m_s);
        Self {
            tables: grid.hz.iter().enumerate().map(tables).collect(),
            coverage: Coverage::new(room, &coarse_hz, layout.sphere, rig.speed_of_sound_m_s),
            top_hz: grid.top_hz,
            monitored: 0,
            active: [true; 2],
            priority_factor: 1.0,
            inside: 1.0,
            rays: Default::default(),
            viewpoints: [field.viewpoint(), field.viewpoint()],
            field,
            coarse_unknown: [[1.0; COARSE_BINS]; EARS],
            plants: vec![AtEars::default(); grid.hz.len()],

            propagation,
            sources,
        }
    }

    /// `steered` are the poses that the network's filters aim at, which stay near the area. Where
    /// the real ones differ from them the direct sound is wrong too, so the correction fades out.
    pub fn aim(&mut self, target: Target, steered: [Pose; 2]) {
        let Listeners {
            poses: real,
            active,
        } = target.listeners;
        self.priority_factor = priority_factor(target.stereo_priority);
        self.active = active;
        self.monitored = target.monitored;
        let astray_m = |listener: usize| {
            real[listener]
                .position_m()
                .distance(steered[listener].position_m())
        };
        let farthest_m = (0..2)
            .filter(|&listener| active[listener])
            .map(astray_m)
            .fold(0.0, f32::max);
        self.inside = raised_cosine(1.0 - farthest_m / MOST_ASTRAY_M);
        self.propagation
            .direct_rays(&self.sources, steered, &mut self.rays);
        for (viewpoint, pose) in self.viewpoints.iter_mut().zip(real) {
            self.field.move_viewpoint(Receiver::Head(pose), viewpoint);
        }
    }

    /// Finds u at one group of the coarse frequencies.
    #[inline(always)]
    pub fn find_unknown<S: Simd>(&mut self, simd: S, listener: usize, coarse_group: usize) {
        if !self.active[listener] {
            return;
        }
        let shares = self
            .coverage
            .unexplained(simd, coarse_group, &mut self.viewpoints[listener]);
        for (side, shares) in shares.iter().enumerate() {
            self.coarse_unknown[2 * listener + side][coarse_group * LANES..][..LANES]
                .copy_from_slice(&shares.0);
        }
    }

    /// Finds H and Ĥ for one listener, once u is known at all the coarse frequencies.
    #[inline(always)]
    pub fn find_plant<S: Simd>(&mut self, simd: S, listener: usize, group: usize) {
        if !self.active[listener] {
            return;
        }
        let reflections = self
            .field
            .predict(simd, group, &mut self.viewpoints[listener]);
        let plant = &mut self.plants[group];
        for (side, reflections) in reflections.iter().enumerate() {
            let ear = 2 * listener + side;
            for driver in 0..self.sources.len() {
                let wave = self.propagation.wave(simd, &self.rays[driver][ear], group);
                let direct = wave * self.tables[group].sensitivities[driver].load(simd);
                plant.direct[ear][driver] = direct.store();
                plant.whole[ear][driver] = (direct + reflections[driver].load(simd)).store();
            }
            let coarse = &self.coarse_unknown[ear];
            plant.unknown[ear] =
                self.propagation.hz()[group].map(|hz| coarse_at(coarse, self.top_hz, hz));
        }
    }

    /// Fills A and r for an active listener's `input`, whose filters so far are `base`.
    #[inline(always)]
    pub fn set_up<S: Simd>(
        &mut self,
        simd: S,
        input: usize,
        group: usize,
        base: &Column,
        equations: &mut Equations,
        right_side: &mut Column,
    ) {
        let radiated_power = self.radiated_power(simd, group, base);
        let opposite_ear_weight =
            self.opposite_ear_weight_at(simd, input, group, base, radiated_power);
        let tables = &self.tables[group];
        let plant = &self.plants[group];
        let drivers = self.sources.len();
        let matrix = &mut equations.matrix;
        let mut ear_weights = [f32x8::splat(simd, 1.0); EARS];
        ear_weights[input] = f32x8::splat(simd, OWN_EAR_WEIGHT);
        ear_weights[input ^ 1] = opposite_ear_weight;

        let mut diffuse_weight = f32x8::splat(simd, 0.0);
        let mut leak_weight = f32x8::splat(simd, 0.0);
        for ear in (0..EARS).filter(|ear| self.active[ear / 2]) {
            let unknown = plant.unknown[ear].load(simd);
            let power = unknown.mul_add(
                tables.reverberation.load(simd),
                tables.unmeasurable.load(simd),
            );
            if ear != input {
                diffuse_weight += power * ear_weights[ear];
                leak_weight += ear_weights[ear];
            }
        }
        for row in 0..drivers {
            let entries = matrix.row_mut(row);
            for (entry, radiated) in entries.iter_mut().zip(tables.radiated.row(row)) {
                *entry = radiated.load(simd).scale(diffuse_weight).store();
            }
            let effort_weight = tables.noises[row].load(simd) * leak_weight + EFFORT_WEIGHT;
            entries[row].re = Lanes::from_vector(entries[row].re.load(simd) + effort_weight);
        }
        for ear in (0..EARS).filter(|ear| self.active[ear / 2]) {
            let weight = Lanes::from_vector(ear_weights[ear]);
            matrix.add_outer_product(simd, &plant.whole[ear], &weight);
        }

        // r = a·t·Ĥ_pᴴ y - A g₀, of which this is the last term.
        matrix.multiply(simd, base, right_side);
        let own = &plant.whole[input][..drivers];
        let mut pull = Column::default();
        for (pull, path) in pull.iter_mut().zip(own) {
            *pull = path.load(simd).conj().store();
        }
        if let Some(bands) = &tables.bands {
            through_bands(simd, &bands[..drivers], matrix, [right_side, &mut pull]);
        }
        for (row, edge) in tables.edges[..drivers].iter().enumerate() {
            matrix.add_to_diagonal(simd, row, edge);
        }
        equations.factors.factor(simd, matrix);

        let heard = self.wanted_at_own_ear(simd, input, group, base, radiated_power);
        let gain = target_gain(
            simd,
            &equations.factors,
            [&pull, right_side],
            heard,
            drivers,
        );
        let target = heard.scale(f32x8::splat(simd, gain));
        let fade = self.trust(simd, group) * tables.fade.load(simd);
        for (value, pull) in right_side[..drivers].iter_mut().zip(&pull) {
            *value = (pull.load(simd) * target - value.load(simd))
                .scale(fade)
                .store();
        }
    }

    /// y: the direct sound of `base`, and its reflections as far as they carry the level.
    #[inline(always)]
    fn wanted_at_own_ear<S: Simd>(
        &self,
        simd: S,
        input: usize,
        group: usize,
        base: &Column,
        radiated_power: f32x8<S>,
    ) -> ComplexVector<S> {
        let plant = &self.plants[group];
        let tables = &self.tables[group];
        let drivers = self.sources.len();
        let direct = dot(simd, &plant.direct[input][..drivers], base);
        let reflections = dot(simd, &plant.whole[input][..drivers], base) - direct;
        let diffuse_power = radiated_power * tables.reverberation.load(simd);
        let direct_power = direct.norm_sqr() * DIRECT_PREFERENCE + f32::MIN_POSITIVE;
        let kept_share = (diffuse_power / (diffuse_power + direct_power)).sqrt();
        reflections.scale_add(kept_share, direct)
    }

    /// gᴴΓg
    #[inline(always)]
    fn radiated_power<S: Simd>(&self, simd: S, group: usize, feeds: &Column) -> f32x8<S> {
        let mut product = Column::default();
        self.tables[group]
            .radiated
            .multiply(simd, feeds, &mut product);
        inner(simd, &feeds[..self.sources.len()], &product).re
    }

    /// From 1 where the room is known, to 0 where little of it is or the heads have left the area.
    #[inline(always)]
    pub fn trust<S: Simd>(&self, simd: S, group: usize) -> f32x8<S> {
        let mut unknown_sum = f32x8::splat(simd, 0.0);
        let mut ears = 0.0;
        for ear in (0..EARS).filter(|ear| self.active[ear / 2]) {
            unknown_sum += self.plants[group].unknown[ear].load(simd);
            ears += 1.0;
        }
        let [none, full] = KNOWN_SHARES;
        let share = (1.0 - unknown_sum / ears - none) / (full - none);
        share.max(0.0).min(1.0) * self.inside
    }

    /// w at the listener's other ear. With one listener there is no trade to keep.
    #[inline(always)]
    fn opposite_ear_weight_at<S: Simd>(
        &self,
        simd: S,
        input: usize,
        group: usize,
        base: &Column,
        radiated_power: f32x8<S>,
    ) -> f32x8<S> {
        if self.active != [true; 2] {
            return f32x8::splat(simd, self.priority_factor);
        }
        let tables = &self.tables[group];
        let drivers = self.sources.len();
        // The reflections count as their mean, since weights that follow each mode would ring.
        let diffuse =
            radiated_power * (tables.reverberation.load(simd) + tables.unmeasurable.load(simd));
        let mut leaks = [diffuse; EARS];
        for (leak, direct) in leaks.iter_mut().zip(&self.plants[group].direct) {
            *leak += dot(simd, &direct[..drivers], base).norm_sqr();
        }
        weight_by_leaks(&leaks, input) * self.priority_factor
    }

    /// The power of one listener's programme at their ears, whose two inputs have these `filters`.
    #[inline(always)]
    pub fn heard_power<S: Simd>(
        &self,
        simd: S,
        listener: usize,
        group: usize,
        filters: [&Column; 2],
    ) -> Lanes {
        let tables = &self.tables[group];
        let plant = &self.plants[group];
        let drivers = self.sources.len();
        let far_share = f32x8::splat(simd, FAR_CHANNEL_SHARE);
        let mut feeds = Column::default();
        let mut power = f32x8::splat(simd, 0.0);
        for side in 0..2 {
            for (driver, feed) in feeds[..drivers].iter_mut().enumerate() {
                let [near, far] = [&filters[side][driver], &filters[1 - side][driver]];
                *feed = far.load(simd).scale_add(far_share, near.load(simd)).store();
            }
            let ear = 2 * listener + side;
            power += dot(simd, &plant.whole[ear][..drivers], &feeds).norm_sqr();
            let radiated = self.radiated_power(simd, group, &feeds);
            power += radiated * plant.unknown[ear].load(simd) * tables.reverberation.load(simd);
        }
        Lanes::from_vector(power)
    }

    /// Turns the solver's unknowns into the correction.
    #[inline(always)]
    pub fn keep_in_bands<S: Simd>(&self, simd: S, solution: &mut [Column]) {
        for (tables, column) in self.tables.iter().zip(solution) {
            for (value, band) in column.iter_mut().zip(tables.bands.iter().flatten()) {
                *value = (value.load(simd) * band.load(simd)).store();
            }
        }
    }

    /// At the monitored listener's ears, what the reflections and a `share` of `correction` add to
    /// the direct sound of `base`.
    #[inline(always)]
    pub fn added_at_ears<S: Simd>(
        &self,
        simd: S,
        group: usize,
        base: &Column,
        correction: &Column,
        share: f32,
    ) -> [ComplexLanes; 2] {
        let plant = &self.plants[group];
        let fade = self.tables[group].fade.load(simd);
        let mut added = [ComplexLanes::default(); 2];
        for (side, added) in added.iter_mut().enumerate() {
            let ear = 2 * self.monitored + side;
            let mut sum = ComplexVector::zero(simd);
            for driver in 0..self.sources.len() {
                let whole = plant.whole[ear][driver].load(simd);
                let reflections = whole - plant.direct[ear][driver].load(simd);
                sum = (reflections * base[driver].load(simd)).scale_add(fade, sum);
                // With no share, the correction may not be finite.
                if share > 0.0 {
                    let corrected = whole * correction[driver].load(simd);
                    sum = corrected.scale_add(f32x8::splat(simd, share), sum);
                }
            }
            *added = sum.store();
        }
        added
    }

    /// 1 - u, as a mean over the monitored listener's ears.
    pub fn known_share(&self) -> KnownShare {
        let [left, right] = [0, 1].map(|side| self.coarse_unknown[2 * self.monitored + side]);
        KnownShare {
            coarse: array::from_fn(|bin| 1.0 - left[bin].midpoint(right[bin])),
            top_hz: self.top_hz,
        }
    }
}
