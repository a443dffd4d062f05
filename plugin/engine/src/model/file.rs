//! The model file: safetensors, with the rig, recipe and layout in its metadata. `docs/formats.md`
//! describes it.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use bsann_acoustics::Rig;
use half::f16;
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

use super::{Layout, Model, ModelError, Network, feature_count};

/// The version that this release writes, and the newest that it reads.
pub const FORMAT_VERSION: u64 = 1;
/// The size limit of a model file. As text, a model this large still fits the 256 MB that a CLAP
/// state may have.
pub const MOST_MODEL_BYTES: usize = 128 << 20;

const FORMAT: &str = "bsann-model";
const MOST_LAYERS: usize = 17;
const MOST_HEADER_BYTES: u64 = 8 << 20;
/// The metadata that the checksum covers, in order, before the tensors.
const CHECKED_KEYS: [&str; 4] = ["name", "rig", "recipe", "layout"];

/// One linear layer.
#[derive(Clone, Debug, PartialEq)]
pub struct Weights {
    /// `[output][input]`
    pub matrix: Vec<f32>,
    pub bias: Vec<f32>,
}

impl Weights {
    pub fn inputs(&self) -> usize {
        self.matrix.len() / self.bias.len()
    }
}

/// All that a model file holds.
pub struct Parts {
    pub name: String,
    pub rig: Rig,
    pub recipe: String,
    pub layout: Layout,
    pub layers: Vec<Weights>,
}

fn damaged(reason: impl ToString) -> ModelError {
    ModelError::Damaged(reason.to_string())
}

fn tensor_names(layer: usize) -> [String; 2] {
    [
        format!("layers.{layer}.weight"),
        format!("layers.{layer}.bias"),
    ]
}

fn checksum<'a>(
    metadata: &HashMap<String, String>,
    tensors: impl Iterator<Item = &'a [u8]>,
) -> String {
    let mut hasher = crc32fast::Hasher::new();
    CHECKED_KEYS
        .iter()
        .filter_map(|&key| metadata.get(key))
        .for_each(|text| hasher.update(text.as_bytes()));
    tensors.for_each(|bytes| hasher.update(bytes));
    format!("{:08x}", hasher.finalize())
}

impl Parts {
    /// The file's bytes, with the weights in half precision. Equal parts give equal bytes.
    pub fn to_bytes(&self) -> Result<Vec<u8>, ModelError> {
        let halves = |values: &[f32]| -> Vec<u8> {
            values
                .iter()
                .flat_map(|&x| f16::from_f32(x).to_le_bytes())
                .collect()
        };
        let mut tensors = Vec::new();
        for (index, layer) in self.layers.iter().enumerate() {
            let [weight, bias] = tensor_names(index);
            tensors.push((
                weight,
                vec![layer.bias.len(), layer.inputs()],
                halves(&layer.matrix),
            ));
            tensors.push((bias, vec![layer.bias.len()], halves(&layer.bias)));
        }
        let mut metadata = HashMap::from([
            ("format".to_owned(), FORMAT.to_owned()),
            ("format_version".to_owned(), FORMAT_VERSION.to_string()),
            ("name".to_owned(), self.name.clone()),
            (
                "rig".to_owned(),
                serde_json::to_string(&self.rig).map_err(damaged)?,
            ),
            ("recipe".to_owned(), self.recipe.clone()),
            (
                "layout".to_owned(),
                serde_json::to_string(&self.layout).map_err(damaged)?,
            ),
        ]);
        metadata.insert(
            "crc32".to_owned(),
            checksum(&metadata, tensors.iter().map(|(.., bytes)| &bytes[..])),
        );
        let views = tensors.iter().map(|(name, shape, bytes)| {
            Ok((name, TensorView::new(Dtype::F16, shape.clone(), bytes)?))
        });
        let views: Result<Vec<_>, safetensors::SafeTensorError> = views.collect();
        let mut bytes =
            safetensors::serialize(views.map_err(damaged)?, Some(metadata)).map_err(damaged)?;
        sort_header(&mut bytes)?;
        Ok(bytes)
    }

