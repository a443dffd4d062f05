//! Adam with a clipped gradient norm, in one pass over each layer's memory.

use std::cell::RefCell;

use candle_core::backprop::GradStore;
use candle_core::{CpuStorage, InplaceOp2, Layout, Result, Storage, Tensor, Var, bail};
use rayon::prelude::*;

const MEAN_DECAY: f32 = 0.9;
const SQUARE_DECAY: f32 = 0.99;
const LARGEST_NORM: f32 = 1.0;
const CHUNK: usize = 1 << 14;

/// The running means of one layer's gradient and of its square.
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
        gradients: &GradStore,
        step: usize,
        learning_rate: f32,
    ) -> Result<f32> {
        let Some(gradients) = layers
            .iter()
            .map(|layer| gradients.get(layer))
            .collect::<Option<Vec<_>>>()
        else {
            bail!("a layer has no gradient")
        };
        let norm = gradients
            .iter()
            .map(|gradient| sum_of_squares(gradient))
            .sum::<Result<f32>>()?
            .sqrt();
        for ((layer, gradient), moments) in layers.iter().zip(gradients).zip(&mut self.moments) {
            let update = Update {
                moments: RefCell::new(moments),
                clip: (LARGEST_NORM / norm).min(1.0),
                mean_scale: learning_rate / (1.0 - MEAN_DECAY.powi(step as i32)),
                square_scale: 1.0 / (1.0 - SQUARE_DECAY.powi(step as i32)),
            };
            layer.inplace_op2(gradient, &update)?;
        }
        Ok(norm)
    }
}

fn contiguous<'a>(storage: &'a CpuStorage, layout: &Layout) -> Result<&'a [f32]> {
    let Some((start, end)) = layout.contiguous_offsets() else {
        bail!("a gradient is not contiguous")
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
        sums.iter_mut()
            .zip(block)
            .for_each(|(sum, value)| *sum += value * value);
    }
    Ok(sums
        .into_iter()
        .chain(rest.iter().map(|value| value * value))
        .sum())
}

struct Update<'a> {
    moments: RefCell<&'a mut Moments>,
    clip: f32,
    mean_scale: f32,
    square_scale: f32,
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
        layout: &Layout,
    ) -> Result<()> {
        let CpuStorage::F32(weights) = weights else {
            bail!("weights are single precision")
        };
        let Moments { mean, square } = &mut **self.moments.borrow_mut();
        let (clip, mean_scale, square_scale) = (self.clip, self.mean_scale, self.square_scale);
        let gradient = contiguous(gradient, layout)?.par_chunks(CHUNK);
        let chunks = (
            weights.par_chunks_mut(CHUNK),
            mean.par_chunks_mut(CHUNK),
            square.par_chunks_mut(CHUNK),
            gradient,
        );
        chunks
            .into_par_iter()
            .for_each(|(weights, means, squares, slopes)| {
                for (((weight, mean), square), slope) in
                    weights.iter_mut().zip(means).zip(squares).zip(slopes)
                {
                    // The tiny offset keeps the moments of an unused weight from decaying into slow
                    // subnormals.
                    let slope = slope * clip + 1e-17;
                    *mean = MEAN_DECAY * *mean + (1.0 - MEAN_DECAY) * slope;
                    *square = SQUARE_DECAY * *square + (1.0 - SQUARE_DECAY) * slope * slope;
                    *weight -= mean_scale * *mean / ((*square * square_scale).sqrt() + 1e-10);
                }
            });
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_steps_match_a_worked_example() {
        let weights = [Var::new(&[[0.3f32, -0.1]], &candle_core::Device::Cpu).unwrap()];
        let mut adam = Adam::new(&weights);
        for step in 1..=2 {
            let gradients = weights[0]
                .sqr()
                .unwrap()
                .sum_all()
                .unwrap()
                .backward()
                .unwrap();
            adam.step(&weights, &gradients, step, 0.05).unwrap();
        }
        // The first step is 0.05. Then the gradients are 0.6 and 0.5, so m = 0.104 / 0.19 and v =
        // 0.006064 / 0.0199.
        let expected = 0.25 - 0.05 * (0.104 / 0.19) / (0.006_064f32 / 0.0199).sqrt();
        assert!((weights[0].to_vec2::<f32>().unwrap()[0][0] - expected).abs() < 1e-6);
    }
}
