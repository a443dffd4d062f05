//! A trainer's whole state in one safetensors file, so that a resumed run ends with the same model.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use candle_core::{Device, Tensor};

use super::Trainer;
use crate::files::write_file;

const VERSION: u32 = 1;

impl Trainer {
    /// What a checkpoint must have been made with.
    fn identity(&self) -> Result<Vec<u8>> {
        Ok([
            serde_json::to_vec(&self.objective.rig)?,
            self.recipe().to_toml()?.into_bytes(),
        ]
        .concat())
    }

    pub fn save_checkpoint(&self, path: &Path) -> Result<()> {
        let mut tensors = HashMap::from([
            ("version".to_owned(), Tensor::new(VERSION, &Device::Cpu)?),
            (
                "steps".to_owned(),
                Tensor::new(self.steps_done as u32, &Device::Cpu)?,
            ),
            (
                "identity".to_owned(),
                Tensor::new(self.identity()?, &Device::Cpu)?,
            ),
        ]);
        for (index, (layer, moments)) in self
            .network
            .layers
            .iter()
            .zip(&self.adam.moments)
            .enumerate()
        {
            tensors.insert(format!("layer.{index}"), layer.as_tensor().clone());
            tensors.insert(
                format!("mean.{index}"),
                Tensor::new(&moments.mean[..], &Device::Cpu)?,
            );
            tensors.insert(
                format!("square.{index}"),
                Tensor::new(&moments.square[..], &Device::Cpu)?,
            );
        }
        tensors.extend(
            self.teacher
                .iter()
                .enumerate()
                .map(|(index, layer)| (format!("teacher.{index}"), layer.clone())),
        );
        write_file(path, safetensors::serialize(tensors, None)?)
    }

    pub fn load_checkpoint(&mut self, path: &Path) -> Result<()> {
        let tensors =
            candle_core::safetensors::load(path, &Device::Cpu).context("it is damaged")?;
        let tensor = |name: &str| {
            tensors
                .get(name)
                .with_context(|| format!("it lacks \"{name}\""))
        };
        ensure!(
            tensor("version")?.to_scalar::<u32>()? == VERSION,
            "a later release wrote it"
        );
        ensure!(
            tensor("identity")?.to_vec1::<u8>()? == self.identity()?,
            "it was made with another rig, recipe, seed or number of steps: give the same \
             options as before"
        );
        self.steps_done = tensor("steps")?.to_scalar::<u32>()? as usize;
        for (index, (layer, moments)) in self
            .network
            .layers
            .iter()
            .zip(&mut self.adam.moments)
            .enumerate()
        {
            layer.set(tensor(&format!("layer.{index}"))?)?;
            moments.mean = tensor(&format!("mean.{index}"))?
                .reshape(layer.elem_count())?
                .to_vec1()?;
            moments.square = tensor(&format!("square.{index}"))?
                .reshape(layer.elem_count())?
                .to_vec1()?;
        }
        let teacher = (0..self.network.layers.len())
            .filter_map(|index| tensors.get(&format!("teacher.{index}")));
        self.teacher = teacher.cloned().collect();
        Ok(())
    }
}
