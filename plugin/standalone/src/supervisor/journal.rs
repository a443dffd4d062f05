//! Turns states that last into lines of the log, each when it begins.

use bsann_plugin::standalone::{Plugin, Silence};

pub struct Journal<'a> {
    log: &'a dyn Fn(&str),
    /// As they were when they were last looked at.
    silences: Vec<Silence>,
    conditions: Vec<String>,
}

impl<'a> Journal<'a> {
    pub fn new(log: &'a dyn Fn(&str)) -> Self {
        Self {
            log,
            silences: Vec::new(),
            conditions: Vec::new(),
        }
    }

    pub fn write(&self, event: &str) {
        (self.log)(event);
    }

    /// `warnings` are those that the plugin does not know of.
    pub fn follow(&mut self, plugin: &Plugin, warnings: &[String]) {
        let silences = plugin.silences();
        for silence in silences.iter().filter(|new| !self.silences.contains(new)) {
            self.write(&silence.to_string());
        }
        if silences.is_empty() && !self.silences.is_empty() {
            self.write("No longer muted");
        }
        self.silences = silences;

        let conditions = [warnings, &plugin.tracker_lines()].concat();
        for condition in conditions
            .iter()
            .filter(|new| !self.conditions.contains(new))
        {
            self.write(condition);
        }
        self.conditions = conditions;
    }
}
