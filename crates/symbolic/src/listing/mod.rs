//! The results of the three algorithms as text, LaTeX or JSON.

mod contents;
mod json;
mod prose;

pub use self::contents::Listing;

impl Listing {
    /// Plain text, one equation a line.
    pub fn text(&self) -> String {
        prose::Notation::Text.listing(self)
    }

    /// Paragraphs and displays for a LaTeX document that loads amsmath.
    pub fn latex(&self) -> String {
        prose::Notation::Latex.listing(self)
    }

    /// One JSON object on one line.
    pub fn json(&self) -> String {
        json::listing(self)
    }
}
