//! Reads the layers of a TensorFlow Lite file.
//!
//! It reads only the options in which our two networks' layers differ. That is enough because
//! `weights` lets no other file through.

use bsann_dsp::Lanes;
use half::f16;

use super::convolution::{Dense, Depthwise};
use super::flatbuffer::Table;
use super::layer::Layer;
use super::tensor::{Shape, in_groups};

// The numbers of fields and operators in the format's `schema.fbs`.
const MODEL_OPERATOR_CODES: usize = 1;
const MODEL_SUBGRAPHS: usize = 2;
const MODEL_BUFFERS: usize = 4;
const SUBGRAPH_TENSORS: usize = 0;
const SUBGRAPH_INPUTS: usize = 1;
const SUBGRAPH_OUTPUTS: usize = 2;
const SUBGRAPH_OPERATORS: usize = 3;
const TENSOR_SHAPE: usize = 0;
const TENSOR_BUFFER: usize = 2;
const BUFFER_DATA: usize = 0;
const OPERATOR_CODE_INDEX: usize = 0;
const OPERATOR_INPUTS: usize = 1;
const OPERATOR_OUTPUTS: usize = 2;
const OPERATOR_OPTIONS: usize = 4;
const CODE_BUILTIN: usize = 0;
const OPTIONS_STRIDE: usize = 1;

const ADD: u8 = 0;
const CONV_2D: u8 = 3;
const DEPTHWISE_CONV_2D: u8 = 4;
const DEQUANTIZE: u8 = 6;
const MAX_POOL_2D: u8 = 17;
const RELU: u8 = 19;
const RESHAPE: u8 = 22;
const RESIZE_BILINEAR: u8 = 23;
const PAD: u8 = 34;
const PRELU: u8 = 54;

/// A layer, with the numbers of the tensors that it reads and writes.
pub struct Step {
    pub layer: Layer,
    /// A layer with one input has it twice.
    pub inputs: [usize; 2],
    pub output: usize,
    pub shape: Shape,
}

pub struct Graph {
    pub input: usize,
    pub input_shape: Shape,
    pub steps: Vec<Step>,
    pub outputs: Vec<usize>,
    pub tensor_count: usize,
}

struct Tensors<'a> {
    tables: Vec<Table<'a>>,
    buffers: Vec<Table<'a>>,
    /// For each tensor, the one that has its values. Converting or reshaping one changes none.
    sources: Vec<usize>,
}

impl Tensors<'_> {
    fn shape(&self, tensor: usize) -> Option<Shape> {
        match self.tables.get(tensor)?.numbers(TENSOR_SHAPE)?[..] {
            [_, height, width, channels] => Some(Shape {
                height,
                width,
                channels,
            }),
            _ => None,
        }
    }

    /// They are stored with half precision.
    fn constants(&self, tensor: usize) -> Option<Vec<f32>> {
        let buffer = self.tables.get(tensor)?.number(TENSOR_BUFFER);
        let (halves, _) = self.buffers.get(buffer)?.bytes(BUFFER_DATA)?.as_chunks();
        Some(
            halves
                .iter()
                .map(|&half| f16::from_le_bytes(half).to_f32())
                .collect(),
        )
    }

    fn sources_of(&self, table: Table, field: usize) -> Option<Vec<usize>> {
        let tensors = table.numbers(field)?.into_iter();
        tensors
            .map(|tensor| self.sources.get(tensor).copied())
            .collect()
    }

    fn layer(&self, code: u8, operator: Table, inputs: &[usize], shape: Shape) -> Option<Layer> {
        let stride = || Some(operator.table(OPERATOR_OPTIONS)?.number(OPTIONS_STRIDE));
        let constants = |input: usize| self.constants(*inputs.get(input)?);
        Some(match code {
            CONV_2D => {
                let size = self.shape(*inputs.get(1)?)?.width;
                Layer::Dense(Dense::new(size, stride()?, &constants(1)?, &constants(2)?))
            }
            DEPTHWISE_CONV_2D => {
                Layer::Depthwise(Depthwise::new(stride()?, &constants(1)?, &constants(2)?))
            }
            PRELU => Layer::Rectify(in_groups(&constants(1)?)),
            RELU => Layer::Rectify(vec![Lanes::default()]),
            ADD => Layer::Add,
            PAD if shape.width == self.shape(inputs[0])?.width => Layer::Widen,
            MAX_POOL_2D => Layer::Halve,
            RESIZE_BILINEAR => Layer::Double,
            _ => return None,
        })
    }
}

pub fn read(bytes: &[u8]) -> Option<Graph> {
    let model = Table::root(bytes)?;
    let codes = model.tables(MODEL_OPERATOR_CODES)?;
    let subgraph = *model.tables(MODEL_SUBGRAPHS)?.first()?;
    let tables = subgraph.tables(SUBGRAPH_TENSORS)?;
    let mut tensors = Tensors {
        sources: (0..tables.len()).collect(),
        buffers: model.tables(MODEL_BUFFERS)?,
        tables,
    };
    let mut steps = Vec::new();
    for operator in subgraph.tables(SUBGRAPH_OPERATORS)? {
        let code = codes
            .get(operator.number(OPERATOR_CODE_INDEX))?
            .byte(CODE_BUILTIN);
        let inputs = tensors.sources_of(operator, OPERATOR_INPUTS)?;
        let output = *tensors.sources_of(operator, OPERATOR_OUTPUTS)?.first()?;
        let first = *inputs.first()?;
        if matches!(code, DEQUANTIZE | RESHAPE) {
            tensors.sources[output] = first;
            continue;
        }
        let shape = tensors.shape(output)?;
        steps.push(Step {
            layer: tensors.layer(code, operator, &inputs, shape)?,
            inputs: [first, if code == ADD { *inputs.get(1)? } else { first }],
            output,
            shape,
        });
    }
    let input = *tensors.sources_of(subgraph, SUBGRAPH_INPUTS)?.first()?;
    Some(Graph {
        input,
        input_shape: tensors.shape(input)?,
        steps,
        outputs: tensors.sources_of(subgraph, SUBGRAPH_OUTPUTS)?,
        tensor_count: tensors.tables.len(),
    })
}
