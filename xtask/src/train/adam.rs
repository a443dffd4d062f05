//! Adam with a clipped gradient norm, in one pass over each layer's memory.
//!
//! At step t, for each weight w with the clipped gradient g:
//!
//! ```text
//! m ← β₁ m + (1 - β₁) g
//! v ← β₂ v + (1 - β₂) g²
//! w ← w - rate · m / (1 - β₁ᵗ) / (√(v / (1 - β₂ᵗ)) + ε)
//! ```

use std::cell::RefCell;

use candle_core::backprop::GradStore;
use candle_core::{CpuStorage, InplaceOp2, Layout, Result, Storage, Tensor, Var, bail};
use rayon::prelude::*;

/// β₁
const MEAN_DECAY: f32 = 0.9;
/// β₂
const SQUARE_DECAY: f32 = 0.99;
/// ε
const EPSILON: f32 = 1e-10;
/// Keeps the moments of an unused weight from decaying into slow subnormals.
const GRADIENT_OFFSET: f32 = 1e-17;
/// The gradient of all layers together is clipped to this length.
const LARGEST_NORM: f32 = 1.0;
/// The weights that a thread takes at a time.
const CHUNK: usize = 1 << 14;

/// The running means of one layer's gradient and of its square: m and v.
#[derive(Clone)]
pub struct Moments {
    pub mean: Vec<f32>,
    pub square: Vec<f32>,
}

pub struct Adam {
    /// `[layer]`
    pub moments: Vec<Moments>,
}

impl Adam {
    pub fn new(layers: &[Var]) -> Self {
        let zeros = |layer: &Var| Moments {
            mean: vec![0.0; layer.elem_count()],
            square: vec![0.0; layer.elem_count()],
        };
        Self {
            moments: layers.iter().map(zeros).collect(),
        }
    }

    /// Takes step number `step`, counted from 1. Returns the gradient's norm before clipping.
    pub fn step(
        &mut self,
        layers: &[Var],
        store: &GradStore,
        step: usize,
        learning_rate: f32,
    ) -> Result<f32> {
        let mut gradients = Vec::new();
        let mut squared_norm = 0.0;
        for layer in layers {
            let Some(gradient) = store.get(layer) else {
                bail!("a layer has no gradient")
            };
            squared_norm += sum_of_squares(gradient)?;
            gradients.push(gradient);
        }
        let norm = f32::sqrt(squared_norm);
        let scales = Scales {
            clip: (LARGEST_NORM / norm).min(1.0),
            mean: learning_rate / (1.0 - MEAN_DECAY.powi(step as i32)),
            square: 1.0 / (1.0 - SQUARE_DECAY.powi(step as i32)),
        };
        for ((layer, gradient), moments) in layers.iter().zip(gradients).zip(&mut self.moments) {
            let moments = RefCell::new(moments);
            layer.inplace_op2(gradient, &Update { moments, scales })?;
        }
        Ok(norm)
    }
}

pub fn contiguous<'a>(storage: &'a CpuStorage, layout: &Layout) -> Result<&'a [f32]> {
    let Some((start, end)) = layout.contiguous_offsets() else {
        bail!("a tensor is not contiguous")
    };
    Ok(&storage.as_slice()?[start..end])
}

fn sum_of_squares(tensor: &Tensor) -> Result<f32> {
    let (storage, layout) = tensor.storage_and_layout();
    let Storage::Cpu(storage) = &*storage else {
        bail!("training runs on the processor")
    };
    // Sixteen running sums let the compiler vectorise.
    let mut sums = [0.0; 16];
    let (blocks, rest) = contiguous(storage, layout)?.as_chunks::<16>();
    for block in blocks {
        for (sum, value) in sums.iter_mut().zip(block) {
            *sum += value * value;
        }
    }
    let rest_squared = rest.iter().map(|value| value * value);
    Ok(sums.into_iter().chain(rest_squared).sum())
}

/// The factors that all weights share in one step.
#[derive(Clone, Copy)]
struct Scales {
    /// Of the gradient.
    clip: f32,
    /// rate / (1 - β₁ᵗ)
    mean: f32,
    /// 1 / (1 - β₂ᵗ)
    square: f32,
}

impl Scales {
    fn update(self, weights: &mut [f32], means: &mut [f32], squares: &mut [f32], gradient: &[f32]) {
        let moments = means.iter_mut().zip(squares);
        for ((weight, (mean, square)), gradient) in weights.iter_mut().zip(moments).zip(gradient) {
            let gradient = gradient * self.clip + GRADIENT_OFFSET;
            *mean = MEAN_DECAY * *mean + (1.0 - MEAN_DECAY) * gradient;
            *square = SQUARE_DECAY * *square + (1.0 - SQUARE_DECAY) * gradient * gradient;
            *weight -= self.mean * *mean / ((*square * self.square).sqrt() + EPSILON);
        }
    }
}

/// One layer's step, as an operation that candle runs on the layer's own memory.
struct Update<'a> {
    /// In a cell, because candle runs an operation through a shared reference.
    moments: RefCell<&'a mut Moments>,
    scales: Scales,
}

impl InplaceOp2 for Update<'_> {
    fn name(&self) -> &'static str {
        "adam"
    }

    fn cpu_fwd(
        &self,
        weights: &mut CpuStorage,
        _: &Layout,
        gradient: &CpuStorage,
        gradient_layout: &Layout,
    ) -> Result<()> {
        let CpuStorage::F32(weights) = weights else {
            bail!("weights are single precision")
        };
        let gradient = contiguous(gradient, gradient_layout)?;
        let Moments { mean, square } = &mut **self.moments.borrow_mut();
        let scales = self.scales;
        let chunks = (
            weights.par_chunks_mut(CHUNK),
            mean.par_chunks_mut(CHUNK),
            square.par_chunks_mut(CHUNK),
            gradient.par_chunks(CHUNK),
        );
        chunks
            .into_par_iter()
            .for_each(|(weights, means, squares, gradient)| {
                scales.update(weights, means, squares, gradient);
            });
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use candle_core::Device;

    use super::*;

    #[test]
    fn two_steps_match_a_worked_example() -> Result<()> {
        let weights = [Var::new(&[[0.3f32, -0.1]], &Device::Cpu)?];
        let mut adam = Adam::new(&weights);
        for step in 1..=2 {
            let loss = weights[0].sqr()?.sum_all()?;
            adam.step(&weights, &loss.backward()?, step, 0.05)?;
        }
        // The first step is 0.05. Then the gradients are 0.6 and 0.5, so the corrected moments are
        // m = 0.104 / 0.19 and v = 0.006064 / 0.0199.
        let expected = 0.25 - 0.05 * (0.104 / 0.19) / (0.006_064f32 / 0.0199).sqrt();
        assert!((weights[0].to_vec2::<f32>()?[0][0] - expected).abs() < 1e-6);
        Ok(())
    }
}
