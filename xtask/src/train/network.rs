//! The multi-layer perceptron from candle-nn's layers.

use bsann_engine::unstable::{Layout, OutputStage, Weights, feature_count};
use candle_core::{Device, Result, Tensor, Var};
use candle_nn::{Linear, Module};

use super::recipe::Recipe;
use crate::random::{gaussian, seeded};

/// Magnitudes have no gradient at zero, so dense filters start as an impulse of this height.
const FIRST_IMPULSE: f32 = 0.02;

pub struct Mlp {
    pub layers: Vec<Linear>,
    /// The tensors of the layers: each one's matrix, and then its bias.
    pub variables: Vec<Var>,
    /// Scales the last layer, so that how far a step moves the outputs does not depend on the last
    /// hidden layer's width.
    output_scale: f32,
}

/// The weights and biases that a network would have, without making it.
pub fn weight_count(recipe: &Recipe, layout: &Layout) -> usize {
    let widths = widths(recipe, layout);
    widths.windows(2).map(|pair| (pair[0] + 1) * pair[1]).sum()
}

/// The widths of the features, the hidden layers and the outputs.
fn widths(recipe: &Recipe, layout: &Layout) -> Vec<usize> {
    let mut widths = vec![feature_count(layout)];
    widths.extend(&recipe.network.hidden);
    widths.push(layout.output_count());
    widths
}

impl Mlp {
    /// The hidden layers start at random, and the last with a matrix of zeros.
    pub fn new(recipe: &Recipe, layout: &Layout) -> Result<Self> {
        let widths = widths(recipe, layout);
        let last = widths.len() - 2;
        let is_steered = layout.output_stage == OutputStage::Steered;
        let output_gain = if is_steered { 2.0 } else { 0.5 };
        let output_scale = output_gain / (widths[last] as f32).sqrt();

        let mut packed_layers = Vec::new();
        for index in 0..=last {
            let inputs = widths[index];
            let outputs = widths[index + 1];
            let mut values = vec![0.0; (inputs + 1) * outputs];
            let (matrix, bias) = values.split_at_mut(inputs * outputs);
            if index < last {
                // He initialisation.
                let deviation = (2.0 / inputs as f32).sqrt();
                let random = &mut seeded(recipe.seed, "weights", index as u64);
                matrix.fill_with(|| gaussian(random, deviation));
            } else if !is_steered {
                for real_part in bias.iter_mut().step_by(2) {
                    *real_part = FIRST_IMPULSE / output_scale;
                }
            }
            packed_layers.push(Tensor::from_vec(
                values,
                (inputs + 1, outputs),
                &Device::Cpu,
            )?);
        }
        let mut network = Self {
            layers: Vec::new(),
            variables: Vec::new(),
            output_scale,
        };
        for packed in &packed_layers {
            let [matrix, bias] = unpack(packed)?.map(|tensor| Var::from_tensor(&tensor));
            let [matrix, bias] = [matrix?, bias?];
            let layer = Linear::new(matrix.as_tensor().clone(), Some(bias.as_tensor().clone()));
            network.layers.push(layer);
            network.variables.extend([matrix, bias]);
        }
        Ok(network)
    }

    /// From `[row][feature]` to `[row][output]`.
    pub fn forward(&self, features: &Tensor) -> Result<Tensor> {
        self.forward_through(&self.layers, features)
    }

    /// The same network with other weights, such as a teacher's.
    pub fn forward_through(&self, layers: &[Linear], features: &Tensor) -> Result<Tensor> {
        let mut values = features.clone();
        for (index, layer) in layers.iter().enumerate() {
            values = if self.is_last(index) {
                (layer.forward(&values)? * f64::from(self.output_scale))?
            } else {
                layer.forward(&values)?.silu()?
            };
        }
        Ok(values)
    }

    /// A copy of the layers that training does not change.
    pub fn frozen(&self) -> Result<Vec<Linear>> {
        let copy = |layer: &Linear| frozen_layer(&pack(layer)?);
        self.layers.iter().map(copy).collect()
    }

    /// Gives one layer the weights that [`pack`] made of another.
    pub fn set_layer(&self, index: usize, packed: &Tensor) -> Result<()> {
        for (variable, values) in self.variables[2 * index..].iter().zip(unpack(packed)?) {
            variable.set(&values)?;
        }
        Ok(())
    }

    /// The largest magnitude of any weight or bias.
    pub fn largest_weight(&self) -> Result<f32> {
        let mut largest = 0.0f32;
        for variable in &self.variables {
            let in_variable = variable.detach().abs()?.max_all()?.to_scalar::<f32>()?;
            largest = largest.max(in_variable);
        }
        Ok(largest)
    }

    /// The layers as a model file has them, with the output scale multiplied in.
    pub fn weights(&self) -> Result<Vec<Weights>> {
        let mut weights = Vec::new();
        for (index, [matrix, bias]) in self.variables.as_chunks().0.iter().enumerate() {
            let scale = if self.is_last(index) {
                self.output_scale
            } else {
                1.0
            };
            let scaled = |variable: &Var| (variable.flatten_all()? * f64::from(scale))?.to_vec1();
            weights.push(Weights {
                matrix: scaled(matrix)?,
                bias: scaled(bias)?,
            });
        }
        Ok(weights)
    }

    fn is_last(&self, layer: usize) -> bool {
        layer + 1 == self.layers.len()
    }
}

/// A layer as one tensor, as a checkpoint has it: `[input + 1][output]`, with the bias last.
pub fn pack(layer: &Linear) -> Result<Tensor> {
    let mut rows = vec![layer.weight().t()?];
    if let Some(bias) = layer.bias() {
        rows.push(bias.unsqueeze(0)?);
    }
    Ok(Tensor::cat(&rows, 0)?.contiguous()?.detach())
}

/// The matrix, as `[output][input]`, and the bias.
fn unpack(packed: &Tensor) -> Result<[Tensor; 2]> {
    let inputs = packed.dim(0)?.saturating_sub(1);
    let matrix = packed.narrow(0, 0, inputs)?.t()?.force_contiguous()?;
    Ok([matrix, packed.get(inputs)?.force_contiguous()?])
}

/// From what [`pack`] made. It takes no gradient.
pub fn frozen_layer(packed: &Tensor) -> Result<Linear> {
    let [matrix, bias] = unpack(packed)?;
    Ok(Linear::new(matrix, Some(bias)))
}
