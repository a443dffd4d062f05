//! Applies a VST3 block's parameter changes, each at its own sample.
//!
//! Given them, the framework would wake a worker thread from the audio thread for each one. On
//! Linux that worker then dies if the editor is opening or closing at that moment, and later takes
//! the host with it.

use std::array;

use nice_plug::prelude::ParamPtr;
use nice_plug::wrapper::vst3::vst3::ComRef;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::kResultOk;

/// A host sends at most one queue for each parameter, and we have fewer than this.
const MOST_QUEUES: usize = 32;

/// One parameter's changes, in the order of their samples.
struct Queue<'a> {
    points: ComRef<'a, IParamValueQueue>,
    parameter: ParamPtr,
    next_point: i32,
    point_count: i32,
    /// Whether the points applied so far have changed the value.
    has_changed: bool,
}

impl Queue<'_> {
    /// `None` if the host has no such queue, or it is for a parameter that we do not know.
    ///
    /// # Safety
    ///
    /// As for `Automation::new`.
    unsafe fn new(
        changes: *mut IParameterChanges,
        index: i32,
        parameters: &[(ParamID, ParamPtr)],
    ) -> Option<Self> {
        // SAFETY: by the caller's promise; a queue lives as long as the list that holds it.
        unsafe {
            let changes = ComRef::from_raw(changes)?;
            if index >= changes.getParameterCount() {
                return None;
            }
            let points = ComRef::from_raw(changes.getParameterData(index))?;
            let id = points.getParameterId();
            let &(_, parameter) = parameters.iter().find(|(known, _)| *known == id)?;
            Some(Self {
                points,
                parameter,
                next_point: 0,
                point_count: points.getPointCount(),
                has_changed: false,
            })
        }
    }

    /// As `Automation::apply_until`.
    fn apply_until(&mut self, sample: usize) -> Option<usize> {
        while self.next_point < self.point_count {
            let mut offset = 0;
            let mut value = 0.0;
            let index = self.next_point;
            // SAFETY: by the promise made to `new`.
            let result = unsafe { self.points.getPoint(index, &mut offset, &mut value) };
            let point_sample = offset.max(0) as usize;
            if point_sample > sample {
                return Some(point_sample);
            }
            if result == kResultOk && value.is_finite() {
                let normalized = value.clamp(0.0, 1.0) as f32;
                // SAFETY: by the promise made to `new`. The value is an atomic, and no parameter
                // has a smoother to update.
                let is_new = unsafe { self.parameter._internal_set_normalized_value(normalized) };
                self.has_changed |= is_new;
            }
            self.next_point += 1;
        }
        None
    }
}

/// One block's changes. It lives on the audio thread's stack.
pub struct Automation<'a> {
    queues: [Option<Queue<'a>>; MOST_QUEUES],
}

impl Automation<'_> {
    /// # Safety
    ///
    /// `changes` must be null or valid, and the parameters alive, for as long as the result is
    /// used.
    pub unsafe fn new(changes: *mut IParameterChanges, parameters: &[(ParamID, ParamPtr)]) -> Self {
        // SAFETY: by the caller's promise.
        let queue = |index: usize| unsafe { Queue::new(changes, index as i32, parameters) };
        Self {
            queues: array::from_fn(queue),
        }
    }

    /// Applies every change up to and at `sample`. Returns the sample of the next one, if there is
    /// one.
    pub fn apply_until(&mut self, sample: usize) -> Option<usize> {
        let mut earliest = None;
        for queue in self.queues.iter_mut().flatten() {
            if let Some(next) = queue.apply_until(sample) {
                earliest = Some(next.min(earliest.unwrap_or(next)));
            }
        }
        earliest
    }

    /// Whether any value has changed so far.
    pub fn has_changed(&self) -> bool {
        self.queues.iter().flatten().any(|queue| queue.has_changed)
    }
}

#[cfg(test)]
mod tests {
    use nice_plug::prelude::Param;
    use nice_plug::wrapper::vst3::vst3::{Class, ComWrapper};

    use super::*;
    use crate::parameters::Parameters;

    struct Points(ParamID, Vec<(i32, f64)>);
    struct Changes(Vec<ComWrapper<Points>>);

    impl Class for Points {
        type Interfaces = (IParamValueQueue,);
    }

    impl Class for Changes {
        type Interfaces = (IParameterChanges,);
    }

    impl IParamValueQueueTrait for Points {
        unsafe fn getParameterId(&self) -> ParamID {
            self.0
        }

        unsafe fn getPointCount(&self) -> i32 {
            self.1.len() as i32
        }

        unsafe fn getPoint(&self, index: i32, offset: *mut i32, value: *mut f64) -> i32 {
            let point = self.1[index as usize];
            // SAFETY: the caller passes two of its own variables.
            unsafe {
                *offset = point.0;
                *value = point.1;
            }
            kResultOk
        }

        unsafe fn addPoint(&self, _: i32, _: f64, _: *mut i32) -> i32 {
            unreachable!("inputs are only read")
        }
    }

    impl IParameterChangesTrait for Changes {
        unsafe fn getParameterCount(&self) -> i32 {
            self.0.len() as i32
        }

        unsafe fn getParameterData(&self, index: i32) -> *mut IParamValueQueue {
            self.0[index as usize].as_com_ref().unwrap().as_ptr()
        }

        unsafe fn addParameterData(&self, _: *const ParamID, _: *mut i32) -> *mut IParamValueQueue {
            unreachable!("inputs are only read")
        }
    }

    #[test]
    fn changes_of_several_parameters_take_effect_in_the_order_of_their_samples() {
        let parameters = Parameters::default();
        let [x, y, ..] = &parameters.listeners[0].pose;
        let queues = [
            Points(7, vec![(0, 0.5), (40, f64::NAN), (90, 3.0)]),
            Points(99, vec![(5, 0.0)]),
            Points(8, vec![(10, 0.25)]),
        ];
        let changes = ComWrapper::new(Changes(queues.into_iter().map(ComWrapper::new).collect()));
        let changes_pointer = changes.as_com_ref().unwrap().as_ptr();
        let known = [(7, x.as_ptr()), (8, y.as_ptr())];
        // SAFETY: the changes and the parameters outlive the automation.
        let mut automation = unsafe { Automation::new(changes_pointer, &known) };
        for (sample, next_sample, values) in [
            (0, Some(10), [0.0, -1.0]),
            (10, Some(40), [0.0, -2.0]),
            (40, Some(90), [0.0, -2.0]),
            (90, None, [4.0, -2.0]),
        ] {
            assert_eq!(automation.apply_until(sample), next_sample);
            assert_eq!([x.value(), y.value()], values);
        }
    }
}
