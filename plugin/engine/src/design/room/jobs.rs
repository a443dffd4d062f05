//! A solve, cut into jobs so that it can be spread over time.

use bsann_acoustics::{MeasuredRoom, Receiver, Sensor};

use super::grid::Grid;
use super::known::COARSE_GROUPS;
use super::solver::{COLD_STEPS, WARM_STEPS};

/// One step of a solve. Each needs those before it in the list of jobs.
#[derive(Clone, Copy)]
pub enum SolveJob {
    Unknown {
        listener: usize,
        coarse_group: usize,
    },
    Plant {
        listener: usize,
        group: usize,
    },
    BaseSpectra {
        input: usize,
    },
    SetUp {
        input: usize,
        group: usize,
    },
    Start,
    RecallDirection {
        input: usize,
    },
    ChooseDirection,
    Descend,
    Keep {
        input: usize,
    },
    Weigh {
        listener: usize,
        group: usize,
    },
    Tone,
    Finish {
        input: usize,
    },
}

#[derive(Clone, Copy)]
pub struct Task {
    pub job: SolveJob,
    /// Whom it serves.
    pub listener: usize,
    /// Its rough count of vector operations.
    pub cost: usize,
}

/// A whole solve, in order.
pub fn tasks(grid: &Grid, room: &MeasuredRoom, is_warm: bool) -> Vec<Task> {
    let mut tasks = Vec::new();
    let mut add_all = |listener: usize, jobs: Vec<(SolveJob, usize)>| {
        tasks.extend(jobs.into_iter().map(|(job, cost)| Task {
            job,
            listener,
            cost,
        }));
    };
    for listener in 0..2 {
        add_all(listener, plant_jobs(grid, room, listener));
    }
    for listener in 0..2 {
        for input in [2 * listener, 2 * listener + 1] {
            add_all(listener, input_jobs(grid, input, is_warm));
        }
        add_all(listener, finishing_jobs(grid, listener));
    }
    tasks
}

fn plant_jobs(grid: &Grid, room: &MeasuredRoom, listener: usize) -> Vec<(SolveJob, usize)> {
    let channels = room.channels();
    let of_sensor = |sensor: &Sensor| match sensor.receiver {
        Receiver::Microphone(_) => 300,
        Receiver::Head(_) => 1200,
    };
    let covariances: usize = room.sensors.iter().map(of_sensor).sum();
    let mut jobs = Vec::new();
    for coarse_group in 0..COARSE_GROUPS {
        let job = SolveJob::Unknown {
            listener,
            coarse_group,
        };
        jobs.push((job, covariances + 8 * channels * channels));
    }
    for group in 0..grid.hz.len() {
        let job = SolveJob::Plant { listener, group };
        jobs.push((job, covariances + (16 * channels + 100) * grid.drivers));
    }
    jobs
}

fn input_jobs(grid: &Grid, input: usize, is_warm: bool) -> Vec<(SolveJob, usize)> {
    let drivers = grid.drivers;
    let taps = grid.length * grid.lane_groups();
    let transform = transform_cost(grid);
    let half_step = transform + 8 * drivers * drivers * grid.hz.len();

    let mut jobs = vec![(SolveJob::BaseSpectra { input }, transform)];
    for group in 0..grid.hz.len() {
        jobs.push((
            SolveJob::SetUp { input, group },
            (drivers + 56) * drivers * drivers,
        ));
    }
    jobs.push((SolveJob::Start, transform / 2));
    if is_warm {
        jobs.push((SolveJob::RecallDirection { input }, taps));
        jobs.push((SolveJob::Descend, half_step));
    }
    for step in 0..if is_warm { WARM_STEPS } else { COLD_STEPS } {
        let conjugation = 2 * step * taps;
        jobs.push((SolveJob::ChooseDirection, half_step + conjugation));
        jobs.push((SolveJob::Descend, half_step));
    }
    jobs.push((SolveJob::Keep { input }, transform / 2));
    jobs
}

/// The tone is of both inputs together, so neither is finished before both are solved.
fn finishing_jobs(grid: &Grid, listener: usize) -> Vec<(SolveJob, usize)> {
    let mut jobs = Vec::new();
    for group in 0..grid.hz.len() {
        let cost = (16 * grid.drivers + 80) * grid.drivers;
        jobs.push((SolveJob::Weigh { listener, group }, cost));
    }
    jobs.push((SolveJob::Tone, 1500 * grid.hz.len()));
    for input in [2 * listener, 2 * listener + 1] {
        // The convolver's own transforms count too.
        jobs.push((SolveJob::Finish { input }, 7 * transform_cost(grid) / 2));
    }
    jobs
}

fn transform_cost(grid: &Grid) -> usize {
    50 * grid.length * grid.lane_groups()
}
