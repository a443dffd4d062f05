//! The loss of one scene, and its gradient with respect to the network's outputs.

use bsann_acoustics::{Filters, Ray, Rig, Source};
use bsann_engine::unstable::{Layout, OutputStage, Steering, encode, feature_count};
use bsann_engine::{EARS, INPUTS, OUTPUTS};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::grid::{BandGrid, GridStage};
use super::heads::{DenseGroup, steer_back};
use super::recipe::{Recipe, Stage};
use super::scene::Scene;
use super::sound::Slice;
use super::terms::Setting;
use crate::atf::{Atf, Paths};
use crate::random::seeded;

pub struct Objective {
    pub rig: Rig,
    pub recipe: Recipe,
    pub layout: Layout,
    grids: Vec<BandGrid>,
    /// Every (band, group), from low to high.
    groups: Vec<(usize, usize)>,
}

/// One thread's buffers.
#[derive(Default)]
pub struct Workspace {
    slices: Vec<Slice>,
    /// `[slice]`
    steerings: Vec<Steering>,
    /// `[control point]`
    paths: Vec<Paths>,
    tracked_rays: [[Ray; EARS]; OUTPUTS],
}

impl Objective {
    pub fn new(rig: Rig, recipe: Recipe) -> anyhow::Result<Self> {
        let layout = super::plan::layout(&rig, &recipe.network, recipe.physics)?;
        let grids: Vec<BandGrid> = (0..layout.bands.len())
            .map(|band| BandGrid::new(&rig, &recipe, &layout, band))
            .collect();
        let groups = grids
            .iter()
            .enumerate()
            .flat_map(|(band, grid)| (0..grid.weights.len()).map(move |group| (band, group)));
        Ok(Self {
            groups: groups.collect(),
            rig,
            recipe,
            layout,
            grids,
        })
    }

    /// How often the network runs for one scene.
    pub fn passes(&self) -> usize {
        if self.layout.output_stage == OutputStage::Steered {
            2
        } else {
            1
        }
    }

    /// The same `index` always gives the same scene.
    pub fn scene(&self, index: u64) -> Scene {
        let random = &mut seeded(self.recipe.seed, "training", index);
        Scene::draw(random, &self.rig, &self.recipe.scenes, |head| {
            self.grids[0].heads[head].sphere()
        })
    }

    /// `[pass][feature]`
    pub fn features(&self, scene: &Scene) -> Vec<f32> {
        let (count, listeners) = (feature_count(self.layout.octaves), scene.listeners);
        let mut features = vec![0.0; self.passes() * count];
        for (own, features) in features.chunks_exact_mut(count).enumerate() {
            let other = listeners.active[1 - own].then_some(listeners.poses[1 - own]);
            encode(
                &self.rig.area,
                self.layout.octaves,
                listeners.poses[own],
                other,
                features,
            );
        }
        features
    }

    /// Returns the scene's loss and adds its gradient. `outputs`, `teacher` and `gradient` are
    /// `[pass][output]`.
    pub fn score(
        &self,
        stage: &Stage,
        scene: &Scene,
        outputs: &[f32],
        teacher: Option<&[f32]>,
        gradient: &mut [f32],
        work: &mut Workspace,
    ) -> f32 {
        self.choose_slices(scene, work);
        let mut traced_band = None;
        for index in 0..work.slices.len() {
            let band = work.slices[index].band;
            if traced_band.replace(band) != Some(band) {
                self.trace(scene, &self.grids[band], work);
            }
            self.forward(scene, outputs, teacher, index, work);
        }
        let compactness = self
            .grids
            .iter()
            .filter_map(|grid| match &grid.output_stage {
                GridStage::Dense { compactness, .. } => Some(compactness),
                GridStage::Steered(_) => None,
            });
        let setting = Setting {
            limits: self.recipe.limits,
            active: scene.listeners.active,
            drivers: self.rig.drivers.len(),
            compactness: &compactness.collect::<Vec<_>>(),
        };
        let terms = stage.loss.iter().filter(|(_, weight)| **weight > 0.0);
        let loss = terms
            .map(|(term, &weight)| weight * term.apply(&mut work.slices, &setting, weight))
            .sum();
        for (slice, steering) in work.slices.iter_mut().zip(&work.steerings) {
            dispatch!(Level::new(), simd => self.backward(simd, scene, slice, steering, gradient));
        }
        loss
    }

