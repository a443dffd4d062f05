//! Adam, with a clipped gradient and a warm-up.
//!
//! Its moments are private to candle-nn, so a resumed run starts them afresh and warms up again.

use candle_core::backprop::GradStore;
use candle_core::{Result, Var, bail};
use candle_nn::{AdamW, Optimizer, ParamsAdamW};

/// The learning rate rises over these, while the moments are still poor estimates.
const WARM_UP_STEPS: f32 = 50.0;
/// Keeps the moments of an unused weight from decaying into slow subnormals.
const GRADIENT_OFFSET: f64 = 1e-17;
/// The gradient of all layers together is clipped to this length.
const LARGEST_NORM: f32 = 1.0;

pub struct Optimiser {
    adam: AdamW,
    variables: Vec<Var>,
    steps_done: usize,
}

impl Optimiser {
    pub fn new(variables: &[Var]) -> Result<Self> {
        let settings = ParamsAdamW {
            lr: 0.0,
            beta1: 0.9,
            beta2: 0.99,
            eps: 1e-10,
            weight_decay: 0.0,
        };
        Ok(Self {
            adam: AdamW::new(variables.to_vec(), settings)?,
            variables: variables.to_vec(),
            steps_done: 0,
        })
    }

    /// Returns the gradient's norm before clipping.
    pub fn step(&mut self, mut gradients: GradStore, learning_rate: f32) -> Result<f32> {
        let mut unclipped = Vec::new();
        let mut squared_norm = 0.0;
        for variable in &self.variables {
            let Some(gradient) = gradients.remove(variable) else {
                bail!("a layer has no gradient")
            };
            squared_norm += gradient.sqr()?.sum_all()?.to_scalar::<f32>()?;
            unclipped.push(gradient);
        }
        let norm = squared_norm.sqrt();
        let clip = f64::from((LARGEST_NORM / norm).min(1.0));
        for (variable, gradient) in self.variables.iter().zip(unclipped) {
            gradients.insert(variable, gradient.affine(clip, GRADIENT_OFFSET)?);
        }
        self.steps_done += 1;
        let warm_up = (self.steps_done as f32 / WARM_UP_STEPS).min(1.0);
        self.adam
            .set_learning_rate(f64::from(learning_rate * warm_up));
        self.adam.step(&gradients)?;
        Ok(norm)
    }
}

#[cfg(test)]
mod tests {
    use candle_core::Device;

    use super::*;

    #[test]
    fn two_steps_match_a_worked_example() -> Result<()> {
        let weights = [Var::new(&[[0.3f32, -0.1]], &Device::Cpu)?];
        let mut optimiser = Optimiser::new(&weights)?;
        for step in [1.0, 2.0] {
            let loss = weights[0].sqr()?.sum_all()?;
            optimiser.step(loss.backward()?, 0.05 * WARM_UP_STEPS / step)?;
        }
        // The first step is 0.05. Then the gradients are 0.6 and 0.5, so the corrected moments are
        // m = 0.104 / 0.19 and v = 0.006064 / 0.0199.
        let expected = 0.25 - 0.05 * (0.104 / 0.19) / (0.006_064f32 / 0.0199).sqrt();
        assert!((weights[0].to_vec2::<f32>()?[0][0] - expected).abs() < 1e-6);
        Ok(())
    }
}
