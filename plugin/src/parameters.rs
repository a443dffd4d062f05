//! The host's parameters. Their ids, names and ranges are stable; `docs/parameters.md` lists them.

use bsann_engine::{Controls, Listeners, Pose};
use nice_plug::prelude::*;

pub const AXES: [&str; 6] = ["X", "Y", "Z", "Yaw", "Pitch", "Roll"];
/// A power of two, so that the seats come back exactly from a host's normalised values.
const FARTHEST_M: f32 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq, Enum)]
pub enum PoseSource {
    #[id = "automation"]
    Automation,
    #[id = "osc"]
    #[name = "OSC"]
    Osc,
}

pub struct Listener {
    /// In the order of `AXES`.
    pub pose: [FloatParam; 6],
    pub active: BoolParam,
    pub gain_db: FloatParam,
    pub port: IntParam,
}

pub struct Parameters {
    pub listeners: [Listener; 2],
    pub output_gain_db: FloatParam,
    pub bypass: BoolParam,
    pub pose_source: EnumParam<PoseSource>,
    pub accept_from_network: BoolParam,
    /// 1 or 2. Only the headphone class shows it.
    pub headphone_listener: IntParam,
}

fn linear(
    name: String,
    default: f32,
    [min, max]: [f32; 2],
    unit: &'static str,
    digits: usize,
) -> FloatParam {
    FloatParam::new(name, default, FloatRange::Linear { min, max })
        .with_unit(unit)
        .with_value_to_string(formatters::v2s_f32_rounded(digits))
}

fn gain_db(name: String) -> FloatParam {
    linear(name, 0.0, [-60.0, 20.0], " dB", 1)
}

impl Listener {
    fn new(index: usize) -> Self {
        let (number, seat) = (index + 1, Pose::SEATS[index].to_array());
        let axis = |axis: usize| {
            let (limit, unit, digits) = if axis < 3 {
                (FARTHEST_M, " m", 3)
            } else {
                (180.0, "°", 1)
            };
            linear(
                format!("Listener {number} {}", AXES[axis]),
                seat[axis],
                [-limit, limit],
                unit,
                digits,
            )
        };
        let ports = IntRange::Linear {
            min: 1024,
            max: 65_535,
        };
        Self {
            pose: std::array::from_fn(axis),
            active: BoolParam::new(format!("Listener {number} Active"), true),
            gain_db: gain_db(format!("Programme {number} Gain")),
            port: IntParam::new(
                format!("Listener {number} Port"),
                9000 + index as i32,
                ports,
            )
            .non_automatable(),
        }
    }

    pub fn pose(&self) -> Pose {
        Pose::from_array(self.pose.each_ref().map(FloatParam::value))
    }
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            listeners: [0, 1].map(Listener::new),
            output_gain_db: gain_db("Output Gain".to_owned()),
            bypass: BoolParam::new("Bypass", false).make_bypass(),
            pose_source: EnumParam::new("Pose Source", PoseSource::Automation),
            accept_from_network: BoolParam::new("Accept From Network", false).non_automatable(),
            headphone_listener: IntParam::new(
                "Headphone Listener",
                1,
                IntRange::Linear { min: 1, max: 2 },
            ),
        }
    }
}

impl Parameters {
    /// Each parameter with its id. Some hosts store positions in this list, so new ones go last.
    pub fn list(&self, is_for_headphones: bool) -> Vec<(String, ParamPtr)> {
        let both = |name: &str, param: &dyn Fn(&Listener) -> ParamPtr| {
            [0, 1].map(|index| {
                (
                    format!("listener{}_{name}", index + 1),
                    param(&self.listeners[index]),
                )
            })
        };
        let mut list = Vec::new();
        for (index, listener) in self.listeners.iter().enumerate() {
            let ids = AXES
                .iter()
                .map(|axis| format!("listener{}_{}", index + 1, axis.to_lowercase()));
            list.extend(ids.zip(listener.pose.iter().map(Param::as_ptr)));
        }
        list.extend(both("gain", &|listener| listener.gain_db.as_ptr()));
        list.push(("output_gain".to_owned(), self.output_gain_db.as_ptr()));
        list.push(("bypass".to_owned(), self.bypass.as_ptr()));
        list.extend(both("active", &|listener| listener.active.as_ptr()));
        list.push(("pose_source".to_owned(), self.pose_source.as_ptr()));
        list.extend(both("port", &|listener| listener.port.as_ptr()));
        list.push((
            "accept_from_network".to_owned(),
            self.accept_from_network.as_ptr(),
        ));
        list.extend(is_for_headphones.then(|| {
            (
                "headphone_listener".to_owned(),
                self.headphone_listener.as_ptr(),
            )
        }));
        list
    }

    pub fn is_tracked(&self) -> bool {
        self.pose_source.value() == PoseSource::Osc
    }

    /// With the poses of the parameters, not of the trackers.
    pub fn listeners(&self) -> Listeners {
        let listeners = self.listeners.each_ref();
        Listeners {
            poses: listeners.map(Listener::pose),
            active: listeners.map(|listener| listener.active.value()),
        }
    }

    pub fn controls(&self) -> Controls {
        let mut controls = Controls::from(self.listeners());
        controls.programme_gains = self
            .listeners
            .each_ref()
            .map(|listener| util::db_to_gain(listener.gain_db.value()));
        // Bypass mutes: dry signal must never reach a tweeter.
        controls.output_gain = if self.bypass.value() {
            0.0
        } else {
            util::db_to_gain(self.output_gain_db.value())
        };
        controls.monitored = usize::from(self.headphone_listener.value() == 2);
        controls
    }
}
