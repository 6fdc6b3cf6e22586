//! The coefficients' Taylor series at the match points that have been used.

use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError, RwLock};

use titchmarsh_formula::FormulaError;
use titchmarsh_numbers::Real;
use titchmarsh_operator::{Frozen, Position, Role, Sampler};

/// The most match points whose jets are kept.
const KEPT: usize = 1024;

/// The series at one match point.
#[derive(Debug)]
pub(crate) struct Jets<T> {
    pub series: Vec<(Role, Vec<T>)>,
    /// The series are in (x − X) · rate.
    pub rate: T,
    pub frozen: Frozen,
    length: usize,
}

/// The span of a match point, and the bits of its coordinate.
type Key = (usize, u64);

#[derive(Debug)]
pub(crate) struct JetCache<T>(RwLock<BTreeMap<Key, Arc<Jets<T>>>>);

impl<T: Real> JetCache<T> {
    pub(crate) fn new() -> Self {
        Self(RwLock::default())
    }

    /// Jets of at least this length.
    pub(crate) fn at(
        &self,
        sampler: &Sampler<T>,
        position: Position,
        length: usize,
    ) -> Result<Arc<Jets<T>>, FormulaError> {
        let key = (position.span, position.at.to_bits());
        let kept = self.0.read().unwrap_or_else(PoisonError::into_inner).get(&key).cloned();
        if let Some(jets) = kept.filter(|jets| jets.length >= length) {
            return Ok(jets);
        }
        let distance = (sampler.spans()[position.span].unit * position.at).abs();
        let exponent = if distance > 0.0 { distance.log2() as i32 } else { 0 };
        let series = sampler.jets(position, T::one().scale_by_two(exponent), length)?;
        let frozen = Frozen::new(
            if sampler.survey().operator.system.is_some() { 1 } else { sampler.survey().operator.nu },
            series.iter().map(|(role, jet)| (*role, jet[0].to_f64())),
        );
        let jets = Arc::new(Jets { series, rate: T::one().scale_by_two(-exponent), frozen, length });
        let mut kept = self.0.write().unwrap_or_else(PoisonError::into_inner);
        if kept.len() < KEPT {
            kept.insert(key, jets.clone());
        }
        Ok(jets)
    }
}
