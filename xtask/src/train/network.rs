//! The multi-layer perceptron on candle.

use bsann_engine::unstable::{Layout, OutputStage, Weights, feature_count};
use candle_core::{DType, Device, Result, Tensor, Var};

use super::recipe::Recipe;
use crate::random::{gaussian, seeded};

/// Magnitudes have no gradient at zero, so dense filters start as an impulse of this height.
const FIRST_IMPULSE: f32 = 0.02;

pub struct Mlp {
    /// Each layer is `[input + 1][output]`. Its last row is the bias, which spares autograd a sum
    /// over the batch.
    pub layers: Vec<Var>,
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

        let mut layers = Vec::new();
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
            layers.push(Var::from_vec(values, (inputs + 1, outputs), &Device::Cpu)?);
        }
        Ok(Self {
            layers,
            output_scale,
        })
    }

    /// From `[row][feature]` to `[row][output]`.
    pub fn forward(&self, features: &Tensor) -> Result<Tensor> {
        self.forward_through(self.layers.iter().map(Var::as_tensor), features)
    }

    /// The same network with other weights, such as a teacher's.
    pub fn forward_through<'a>(
        &self,
        layers: impl IntoIterator<Item = &'a Tensor>,
        features: &Tensor,
    ) -> Result<Tensor> {
        // The input that each layer's bias multiplies.
        let ones = Tensor::ones((features.dim(0)?, 1), DType::F32, features.device())?;
        let mut values = features.clone();
        for (index, layer) in layers.into_iter().enumerate() {
            let inputs = Tensor::cat(&[&values, &ones], 1)?;
            values = if self.is_last(index) {
                (inputs * f64::from(self.output_scale))?.matmul(layer)?
            } else {
                inputs.matmul(layer)?.silu()?
            };
        }
        Ok(values)
    }

    /// A copy of the weights that training does not change.
    pub fn frozen(&self) -> Result<Vec<Tensor>> {
        self.layers
            .iter()
            .map(|layer| layer.as_tensor().detach().copy())
            .collect()
    }

    /// The largest magnitude of any weight or bias.
    pub fn largest_weight(&self) -> Result<f32> {
        let mut largest = 0.0f32;
        for layer in &self.layers {
            let in_layer = layer.detach().abs()?.max_all()?.to_scalar::<f32>()?;
            largest = largest.max(in_layer);
        }
        Ok(largest)
    }

    /// The layers as a model file has them: `[output][input]`, with the bias apart and the output
    /// scale multiplied in.
    pub fn weights(&self) -> Result<Vec<Weights>> {
        let mut weights = Vec::new();
        for (index, layer) in self.layers.iter().enumerate() {
            let scale = if self.is_last(index) {
                self.output_scale
            } else {
                1.0
            };
            let scaled = (layer.as_tensor() * f64::from(scale))?;
            let inputs = layer.dim(0)? - 1;
            let matrix = scaled.narrow(0, 0, inputs)?.t()?;
            weights.push(Weights {
                matrix: matrix.flatten_all()?.to_vec1()?,
                bias: scaled.get(inputs)?.to_vec1()?,
            });
        }
        Ok(weights)
    }

    fn is_last(&self, layer: usize) -> bool {
        layer + 1 == self.layers.len()
    }
}
