//! What the reader of a formula knows of the names in it.
//!
//! A parameter may be called `D`, `erf` or `and`, and then `1.5D-3` and `erf x` are products. So a spelling that
//! could hold a parameter is taken only if that name is not set, and a text in which the question came up
//! is read again once the parameters are known.

use crate::tree::{Formula, Reading};

/// The names that are taken for the variable where there is no x.
pub(crate) const VARIABLES: [&str; 4] = ["r", "t", "z", "X"];

/// What a name stands for.
#[derive(Clone, Copy)]
pub(crate) enum Meaning<'a> {
    Unset,
    /// Its value is not known yet.
    Open,
    /// A constant, or a formula in the variable.
    Defined(&'a Formula),
}

pub(crate) struct Scope<'a> {
    lookup: &'a dyn Fn(&str) -> Meaning<'a>,
    pub reading: Reading,
}

impl<'a> Scope<'a> {
    pub fn new(lookup: &'a dyn Fn(&str) -> Meaning<'a>) -> Self {
        Self { lookup, reading: Reading::default() }
    }

    pub fn meaning(&mut self, name: &str) -> Meaning<'a> {
        self.reading.is_provisional = true;
        (self.lookup)(name)
    }

    pub fn is_set(&mut self, name: &str) -> bool {
        !matches!(self.meaning(name), Meaning::Unset)
    }

    /// Says how a text that could mislead was read.
    pub fn note(&mut self, note: String) {
        if !self.reading.notes.contains(&note) {
            self.reading.notes.push(note);
        }
    }
}
