//! The named parameters of a problem, as they were set and as they stand.

use std::ops::Deref;

use titchmarsh_formula::{Formula, Point};

use crate::error::within;
use crate::{Error, Result};

/// It derefs to the present value of each name.
#[derive(Clone, Debug, Default)]
pub(crate) struct Parameters {
    values: Vec<(String, Formula)>,
    /// The assignments that still count, in their order and with their names open.
    assignments: Vec<(String, Formula)>,
}

impl Deref for Parameters {
    type Target = Vec<(String, Formula)>;

    fn deref(&self) -> &Self::Target {
        &self.values
    }
}

fn place(name: &str) -> String {
    format!("the parameter {name}")
}

fn check_name(name: &str, what: &str) -> Result<()> {
    Formula::is_free_name(name)
        .then_some(())
        .ok_or_else(|| Error::argument(format!("{name:?} cannot be the name of a {what}")))
}

fn parsed(name: &str, value: &str) -> Result<Formula> {
    check_name(name, "parameter")?;
    Formula::parse(value).map_err(within(&place(name)))
}

impl Parameters {
    /// A constant in terms of earlier parameters is worked out now.
    pub(crate) fn set(&mut self, name: &str, value: &str) -> Result<()> {
        self.assign(name, parsed(name, value)?)
    }

    /// Sets a name to a table.
    pub(crate) fn set_table(&mut self, name: &str, table: Formula) -> Result<()> {
        check_name(name, "table").and_then(|()| self.assign(name, table))
    }

    /// The parameters if the tables had been these in the first place.
    pub(crate) fn with_tables(&self, table: impl Fn(&str) -> Option<Formula>) -> Result<Self> {
        let mut all = Self::default();
        for (name, stated) in &self.assignments {
            all.assign(
                name,
                table(name).filter(|_| stated.is_tabulated()).unwrap_or_else(|| stated.clone()),
            )?;
        }
        Ok(all)
    }

    fn assign(&mut self, name: &str, stated: Formula) -> Result<()> {
        let value = match stated.as_constant_of(&self.values, false) {
            Some(constant) => {
                Point::constant(constant.clone()).map(|_| constant).map_err(within(&place(name)))?
            }
            None => stated.clone(),
        };
        self.values.retain(|known| known.0 != name);
        self.values.push((name.into(), value));
        let earlier = self.last_assignment(name);
        self.assignments.push((name.into(), stated));
        let is_idle = |&k: &usize| self.assignments[k + 1..].iter().all(|later| !later.1.mentions(name));
        if let Some(k) = earlier.filter(is_idle) {
            self.assignments.remove(k);
        }
        Ok(())
    }

    /// The parameters with a seed in each of these, which those that were set in terms of them inherit.
    pub(crate) fn with_seeds(&self, names: &[String]) -> Result<Self> {
        let mut assignments = self.assignments.clone();
        for (seed, name) in names.iter().enumerate() {
            let known = || self.values.iter().map(|own| own.0.as_str()).collect::<Vec<_>>().join(", ");
            let Some(k) = self.last_assignment(name) else {
                let rest = if self.values.is_empty() {
                    "none is set".into()
                } else {
                    format!("those that are set are {}", known())
                };
                return Err(Error::argument(format!(
                    "unknown parameter {name}: a derivative is by a name that has a value, and {rest}"
                )));
            };
            let value = parsed(name, name)?.bind(&self.values).map_err(Error::formula)?;
            if names[..seed].contains(name) {
                return Err(Error::argument(format!("the derivative by {name} is asked for twice")));
            } else if value.varies() {
                return Err(Error::argument(format!(
                    "{name} is a formula in x, and a derivative is by a number"
                )));
            }
            assignments[k].1 = assignments[k].1.with_seed(seed);
        }
        let mut all = Self::default();
        assignments.into_iter().try_for_each(|(name, stated)| all.assign(&name, stated)).map(|()| all)
    }

    fn last_assignment(&self, name: &str) -> Option<usize> {
        self.assignments.iter().rposition(|known| known.0 == name)
    }

    /// The parameters if one had been given another value in the first place.
    pub(crate) fn with_value(&self, name: &str, value: &str) -> Result<Self> {
        let (mut assignments, mut all, new) =
            (self.assignments.clone(), Self::default(), parsed(name, value)?);
        match self.last_assignment(name) {
            Some(k) => assignments[k].1 = new,
            None => assignments.push((name.into(), new)),
        }
        assignments.into_iter().try_for_each(|(name, stated)| all.assign(&name, stated)).map(|()| all)
    }
}