    /// Reads and checks a file's bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ModelError> {
        let metadata = read_metadata(bytes)?;
        let text = |key: &str| {
            metadata
                .get(key)
                .ok_or_else(|| damaged(format!("its metadata lacks \"{key}\"")))
        };
        if text("format")? != FORMAT {
            return Err(damaged("it is a safetensors file of another program"));
        }
        match text("format_version")?.parse() {
            Ok(FORMAT_VERSION) => {}
            Ok(version) if version > FORMAT_VERSION => return Err(ModelError::Newer(version)),
            _ => return Err(damaged("its format version is not a version")),
        }
        let file = SafeTensors::deserialize(bytes).map_err(damaged)?;
        if !(2..=2 * MOST_LAYERS).contains(&file.len()) {
            return Err(damaged(format!("it has {} tensors", file.len())));
        }
        let names = (0..file.len().div_ceil(2)).flat_map(tensor_names);
        let tensors = names
            .map(|name| file.tensor(&name).map_err(damaged))
            .collect::<Result<Vec<_>, _>>()?;
        if *text("crc32")? != checksum(&metadata, tensors.iter().map(TensorView::data)) {
            return Err(damaged(
                "its checksum is wrong, so the file is corrupt: copy or train it again",
            ));
        }
        let rig: Rig = serde_json::from_str(text("rig")?).map_err(damaged)?;
        rig.check().map_err(damaged)?;
        let layout: Layout = serde_json::from_str(text("layout")?).map_err(damaged)?;
        layout.check(&rig).map_err(damaged)?;
        let layers = read_layers(&tensors, &layout)?;
        Ok(Self {
            name: text("name")?.clone(),
            rig,
            recipe: text("recipe")?.clone(),
            layout,
            layers,
        })
    }
}

fn header_length(bytes: &[u8]) -> Option<u64> {
    bytes
        .first_chunk()
        .map(|length| u64::from_le_bytes(*length))
}

fn read_metadata(bytes: &[u8]) -> Result<HashMap<String, String>, ModelError> {
    if bytes.len() > MOST_MODEL_BYTES {
        return Err(ModelError::TooLarge);
    }
    if header_length(bytes).is_none_or(|length| length > MOST_HEADER_BYTES) {
        return Err(damaged("it does not start like a safetensors file"));
    }
    let (_, header) = SafeTensors::read_metadata(bytes)
        .map_err(|fault| damaged(format!("the file is truncated or corrupt ({fault})")))?;
    Ok(header.metadata().clone().unwrap_or_default())
}

fn read_layers(tensors: &[TensorView], layout: &Layout) -> Result<Vec<Weights>, ModelError> {
    let values = |tensor: &TensorView| -> Result<Vec<f32>, ModelError> {
        let values: Vec<f32> = tensor
            .data()
            .as_chunks()
            .0
            .iter()
            .map(|&pair| f16::from_le_bytes(pair).to_f32())
            .collect();
        let sound = tensor.dtype() == Dtype::F16 && values.iter().all(|value| value.is_finite());
        if sound {
            Ok(values)
        } else {
            Err(damaged("its weights are not finite half-precision numbers"))
        }
    };
    let misfit = || damaged("its layers do not fit each other and its layout");
    let mut width = feature_count(layout.octaves);
    let mut layers = Vec::new();
    for [matrix, bias] in tensors.as_chunks().0 {
        match (matrix.shape(), bias.shape()) {
            (&[outputs, inputs], &[biases])
                if inputs == width && outputs == biases && outputs > 0 =>
            {
                width = outputs
            }
            _ => return Err(misfit()),
        }
        layers.push(Weights {
            matrix: values(matrix)?,
            bias: values(bias)?,
        });
    }
    if width == layout.output_count() {
        Ok(layers)
    } else {
        Err(misfit())
    }
}

/// The safetensors crate writes metadata in hash order, which differs from run to run.
fn sort_header(bytes: &mut [u8]) -> Result<(), ModelError> {
    let length = header_length(bytes).unwrap_or(0) as usize;
    let header = &mut bytes[8..8 + length];
    let mut json: serde_json::Value = serde_json::from_slice(header).map_err(damaged)?;
    json.sort_all_objects();
    let sorted = json.to_string();
    header[..sorted.len()].copy_from_slice(sorted.as_bytes());
    Ok(())
}

impl Model {
    /// Reads a model from the bytes of its file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ModelError> {
        let Parts {
            name,
            rig,
            recipe,
            layout,
            layers,
        } = Parts::from_bytes(bytes)?;
        Ok(Self {
            name,
            rig,
            recipe,
            layout,
            network: Network::new(&layers),
        })
    }

    /// A file's bytes. One past the size limit is refused without being read.
    #[doc(hidden)]
    pub fn read_file(path: &Path) -> Result<Vec<u8>, ModelError> {
        // Opening a pipe would wait for ever.
        let about = std::fs::metadata(path).map_err(ModelError::Unreadable)?;
        if !about.is_file() {
            return Err(damaged("it is not a file"));
        }
        if about.len() > MOST_MODEL_BYTES as u64 {
            return Err(ModelError::TooLarge);
        }
        let mut bytes = Vec::with_capacity(about.len() as usize);
        let file = std::fs::File::open(path).map_err(ModelError::Unreadable)?;
        file.take(MOST_MODEL_BYTES as u64 + 1)
            .read_to_end(&mut bytes)
            .map_err(ModelError::Unreadable)?;
        Ok(bytes)
    }
}
