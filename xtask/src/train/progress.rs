//! Progress with the time left: a bar on a terminal, and a line now and then in a log.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

/// Soon enough to show that the run is alive, and late enough for a fair estimate of its length.
const FIRST_LINE_AFTER: Duration = Duration::from_secs(1);
const LINE_INTERVAL: Duration = Duration::from_secs(10);
/// Each step's share in the loss that is shown. One step's loss varies too much with its scenes.
const LOSS_SMOOTHING: f32 = 0.05;

pub struct Progress {
    bar: ProgressBar,
    total_steps: usize,
    /// The steps that were done before `started`, by a run that this one resumes.
    first_step: usize,
    started: Instant,
    next_line: Instant,
    mean_loss: Option<f32>,
}

impl Progress {
    pub fn new(first_step: usize, total_steps: usize) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let started = Instant::now();
        Self {
            bar: ProgressBar::new(total_steps as u64).with_style(style),
            total_steps,
            first_step,
            started,
            next_line: started + FIRST_LINE_AFTER,
            mean_loss: None,
        }
    }

    pub fn show(&mut self, stage: &str, steps_done: usize, loss: f32) {
        let mean_loss = match self.mean_loss {
            Some(mean) => mean + LOSS_SMOOTHING * (loss - mean),
            None => loss,
        };
        self.mean_loss = Some(mean_loss);

        let total = self.total_steps;
        let time_left = self.time_left(steps_done);
        let line =
            format!("step {steps_done}/{total}, {stage}, loss {mean_loss:.4}, {time_left} left");
        if !self.bar.is_hidden() {
            self.bar.set_position(steps_done as u64);
            self.bar.set_message(line);
        } else if Instant::now() >= self.next_line || steps_done == total {
            self.next_line = Instant::now() + LINE_INTERVAL;
            eprintln!("{line}");
        }
    }

    /// As minutes and seconds.
    fn time_left(&self, steps_done: usize) -> String {
        let steps_timed = steps_done - self.first_step;
        let steps_left = self.total_steps - steps_done;
        let step_s = self.started.elapsed().as_secs_f32() / steps_timed as f32;
        let left_s = (step_s * steps_left as f32).round() as u64;
        format!("{}:{:02}", left_s / 60, left_s % 60)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