    /// Groups at even steps from a random start, so that each scene spans the whole range.
    fn choose_slices(&self, scene: &Scene, work: &mut Workspace) {
        let wanted = self.recipe.scenes.frequency_groups;
        let count = if wanted == 0 {
            self.groups.len()
        } else {
            wanted.min(self.groups.len())
        };
        work.slices.resize_with(count, Slice::default);
        work.steerings.resize_with(count, Steering::default);
        let total: f32 = self
            .grids
            .iter()
            .flat_map(|grid| &grid.weights)
            .flat_map(|weights| weights.0)
            .sum();
        let first = ((scene.frequency_phase * self.groups.len() as f32) as usize)
            .min(self.groups.len() - 1);
        for (index, slice) in work.slices.iter_mut().enumerate() {
            (slice.band, slice.group) = self.groups[(first + index * self.groups.len()) / count];
            let grid = &self.grids[slice.band];
            slice.drivers = grid.sources.len();
            slice.weights = grid.weights[slice.group]
                .map(|weight| weight * self.groups.len() as f32 / (count as f32 * total));
        }
    }

    fn trace(&self, scene: &Scene, grid: &BandGrid, work: &mut Workspace) {
        let sources: Vec<Source> = grid
            .sources
            .iter()
            .zip(scene.gains)
            .map(|(source, gain)| Source { gain, ..*source })
            .collect();
        work.paths.resize_with(scene.points.len(), Paths::default);
        for (paths, ears) in work.paths.iter_mut().zip(&scene.points) {
            paths.trace(
                &grid.heads[scene.head],
                &sources,
                &scene.images,
                ears,
                self.recipe.scenes.reflections,
            );
        }
        if let GridStage::Steered(steered) = &grid.output_stage {
            steered.aim(scene.listeners.poses, &mut work.tracked_rays);
        }
    }

    fn forward(
        &self,
        scene: &Scene,
        outputs: &[f32],
        teacher: Option<&[f32]>,
        index: usize,
        work: &mut Workspace,
    ) {
        let (slice, steering) = (&mut work.slices[index], &mut work.steerings[index]);
        let (grid, group, drivers) = (&self.grids[slice.band], slice.group, slice.drivers);
        slice.atfs.resize_with(work.paths.len(), Atf::default);
        for (paths, atf) in work.paths.iter().zip(&mut slice.atfs) {
            paths.transfer(&grid.heads[scene.head], group, &grid.responses[group], atf);
        }
        let mut make_filters = |outputs: &[f32], filters: &mut Filters| match &grid.output_stage {
            GridStage::Steered(steered) => {
                let (first, second) = outputs.split_at(outputs.len() / 2);
                let corrections = [&first[grid.outputs.clone()], &second[grid.outputs.clone()]];
                let (rays, active) = (&work.tracked_rays, scene.listeners.active);
                dispatch!(Level::new(), simd => steered.steer(simd, group, rays, corrections, active, steering));
                filters[..drivers].copy_from_slice(&steering.filters[..drivers]);
            }
            GridStage::Dense { usable, .. } => {
                let dense = DenseGroup {
                    output_stage: self.layout.output_stage,
                    group,
                    knots: grid.knots,
                    usable: &usable[group],
                };
                dense.read(&outputs[grid.outputs.clone()], filters);
            }
        };
        // The teacher goes first, because the backward pass needs the pupil's steering.
        if let Some(teacher) = teacher {
            make_filters(teacher, &mut slice.teacher);
        }
        make_filters(outputs, &mut slice.sound.filters);
        dispatch!(Level::new(), simd => {
            slice.propagate(simd, grid.diffuse.as_ref(), scene.tail_power);
            if self.layout.output_stage == OutputStage::Steered {
                slice.propagate_plain(simd, &steering.beams);
            }
        });
    }

    #[inline(always)]
    fn backward<S: Simd>(
        &self,
        simd: S,
        scene: &Scene,
        slice: &mut Slice,
        steering: &Steering,
        gradient: &mut [f32],
    ) {
        slice.propagate_back(simd, scene.tail_power);
        let (grid, group) = (&self.grids[slice.band], slice.group);
        match &grid.output_stage {
            GridStage::Steered(steered) => {
                let per_pass = gradient.len() / 2;
                for input in 0..INPUTS {
                    let of_corrections =
                        &mut gradient[input / 2 * per_pass..][grid.outputs.clone()];
                    steer_back(
                        simd,
                        (steered, group),
                        steering,
                        input,
                        &slice.gradient.filters[..slice.drivers],
                        of_corrections,
                    );
                }
            }
            GridStage::Dense { usable, .. } => {
                let dense = DenseGroup {
                    output_stage: self.layout.output_stage,
                    group,
                    knots: grid.knots,
                    usable: &usable[group],
                };
                dense.read_back(&slice.gradient.filters, &mut gradient[grid.outputs.clone()]);
            }
        }
    }
}
