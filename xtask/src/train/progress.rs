//! Progress with the time left: a bar on a terminal, and a line now and then in a log.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const LOG_INTERVAL: Duration = Duration::from_secs(10);

pub struct Progress {
    bar: ProgressBar,
    total_steps: usize,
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
        let bar = ProgressBar::new(total_steps as u64).with_style(style);
        Self {
            bar,
            total_steps,
            first_step,
            started,
            next_line: started + Duration::from_secs(1),
            mean_loss: None,
        }
    }

    pub fn show(&mut self, stage: &str, steps_done: usize, loss: f32) {
        let mean_loss = self
            .mean_loss
            .map_or(loss, |mean| mean + 0.05 * (loss - mean));
        self.mean_loss = Some(mean_loss);
        let step_s = self.started.elapsed().as_secs_f32() / (steps_done - self.first_step) as f32;
        let left_s = (step_s * (self.total_steps - steps_done) as f32).round() as u64;
        let total = self.total_steps;
        let line = format!(
            "step {steps_done}/{total}, {stage}, loss {mean_loss:.4}, {}:{:02} left",
            left_s / 60,
            left_s % 60
        );
        if !self.bar.is_hidden() {
            self.bar.set_position(steps_done as u64);
            self.bar.set_message(line);
        } else if Instant::now() >= self.next_line || steps_done == total {
            self.next_line = Instant::now() + LOG_INTERVAL;
            eprintln!("{line}");
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
