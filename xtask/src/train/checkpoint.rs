//! A trainer's weights and its count of steps, in one safetensors file.
//!
//! Scenes are drawn from the seed and the step, so no random generator has a state to keep.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use candle_core::{Device, Tensor};

use super::network::{frozen_layer, pack};
use super::trainer::Trainer;
use crate::files::{ledger, write_file};

/// Version 1 also holds the optimiser's moments, which are passed over.
const VERSION: u32 = 2;

impl Trainer {
    /// What a checkpoint must have been made with: the rig, and the recipe with its seed and steps.
    fn identity(&self) -> Result<Vec<u8>> {
        // Channels' names change no step, and a checkpoint of release 0.3.0 or earlier has none.
        let mut rig = self.objective.rig.clone();
        rig.channel_names.clear();
        let mut identity = serde_json::to_vec(&rig)?;
        identity.extend(self.recipe().to_toml()?.into_bytes());
        Ok(identity)
    }

    pub fn save_checkpoint(&self, path: &Path) -> Result<()> {
        let cpu = &Device::Cpu;
        let steps = self.steps_done as u32;
        let mut tensors = HashMap::new();
        tensors.insert("version".to_owned(), Tensor::new(VERSION, cpu)?);
        tensors.insert("steps".to_owned(), Tensor::new(steps, cpu)?);
        tensors.insert("identity".to_owned(), Tensor::new(self.identity()?, cpu)?);
        for (index, layer) in self.network.layers.iter().enumerate() {
            tensors.insert(format!("layer.{index}"), pack(layer)?);
        }
        for (index, layer) in self.teacher.iter().enumerate() {
            tensors.insert(format!("teacher.{index}"), pack(layer)?);
        }
        ledger::allow_rewrite(path)?;
        write_file(path, safetensors::serialize(tensors, None)?)
    }

    pub fn load_checkpoint(&mut self, path: &Path) -> Result<()> {
        let tensors =
            candle_core::safetensors::load(path, &Device::Cpu).context("it is damaged")?;
        let tensor = |name: &str| {
            let found = tensors.get(name);
            found.with_context(|| format!("it lacks \"{name}\""))
        };
        let version = tensor("version")?.to_scalar::<u32>()?;
        ensure!(version <= VERSION, "a later release wrote it");
        let identity = tensor("identity")?.to_vec1::<u8>()?;
        ensure!(
            identity == self.identity()?,
            "it was made with another rig, recipe, seed or number of steps: give the same \
             options as before"
        );

        self.steps_done = tensor("steps")?.to_scalar::<u32>()? as usize;
        for index in 0..self.network.layers.len() {
            self.network
                .set_layer(index, tensor(&format!("layer.{index}"))?)?;
        }
        // The first stage has no teacher.
        self.teacher = (0..self.network.layers.len())
            .filter_map(|index| tensors.get(&format!("teacher.{index}")))
            .map(frozen_layer)
            .collect::<candle_core::Result<_>>()?;
        Ok(())
    }
}
