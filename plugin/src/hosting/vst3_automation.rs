//! Applies a VST3 block's parameter changes, each at its own sample.
//!
//! Given them, the framework would wake a worker thread from the audio thread for each one. On
//! Linux that worker then dies if the editor is opening or closing at that moment, and later takes
//! the host with it.

use nice_plug::prelude::ParamPtr;
use nice_plug::wrapper::vst3::vst3::ComRef;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::kResultOk;

/// A host sends at most one queue for each parameter, and we have fewer than this.
const MOST_QUEUES: usize = 32;

struct Queue<'a> {
    points: ComRef<'a, IParamValueQueue>,
    parameter: ParamPtr,
    next_point: i32,
    point_count: i32,
}

pub struct Automation<'a> {
    queues: [Option<Queue<'a>>; MOST_QUEUES],
    /// Whether any value has changed so far.
    pub has_changed: bool,
}

impl Automation<'_> {
    /// # Safety
    ///
    /// `changes` must be null or valid, and the parameters alive, for as long as the result is
    /// used.
    pub unsafe fn new(changes: *mut IParameterChanges, parameters: &[(ParamID, ParamPtr)]) -> Self {
        // SAFETY: by the caller's promise; a queue lives as long as the list that holds it.
        let queue = |index: usize| unsafe {
            let changes = ComRef::from_raw(changes)
                .filter(|changes| (index as i32) < changes.getParameterCount())?;
            let points = ComRef::from_raw(changes.getParameterData(index as i32))?;
            let id = points.getParameterId();
            let parameter = parameters.iter().find(|known| known.0 == id)?.1;
            Some(Queue {
                parameter,
                next_point: 0,
                point_count: points.getPointCount(),
                points,
            })
        };
        Self {
            queues: std::array::from_fn(queue),
            has_changed: false,
        }
    }

    /// Applies every change up to and at `sample`. Returns the sample of the next one, if there is
    /// one.
    pub fn apply_until(&mut self, sample: usize) -> Option<usize> {
        let advance = |queue: &mut Queue| {
            while queue.next_point < queue.point_count {
                let (mut offset, mut value) = (0, 0.0);
                // SAFETY: by the promise made to `new`.
                let is_usable = unsafe {
                    queue
                        .points
                        .getPoint(queue.next_point, &mut offset, &mut value)
                } == kResultOk
                    && value.is_finite();
                if offset.max(0) as usize > sample {
                    return Some(offset as usize);
                }
                // SAFETY: by the promise made to `new`. The value is an atomic, and no parameter
                // has a smoother to update.
                self.has_changed |= is_usable
                    && unsafe {
                        queue
                            .parameter
                            ._internal_set_normalized_value(value.clamp(0.0, 1.0) as f32)
                    };
                queue.next_point += 1;
            }
            None
        };
        self.queues.iter_mut().flatten().filter_map(advance).min()
    }
}

#[cfg(test)]
#[allow(non_snake_case, reason = "the format fixes the names")]
mod tests {
    use nice_plug::prelude::Param;
    use nice_plug::wrapper::vst3::vst3::{Class, ComWrapper};

    use super::*;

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
            // SAFETY: the caller passes two of its own variables.
            unsafe { (*offset, *value) = self.1[index as usize] };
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
        let parameters = crate::parameters::Parameters::default();
        let [x, y, ..] = &parameters.listeners[0].pose;
        let queues = [
            Points(7, vec![(0, 0.5), (40, f64::NAN), (90, 3.0)]),
            Points(99, vec![(5, 0.0)]),
            Points(8, vec![(10, 0.25)]),
        ];
        let changes = ComWrapper::new(Changes(queues.into_iter().map(ComWrapper::new).collect()));
        // SAFETY: both outlive the automation.
        let mut automation = unsafe {
            Automation::new(
                changes.as_com_ref().unwrap().as_ptr(),
                &[(7, x.as_ptr()), (8, y.as_ptr())],
            )
        };
        let steps =
            [0, 10, 40, 90].map(|sample| (automation.apply_until(sample), x.value(), y.value()));
        assert_eq!(
            steps,
            [
                (Some(10), 0.0, -1.0),
                (Some(40), 0.0, -2.0),
                (Some(90), 0.0, -2.0),
                (None, 4.0, -2.0)
            ]
        );
    }
}
