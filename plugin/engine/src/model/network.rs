//! The multi-layer perceptron's forward pass, without allocation.
//!
//! Two vectors go through together, one for each listener, so the weights are read from memory
//! once.

use std::ops::Range;

use bsann_dsp::{LANES, Lanes};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};

use super::Weights;

const TILE_VECTORS: usize = 4;
/// Outputs computed at once.
const TILE: usize = TILE_VECTORS * LANES;

type Tile = [Lanes; TILE_VECTORS];

struct Layer {
    inputs: usize,
    outputs: usize,
    /// `[tile][input]`, in the order in which they are read.
    weights: Vec<Tile>,
    biases: Vec<Tile>,
}

/// Linear layers, with SiLU after all but the last.
pub struct Network {
    layers: Vec<Layer>,
}

/// `[layer][pass]`: the features, then each layer's outputs.
pub struct Activations(Vec<[Vec<f32>; 2]>);

impl Activations {
    pub fn features(&mut self, pass: usize) -> &mut [f32] {
        &mut self.0[0][pass]
    }

    pub fn outputs(&self, pass: usize) -> &[f32] {
        &self.0[self.0.len() - 1][pass]
    }
}

impl Network {
    pub(super) fn new(layers: &[Weights]) -> Self {
        Self {
            layers: layers.iter().map(Layer::new).collect(),
        }
    }

    pub fn weight_count(&self) -> usize {
        self.layers
            .iter()
            .map(|layer| (layer.inputs + 1) * layer.outputs)
            .sum()
    }

    pub fn activations(&self) -> Activations {
        let widths = self.layers.iter().map(|layer| layer.biases.len() * TILE);
        let widths = std::iter::once(self.layers[0].inputs).chain(widths);
        Activations(
            widths
                .map(|width| [vec![0.0; width], vec![0.0; width]])
                .collect(),
        )
    }

    pub fn output_tiles(&self) -> usize {
        self.layers[self.layers.len() - 1].biases.len()
    }

    /// Multiplications for one tile of the output layer.
    pub fn weights_per_tile(&self) -> usize {
        self.layers[self.layers.len() - 1].inputs * TILE
    }

    pub fn run_hidden(&self, level: Level, activations: &mut Activations) {
        for (index, layer) in self.layers[..self.layers.len() - 1].iter().enumerate() {
            self.run(level, activations, index, 0..layer.biases.len());
            for value in activations.0[index + 1].iter_mut().flatten() {
                *value /= 1.0 + (-*value).exp();
            }
        }
    }

    /// Part of the output layer, so that its cost can be spread over several calls.
    pub fn run_output(&self, level: Level, activations: &mut Activations, tiles: Range<usize>) {
        self.run(level, activations, self.layers.len() - 1, tiles);
    }

    fn run(&self, level: Level, activations: &mut Activations, layer: usize, tiles: Range<usize>) {
        let (before, after) = activations.0.split_at_mut(layer + 1);
        dispatch!(level, simd => self.layers[layer].apply(simd, &before[layer], &mut after[0], tiles));
    }
}

impl Layer {
    fn new(weights: &Weights) -> Self {
        let (inputs, outputs) = (weights.inputs(), weights.bias.len());
        let tile = |tile: usize, value: &dyn Fn(usize) -> f32| -> Tile {
            std::array::from_fn(|vector| {
                let first = tile * TILE + vector * LANES;
                Lanes(std::array::from_fn(|lane| {
                    if first + lane < outputs {
                        value(first + lane)
                    } else {
                        0.0
                    }
                }))
            })
        };
        let tiles = outputs.div_ceil(TILE);
        let column = |index: usize| {
            tile(index / inputs, &|output| {
                weights.matrix[output * inputs + index % inputs]
            })
        };
        Self {
            inputs,
            outputs,
            weights: (0..tiles * inputs).map(column).collect(),
            biases: (0..tiles)
                .map(|index| tile(index, &|output| weights.bias[output]))
                .collect(),
        }
    }

    #[inline(always)]
    fn apply<S: Simd>(
        &self,
        simd: S,
        inputs: &[Vec<f32>; 2],
        outputs: &mut [Vec<f32>; 2],
        tiles: Range<usize>,
    ) {
        for tile in tiles {
            let mut sums = [[f32x8::splat(simd, 0.0); 2]; TILE_VECTORS];
            for vector in 0..TILE_VECTORS {
                sums[vector] = [self.biases[tile][vector].load(simd); 2];
            }
            let columns = &self.weights[tile * self.inputs..][..self.inputs];
            for ((column, &first), &second) in columns.iter().zip(&inputs[0]).zip(&inputs[1]) {
                for vector in 0..TILE_VECTORS {
                    let weights = column[vector].load(simd);
                    sums[vector] = [
                        weights.mul_add(first, sums[vector][0]),
                        weights.mul_add(second, sums[vector][1]),
                    ];
                }
            }
            for pass in 0..2 {
                let outputs = &mut outputs[pass][tile * TILE..][..TILE];
                for vector in 0..TILE_VECTORS {
                    sums[vector][pass].store_slice(&mut outputs[vector * LANES..][..LANES]);
                }
            }
        }
    }
}
