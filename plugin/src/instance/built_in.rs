//! The models that the plugin holds beside the engine's reference model. A project stores each as
//! it stores a file.

pub struct BuiltIn {
    /// What its array is.
    pub description: &'static str,
    pub bytes: &'static [u8],
}

pub static PAIR: BuiltIn = BuiltIn {
    description: "a stereo pair at 1 m",
    bytes: include_bytes!("../../../trained-models/pair.safetensors"),
};

pub static BUILT_IN: [&BuiltIn; 3] = [
    &BuiltIn {
        description: "the 8-driver bar",
        bytes: include_bytes!("../../../trained-models/bar8.safetensors"),
    },
    &BuiltIn {
        description: "two headrests of 2 drivers",
        bytes: include_bytes!("../../../trained-models/headrests.safetensors"),
    },
    &PAIR,
];
