//! The multi-layer perceptron on candle.

use bsann_engine::unstable::{Layout, OutputStage, Weights, feature_count};
use candle_core::{DType, Device, Result, Tensor, Var};

use super::Recipe;
use crate::random::{gaussian, seeded};

/// Each layer is `[input + 1][output]`. Its last row is the bias, which spares autograd a sum over
/// the batch.
pub struct Mlp {
    pub layers: Vec<Var>,
    /// Makes the outputs move at a pace that does not depend on the last hidden layer's width.
    output_scale: f32,
}

/// The widths of the features, the hidden layers and the outputs.
pub fn widths(recipe: &Recipe, layout: &Layout) -> Vec<usize> {
    [
        &[feature_count(layout.octaves)],
        &recipe.network.hidden[..],
        &[layout.output_count()],
    ]
    .concat()
}

impl Mlp {
    pub fn new(recipe: &Recipe, layout: &Layout) -> Result<Self> {
        let widths = widths(recipe, layout);
        let last = widths.len() - 2;
        let pace = if layout.output_stage == OutputStage::Steered {
            2.0
        } else {
            0.5
        };
        let output_scale = pace / (widths[last] as f32).sqrt();
        let layer = |(index, pair): (usize, &[usize])| {
            let (inputs, outputs) = (pair[0], pair[1]);
            let random = &mut seeded(recipe.seed, "weights", index as u64);
            let mut values = vec![0.0; (inputs + 1) * outputs];
            let (matrix, bias) = values.split_at_mut(inputs * outputs);
            if index < last {
                matrix.fill_with(|| gaussian(random, (2.0 / inputs as f32).sqrt()));
            } else if layout.output_stage != OutputStage::Steered {
                // Magnitudes have no gradient at zero, so dense filters start as one faint impulse.
                bias.iter_mut()
                    .step_by(2)
                    .for_each(|real| *real = 0.02 / output_scale);
            }
            Var::from_vec(values, (inputs + 1, outputs), &Device::Cpu)
        };
        Ok(Self {
            layers: widths
                .windows(2)
                .enumerate()
                .map(layer)
                .collect::<Result<_>>()?,
            output_scale,
        })
    }

    pub fn forward(&self, features: &Tensor) -> Result<Tensor> {
        self.forward_through(self.layers.iter().map(Var::as_tensor), features)
    }

    /// The same network with other weights, such as a teacher's.
    pub fn forward_through<'a>(
        &self,
        layers: impl IntoIterator<Item = &'a Tensor>,
        features: &Tensor,
    ) -> Result<Tensor> {
        let ones = Tensor::ones((features.dim(0)?, 1), DType::F32, features.device())?;
        let mut values = features.clone();
        for (index, layer) in layers.into_iter().enumerate() {
            let inputs = Tensor::cat(&[&values, &ones], 1)?;
            values = if index + 1 < self.layers.len() {
                inputs.matmul(layer)?.silu()?
            } else {
                (inputs * f64::from(self.output_scale))?.matmul(layer)?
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

    /// The layers as a model file has them.
    pub fn weights(&self) -> Result<Vec<Weights>> {
        let export = |(index, layer): (usize, &Var)| {
            let scale = if index + 1 == self.layers.len() {
                self.output_scale
            } else {
                1.0
            };
            let (layer, inputs) = ((layer.as_tensor() * f64::from(scale))?, layer.dim(0)? - 1);
            Ok(Weights {
                matrix: layer.narrow(0, 0, inputs)?.t()?.flatten_all()?.to_vec1()?,
                bias: layer.get(inputs)?.to_vec1()?,
            })
        };
        self.layers.iter().enumerate().map(export).collect()
    }
}
