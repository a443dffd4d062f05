//! The model file: safetensors, with the rig, recipe and layout in its metadata. `docs/formats.md`
//! describes it.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use bsann_acoustics::{MeasuredRoom, Noise, OUTPUTS, Rig};
use half::f16;
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

use super::calibration::Calibration;
use super::encoding::feature_count;
use super::layout::Layout;
use super::network::Weights;

/// The newest version that this release reads. A file has the lowest version that holds it, so that
/// earlier releases read all that they can play.
pub const FORMAT_VERSION: u64 = 7;
/// The size limit of a model file. As text, a model this large still fits the 256 MB that a CLAP
/// state may have.
pub const MOST_MODEL_BYTES: usize = 128 << 20;

const FORMAT: &str = "bsann-model";
const MOST_LAYERS: usize = 17;
const MOST_HEADER_BYTES: u64 = 8 << 20;
/// The metadata that the checksum covers, in order, before the tensors.
const CHECKED_KEYS: [&str; 5] = ["name", "rig", "recipe", "layout", "calibration"];
const REFLECTIONS_TENSOR: &str = "room.reflections";

type Metadata = HashMap<String, String>;

/// Why a model was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The file could not be read.
    #[error("the file cannot be read: {0}")]
    Unreadable(io::Error),
    /// The file is over the size limit.
    #[error("the file is larger than the limit of {} MB for a model", MOST_MODEL_BYTES >> 20)]
    TooLarge,
    /// A later release wrote the file.
    #[error(
        "the model has format version {0}, and this release reads up to {FORMAT_VERSION}: update \
         BSANN"
    )]
    Newer(u64),
    /// The file is cut short, corrupt, or something else.
    #[error("not a usable BSANN model: {0}")]
    Damaged(String),
}

fn damaged(reason: impl ToString) -> ModelError {
    ModelError::Damaged(reason.to_string())
}

/// All that a model file holds.
pub struct Parts {
    /// The name to show to users.
    pub name: String,
    /// The rig that the filters are made for.
    pub rig: Rig,
    /// The text of the recipe that trained it.
    pub recipe: String,
    /// What the network's outputs mean.
    pub layout: Layout,
    /// The network, from its features to its outputs.
    pub layers: Vec<Weights>,
    /// `None` for a model as it comes from training.
    pub calibration: Option<Calibration>,
}

/// A matrix, a bias or the room's reflections, ready to be written.
struct Tensor {
    name: String,
    shape: Vec<usize>,
    bytes: Vec<u8>,
}

impl Tensor {
    fn new(name: String, shape: Vec<usize>, values: &[f32]) -> Self {
        let halves = values.iter().map(|&value| f16::from_f32(value));
        let bytes = halves.flat_map(f16::to_le_bytes).collect();
        Self { name, shape, bytes }
    }
}

impl Parts {
    /// The file's bytes, with the weights in half precision. Equal parts give equal bytes.
    pub fn to_bytes(&self) -> Result<Vec<u8>, ModelError> {
        let tensors = self.tensors();
        let mut metadata = self.metadata()?;
        let crc32 = checksum(&metadata, tensors.iter().map(|tensor| &tensor.bytes[..]));
        metadata.insert("crc32".to_owned(), crc32);

        let mut views = Vec::new();
        for Tensor { name, shape, bytes } in &tensors {
            let view = TensorView::new(Dtype::F16, shape.clone(), bytes).map_err(damaged)?;
            views.push((name, view));
        }
        let mut bytes = safetensors::serialize(views, Some(metadata)).map_err(damaged)?;
        sort_header(&mut bytes)?;
        Ok(bytes)
    }

    /// Reads and checks a file's bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ModelError> {
        let metadata = read_metadata(bytes)?;
        // Before anything else, since a newer file may differ in all that follows.
        let version = read_version(&metadata)?;
        let (tensors, reflections) = read_tensors(bytes)?;
        let crc32 = checksum(
            &metadata,
            tensors.iter().chain(&reflections).map(TensorView::data),
        );
        if entry(&metadata, "crc32")? != crc32 {
            return Err(damaged(
                "its checksum is wrong, so the file is corrupt: copy or train it again",
            ));
        }

