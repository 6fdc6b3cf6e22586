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

fn parsed(name: &str, value: &str) -> Result<Formula> {
    if !Formula::is_free_name(name) {
        return Err(Error::argument(format!("{name:?} cannot be the name of a parameter")));
    }
    Formula::parse(value).map_err(within(&place(name)))
}

impl Parameters {
    /// A constant in terms of earlier parameters is worked out now.
    pub(crate) fn set(&mut self, name: &str, value: &str) -> Result<()> {
        self.assign(name, parsed(name, value)?)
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
