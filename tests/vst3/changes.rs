//! One block's automation, as a VST3 host hands it over. Reading it does not allocate.
#![allow(non_snake_case, reason = "the format fixes the names")]

use std::collections::BTreeMap;
use std::ops::Range;

use vst3::Steinberg::Vst::{
    IParamValueQueue, IParamValueQueueTrait, IParameterChanges, IParameterChangesTrait, ParamID,
    ParamValue,
};
use vst3::Steinberg::{int32, kResultOk, tresult};
use vst3::{Class, ComWrapper};

pub struct Point {
    pub sample: usize,
    pub id: ParamID,
    pub normalized: ParamValue,
}

/// A queue for each parameter that changes.
pub struct ParameterChanges {
    queues: Vec<ComWrapper<Queue>>,
}

impl ParameterChanges {
    /// Each parameter's `points` must be in the order of their samples.
    pub fn in_block(points: &[Point], block: Range<usize>) -> Self {
        let mut by_id: BTreeMap<ParamID, Vec<_>> = BTreeMap::new();
        for point in points.iter().filter(|point| block.contains(&point.sample)) {
            let offset = (point.sample - block.start) as int32;
            let queue = by_id.entry(point.id).or_default();
            queue.push((offset, point.normalized));
        }
        let queue = |(id, points)| ComWrapper::new(Queue { id, points });
        Self {
            queues: by_id.into_iter().map(queue).collect(),
        }
    }
}

impl Class for ParameterChanges {
    type Interfaces = (IParameterChanges,);
}

impl IParameterChangesTrait for ParameterChanges {
    unsafe fn getParameterCount(&self) -> int32 {
        self.queues.len() as int32
    }

    unsafe fn getParameterData(&self, index: int32) -> *mut IParamValueQueue {
        self.queues[index as usize].as_com_ref().unwrap().as_ptr()
    }

    unsafe fn addParameterData(&self, _: *const ParamID, _: *mut int32) -> *mut IParamValueQueue {
        unreachable!("inputs are only read")
    }
}

struct Queue {
    id: ParamID,
    /// Each with its offset into the block.
    points: Vec<(int32, ParamValue)>,
}

impl Class for Queue {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Queue {
    unsafe fn getParameterId(&self) -> ParamID {
        self.id
    }

    unsafe fn getPointCount(&self) -> int32 {
        self.points.len() as int32
    }

    unsafe fn getPoint(&self, index: int32, offset: *mut int32, value: *mut ParamValue) -> tresult {
        let point = self.points[index as usize];
        // SAFETY: the plugin passes two of its own variables.
        unsafe {
            *offset = point.0;
            *value = point.1;
        }
        kResultOk
    }

    unsafe fn addPoint(&self, _: int32, _: ParamValue, _: *mut int32) -> tresult {
        unreachable!("inputs are only read")
    }
}