        let rig: Rig = serde_json::from_str(entry(&metadata, "rig")?).map_err(damaged)?;
        rig.check().map_err(damaged)?;
        let layout: Layout = serde_json::from_str(entry(&metadata, "layout")?).map_err(damaged)?;
        layout.check(&rig).map_err(damaged)?;
        let layers = read_layers(&tensors, &layout)?;
        let mut calibration = read_calibration(&metadata, reflections.as_ref())?;
        if let Some(calibration) = &mut calibration {
            calibration.check(&rig, &layout).map_err(damaged)?;
            if let Some(room) = &mut calibration.room {
                room.noise = Noise::cross_validated(room, layout.sphere, rig.speed_of_sound_m_s);
            }
        }
        let parts = Self {
            name: entry(&metadata, "name")?.to_owned(),
            rig,
            recipe: entry(&metadata, "recipe")?.to_owned(),
            layout,
            layers,
            calibration,
        };
        if parts.format_version() != version {
            return Err(damaged("its format version does not fit what it holds"));
        }
        Ok(parts)
    }

    /// The version of the file that these parts make.
    pub fn format_version(&self) -> u64 {
        let mut trims = self.rig.drivers.iter().map(|driver| driver.trim);
        let area = &self.rig.area;
        let is_voiced = |one: &Calibration| one.equaliser.is_some() || one.has_full_bass;
        if self.layout.has_high_pass || self.calibration.as_ref().is_some_and(is_voiced) {
            7
        } else if !self.rig.subwoofers.is_empty() {
            6
        } else if self.layout.near_m.is_some() || area.per_seat_m.is_some() || !area.is_tracked {
            5
        } else if trims.any(|trim| trim.output_delay_ms > 0.0) {
            4
        } else if self.layout.has_stereo_priority
            || self.layout.has_wide_nulls
            || self.rig.area.has_one_seat()
        {
            3
        } else if self.calibration.is_some() {
            2
        } else {
            1
        }
    }

    fn tensors(&self) -> Vec<Tensor> {
        let mut tensors = Vec::new();
        for (index, layer) in self.layers.iter().enumerate() {
            let [matrix_name, bias_name] = tensor_names(index);
            let outputs = layer.bias.len();
            let matrix_shape = vec![outputs, layer.inputs()];
            tensors.push(Tensor::new(matrix_name, matrix_shape, &layer.matrix));
            tensors.push(Tensor::new(bias_name, vec![outputs], &layer.bias));
        }
        if let Some(room) = self
            .calibration
            .as_ref()
            .and_then(|calibration| calibration.room.as_ref())
        {
            tensors.push(reflections_tensor(room));
        }
        tensors
    }

    /// All but the checksum.
    fn metadata(&self) -> Result<Metadata, ModelError> {
        let rig = serde_json::to_string(&self.rig).map_err(damaged)?;
        let layout = serde_json::to_string(&self.layout).map_err(damaged)?;
        let mut metadata = Metadata::from([
            ("format".to_owned(), FORMAT.to_owned()),
            (
                "format_version".to_owned(),
                self.format_version().to_string(),
            ),
            ("name".to_owned(), self.name.clone()),
            ("rig".to_owned(), rig),
            ("recipe".to_owned(), self.recipe.clone()),
            ("layout".to_owned(), layout),
        ]);
        if let Some(calibration) = &self.calibration {
            let json = serde_json::to_string(calibration).map_err(damaged)?;
            metadata.insert("calibration".to_owned(), json);
        }
        Ok(metadata)
    }
}

/// A file's bytes. One past the size limit is refused without being read.
pub(super) fn read(path: &Path) -> Result<Vec<u8>, ModelError> {
    // Opening a pipe would wait for ever.
    let about = fs::metadata(path).map_err(ModelError::Unreadable)?;
    if !about.is_file() {
        return Err(damaged("it is not a file"));
    }
    if about.len() > MOST_MODEL_BYTES as u64 {
        return Err(ModelError::TooLarge);
    }
    let mut bytes = Vec::with_capacity(about.len() as usize);
    let file = File::open(path).map_err(ModelError::Unreadable)?;
    // The file may grow meanwhile. One byte past the limit is enough to have it refused later.
    file.take(MOST_MODEL_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(ModelError::Unreadable)?;
    Ok(bytes)
}

fn tensor_names(layer: usize) -> [String; 2] {
    [
        format!("layers.{layer}.weight"),
        format!("layers.{layer}.bias"),
    ]
}

fn checksum<'a>(metadata: &Metadata, tensors: impl Iterator<Item = &'a [u8]>) -> String {
    let mut hasher = crc32fast::Hasher::new();
    for key in CHECKED_KEYS {
        if let Some(text) = metadata.get(key) {
            hasher.update(text.as_bytes());
        }
    }
    for bytes in tensors {
        hasher.update(bytes);
    }
    format!("{:08x}", hasher.finalize())
}

/// A safetensors file starts with the length of its JSON header.
fn header_length(bytes: &[u8]) -> Option<u64> {
    let length = bytes.first_chunk()?;
    Some(u64::from_le_bytes(*length))
}

fn read_metadata(bytes: &[u8]) -> Result<Metadata, ModelError> {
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

fn entry<'a>(metadata: &'a Metadata, key: &str) -> Result<&'a str, ModelError> {
    match metadata.get(key) {
        Some(text) => Ok(text),
        None => Err(damaged(format!("its metadata lacks \"{key}\""))),
    }
}

