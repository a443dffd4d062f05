//! The multi-layer perceptron's forward pass, without allocation.
//!
//! Two vectors go through together, one for each listener, so the weights are read from memory
//! once.

use std::iter;
use std::ops::Range;

use bsann_dsp::{LANES, Lanes};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};

/// With two passes this makes eight running sums, which stay in registers.
const TILE_VECTORS: usize = 4;
/// Outputs computed at once.
const TILE: usize = TILE_VECTORS * LANES;

type Tile = [Lanes; TILE_VECTORS];

/// One linear layer.
#[derive(Clone, Debug, PartialEq)]
pub struct Weights {
    /// `[output][input]`
    pub matrix: Vec<f32>,
    /// `[output]`
    pub bias: Vec<f32>,
}

impl Weights {
    /// The width of the layer before.
    pub fn inputs(&self) -> usize {
        self.matrix.len() / self.bias.len()
    }
}

/// A linear layer, with its outputs padded to whole tiles.
struct Layer {
    inputs: usize,
    outputs: usize,
    /// `[tile][input]`, in the order in which they are read.
    weights: Vec<Tile>,
    /// `[tile]`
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

    /// The last layer's outputs, padded to whole tiles.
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

    pub(super) fn to_weights(&self) -> Vec<Weights> {
        self.layers.iter().map(Layer::to_weights).collect()
    }

    pub fn weight_count(&self) -> usize {
        let count = |layer: &Layer| (layer.inputs + 1) * layer.outputs;
        self.layers.iter().map(count).sum()
    }

    /// Allocates the room that a forward pass needs.
    pub fn activations(&self) -> Activations {
        let output_widths = self.layers.iter().map(|layer| layer.tiles() * TILE);
        let widths = iter::once(self.layers[0].inputs).chain(output_widths);
        let both_passes = |width: usize| [vec![0.0; width], vec![0.0; width]];
        Activations(widths.map(both_passes).collect())
    }

    /// For each layer: its tiles, and the multiplications for one of them.
    pub fn shape(&self) -> impl Iterator<Item = (usize, usize)> {
        self.layers
            .iter()
            .map(|layer| (layer.tiles(), layer.inputs * TILE))
    }

    /// Part of a layer, so that a pass can be spread over several calls. The layers before it must
    /// be complete.
    pub fn run(
        &self,
        level: Level,
        activations: &mut Activations,
        layer: usize,
        tiles: Range<usize>,
    ) {
        let (before, after) = activations.0.split_at_mut(layer + 1);
        let inputs = &before[layer];
        let outputs = &mut after[0];
        dispatch!(level, simd => self.layers[layer].apply(simd, inputs, outputs, tiles.clone()));
        if layer + 1 < self.layers.len() {
            for pass in outputs {
                for value in &mut pass[tiles.start * TILE..tiles.end * TILE] {
                    *value = silu(*value);
                }
            }
        }
    }
}

fn silu(value: f32) -> f32 {
    value / (1.0 + (-value).exp())
}

impl Layer {
    fn new(layer: &Weights) -> Self {
        let inputs = layer.inputs();
        let outputs = layer.bias.len();
        let tiles = outputs.div_ceil(TILE);
        let mut weights = vec![Tile::default(); tiles * inputs];
        let mut biases = vec![Tile::default(); tiles];
        for (output, row) in layer.matrix.chunks_exact(inputs).enumerate() {
            let tile = output / TILE;
            let vector = output % TILE / LANES;
            let lane = output % LANES;
            biases[tile][vector].0[lane] = layer.bias[output];
            for (input, &weight) in row.iter().enumerate() {
                weights[tile * inputs + input][vector].0[lane] = weight;
            }
        }
        Self {
            inputs,
            outputs,
            weights,
            biases,
        }
    }

    /// The layer as a file has it.
    fn to_weights(&self) -> Weights {
        let of_output = |tile: &Tile, output: usize| tile[output % TILE / LANES].0[output % LANES];
        let mut layer = Weights {
            matrix: Vec::new(),
            bias: Vec::new(),
        };
        for output in 0..self.outputs {
            let tile = output / TILE;
            let columns = &self.weights[tile * self.inputs..][..self.inputs];
            layer
                .matrix
                .extend(columns.iter().map(|column| of_output(column, output)));
            layer.bias.push(of_output(&self.biases[tile], output));
        }
        layer
    }

    fn tiles(&self) -> usize {
        self.biases.len()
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
            // `[vector][pass]`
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
