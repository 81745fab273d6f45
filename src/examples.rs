//! The scenarios that are built into the program, for `gridbit new`.

pub(crate) struct Example {
    pub(crate) name: &'static str,
    /// Name and text of the scenario, then of each file that it needs.
    pub(crate) files: &'static [(&'static str, &'static str)],
}

macro_rules! example {
    ($name:literal $(, $needed:literal)*) => {
        Example {
            name: $name,
            files: &[
                (concat!($name, ".ron"), include_str!(concat!("../scenarios/", $name, ".ron"))),
                $(($needed, include_str!(concat!("../scenarios/", $needed))),)*
            ],
        }
    };
}

pub(crate) const EXAMPLES: &[Example] = &[
    example!("street", "street.csv"),
    example!("paper"),
    example!("latency"),
    example!("lag"),
    example!("guard"),
    example!("adaptive"),
    example!("zones", "village-feeder.ron"),
    example!("tracking", "evening.csv"),
    example!("flips"),
    example!("ac-feeder"),
    example!("solar"),
];

impl Example {
    /// The comment that its scenario opens with.
    pub(crate) fn purpose(&self) -> &'static str {
        self.files[0].1.lines().next().unwrap_or_default().trim_start_matches("// ")
    }
}