fn read_version(metadata: &Metadata) -> Result<u64, ModelError> {
    if entry(metadata, "format")? != FORMAT {
        return Err(damaged("it is a safetensors file of another program"));
    }
    match entry(metadata, "format_version")?.parse() {
        Ok(version @ 1..=FORMAT_VERSION) => Ok(version),
        Ok(version) if version > FORMAT_VERSION => Err(ModelError::Newer(version)),
        _ => Err(damaged("its format version is not a version")),
    }
}

/// Each layer's matrix and then its bias, from the first layer to the last. Then the room's
/// reflections, if it has any.
fn read_tensors(bytes: &[u8]) -> Result<(Vec<TensorView<'_>>, Option<TensorView<'_>>), ModelError> {
    let file = SafeTensors::deserialize(bytes).map_err(damaged)?;
    let reflections = file.tensor(REFLECTIONS_TENSOR).ok();
    let count = file.len() - usize::from(reflections.is_some());
    if !(2..=2 * MOST_LAYERS).contains(&count) {
        return Err(damaged(format!("it has {} tensors", file.len())));
    }
    let names = (0..count.div_ceil(2)).flat_map(tensor_names);
    let tensors = names.map(|name| file.tensor(&name).map_err(damaged));
    Ok((tensors.collect::<Result<_, _>>()?, reflections))
}

/// `[sensor's channel][driver][tap]`
fn reflections_tensor(room: &MeasuredRoom) -> Tensor {
    let drivers = room.reflections.first().map_or(0, Vec::len);
    let responses = room.reflections.concat();
    let taps = responses.first().map_or(0, Vec::len);
    let shape = vec![room.reflections.len(), drivers, taps];
    Tensor::new(REFLECTIONS_TENSOR.to_owned(), shape, &responses.concat())
}

fn read_calibration(
    metadata: &Metadata,
    reflections: Option<&TensorView>,
) -> Result<Option<Calibration>, ModelError> {
    let Some(json) = metadata.get("calibration") else {
        return Ok(None);
    };
    let mut calibration: Calibration = serde_json::from_str(json).map_err(damaged)?;
    let Some(room) = &mut calibration.room else {
        return Ok(Some(calibration));
    };
    let tensor = reflections.ok_or_else(|| damaged("its room has no reflections"))?;
    let &[channels, drivers, taps] = tensor.shape() else {
        return Err(damaged("its room's reflections are not three-dimensional"));
    };
    // Before anything of that size is made: an empty tensor may claim any shape.
    if channels != room.channels() || drivers > OUTPUTS {
        return Err(damaged("its room's reflections do not fit its sensors"));
    }
    let values = read_values(tensor)?;
    let response = |channel: usize, driver: usize| {
        values[(channel * drivers + driver) * taps..][..taps].to_vec()
    };
    let of_channel = |channel: usize| {
        (0..drivers)
            .map(|driver| response(channel, driver))
            .collect()
    };
    room.reflections = (0..channels).map(of_channel).collect();
    Ok(Some(calibration))
}

fn read_layers(tensors: &[TensorView], layout: &Layout) -> Result<Vec<Weights>, ModelError> {
    let misfit = || damaged("its layers do not fit each other and its layout");
    let mut width = feature_count(layout);
    let mut layers = Vec::new();
    for [matrix, bias] in tensors.as_chunks().0 {
        let &[outputs, inputs] = matrix.shape() else {
            return Err(misfit());
        };
        if inputs != width || outputs == 0 || bias.shape() != [outputs] {
            return Err(misfit());
        }
        layers.push(Weights {
            matrix: read_values(matrix)?,
            bias: read_values(bias)?,
        });
        width = outputs;
    }
    if width != layout.output_count() {
        return Err(misfit());
    }
    Ok(layers)
}

fn read_values(tensor: &TensorView) -> Result<Vec<f32>, ModelError> {
    let (pairs, _) = tensor.data().as_chunks();
    let halves = pairs.iter().map(|&pair| f16::from_le_bytes(pair));
    let values: Vec<f32> = halves.map(f16::to_f32).collect();
    if tensor.dtype() != Dtype::F16 || !values.iter().all(|value| value.is_finite()) {
        return Err(damaged("its weights are not finite half-precision numbers"));
    }
    Ok(values)
}

/// The safetensors crate writes metadata in hash order, which differs from run to run.
fn sort_header(bytes: &mut [u8]) -> Result<(), ModelError> {
    let length = header_length(bytes).unwrap_or(0) as usize;
    let header = &mut bytes[size_of::<u64>()..][..length];
    let mut json: serde_json::Value = serde_json::from_slice(header).map_err(damaged)?;
    json.sort_all_objects();
    let sorted = json.to_string();
    header[..sorted.len()].copy_from_slice(sorted.as_bytes());
    Ok(())
}
