//! A column of numbers that keep all their digits.

/// Doubles, each of which stands for the shortest decimal that prints it unless its digits are given.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Decimals {
    values: Vec<f64>,
    /// By rising index.
    typed: Vec<(usize, Box<str>)>,
}

impl From<Vec<f64>> for Decimals {
    fn from(values: Vec<f64>) -> Self {
        Self { values, typed: Vec::new() }
    }
}

impl Decimals {
    /// Adds a number. `digits` has the form `[-]digits[.digits][e[-]digits]`, and `value` is its nearest double.
    pub fn push(&mut self, value: f64, digits: Option<&str>) {
        self.typed.extend(digits.map(|digits| (self.values.len(), digits.into())));
        self.values.push(value);
    }

    /// The nearest doubles.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Each index whose number has more digits than its double, with those.
    pub fn typed(&self) -> &[(usize, Box<str>)] {
        &self.typed
    }

    /// One number in decimal.
    pub fn text(&self, index: usize) -> String {
        match self.typed.binary_search_by_key(&index, |own| own.0) {
            Ok(place) => self.typed[place].1.to_string(),
            Err(_) if self.values[index] == 0.0 => "0".into(),
            Err(_) => format!("{:e}", self.values[index]),
        }
    }

    /// Turns the order round.
    pub fn reverse(&mut self) {
        self.values.reverse();
        self.typed.reverse();
        self.typed.iter_mut().for_each(|own| own.0 = self.values.len() - 1 - own.0);
    }
}
