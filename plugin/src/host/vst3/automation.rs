//! Follows a VST3 block's automation: straight lines between its points, which the framework would
//! take for steps.
//!
//! It would also wake a worker thread from the audio thread for each point. On
//! Linux that worker then dies if the editor is opening or closing at that moment, and later takes
//! the host with it.

use std::array;

use nice_plug::prelude::ParamPtr;
use nice_plug::wrapper::vst3::vst3::ComRef;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::kResultOk;

/// A host sends at most one queue for each parameter, and we have fewer than this.
const MOST_QUEUES: usize = 32;

#[derive(Clone, Copy)]
struct Point {
    sample: i64,
    normalized: f64,
}

/// One parameter's changes, in the order of their samples.
struct Queue<'a> {
    points: ComRef<'a, IParamValueQueue>,
    parameter: ParamPtr,
    /// The last one that has been reached. A block's first line starts just before the block.
    reached: Point,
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
                reached: Point {
                    sample: -1,
                    normalized: parameter.unmodulated_normalized_value().into(),
                },
                next_point: 0,
                point_count: points.getPointCount(),
                has_changed: false,
            })
        }
    }

    fn move_to(&mut self, sample: i64) {
        while self.next_point < self.point_count {
            match self.point(self.next_point) {
                Some(next) if next.sample > sample => return self.move_towards(next, sample),
                Some(next) => {
                    self.reached = next;
                    self.set(next.normalized);
                }
                None => {}
            }
            self.next_point += 1;
        }
    }

    /// A switch or a choice has no values on the way, and holds until `next`.
    fn move_towards(&mut self, next: Point, sample: i64) {
        // SAFETY: by the promise made to `new`.
        let is_continuous = unsafe { self.parameter.step_count() }.is_none();
        let from = self.reached;
        if is_continuous && sample > from.sample {
            let share = (sample - from.sample) as f64 / (next.sample - from.sample) as f64;
            self.set(from.normalized + share * (next.normalized - from.normalized));
        }
    }

    /// `None` if it is unusable.
    fn point(&self, index: i32) -> Option<Point> {
        let mut offset = 0;
        let mut value = 0.0;
        // SAFETY: by the promise made to `new`.
        let result = unsafe { self.points.getPoint(index, &mut offset, &mut value) };
        (result == kResultOk && value.is_finite()).then(|| Point {
            sample: offset.max(0).into(),
            normalized: value.clamp(0.0, 1.0),
        })
    }

    fn set(&mut self, normalized: f64) {
        // SAFETY: by the promise made to `new`. The value is an atomic, and no parameter has a
        // smoother to update.
        let is_new = unsafe {
            self.parameter
                ._internal_set_normalized_value(normalized as f32)
        };
        self.has_changed |= is_new;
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

    pub fn is_empty(&self) -> bool {
        self.queues.iter().all(Option::is_none)
    }

    /// Gives each parameter its value at `sample`, which must not be before that of the last call.
    pub fn move_to(&mut self, sample: i64) {
        for queue in self.queues.iter_mut().flatten() {
            queue.move_to(sample);
        }
    }

    /// Whether any value has changed so far.
    pub fn has_changed(&self) -> bool {
        self.queues.iter().flatten().any(|queue| queue.has_changed)
    }
}
