//! What a reader tells its user.

/// What was assumed, filled or left out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Remarks {
    /// All of it.
    pub notes: Vec<String>,
    /// Those of the notes that could hide an overload or make a pass hollow.
    pub warnings: Vec<String>,
}

impl Remarks {
    /// Adds a note.
    pub fn note(&mut self, text: String) {
        self.notes.push(text);
    }

    /// Adds a warning, which is a note too.
    pub fn warn(&mut self, text: String) {
        self.warnings.push(text.clone());
        self.notes.push(text);
    }
}
