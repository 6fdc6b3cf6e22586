//! The square-integrable solutions (7.10) and the eigenfunctions, at given points.

use std::cell::OnceCell;

use titchmarsh_numbers::{Cx, Real};
use titchmarsh_operator::{Place, Side};
use titchmarsh_weyl::{Carried, Carrier, Failure, Ladder, Long};

use crate::Spectrum;
use crate::eigenvalues::{Course, Eigenpair, Level};
use crate::frames::{dot, normalizer};
use crate::scalar::Scalar;
use crate::spectrum::{Attempt, Shortfall};
use crate::states::{States, Table};
use crate::stops::{Site, Stop};
use crate::sweep::Ending;

/// A solution that has fallen by this many bits is zero in doubles, whatever factor it has.
pub(crate) const VANISHING_BITS: f64 = 1400.0;
/// The tolerance leaves half a bit for the rounding of a result. A table is rounded to doubles only, which takes a tenth of a
/// bit at the least tolerance that they serve.
const UNUSED_MARGIN: f64 = 0.4;

/// What the tolerance of some states is relative to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Accuracy {
    /// The largest entry at each point, however small.
    Digits,
    /// The same within the range of doubles.
    Doubles,
    /// The largest entry at any of the points, within the range of doubles.
    Overall,
}

impl Accuracy {
    fn vanishing_bits(self) -> Option<f64> {
        (self != Self::Digits).then_some(VANISHING_BITS)
    }

    /// The attempt that some states make, or their lack.
    fn judge<S: Scalar>(self, table: Option<Table<S>>) -> Attempt<Option<States>>
    where
        States: From<Table<S>>,
    {
        let negligible = if self == Self::Digits { f64::NEG_INFINITY } else { f64::MIN_POSITIVE.log2() };
        let error = table.as_ref().map(|table| table.relative_error(self != Self::Overall, negligible));
        let error = error.map(|error| if self == Self::Overall { error - UNUSED_MARGIN } else { error });
        Attempt::new(table.map(States::from), error.unwrap_or(f64::INFINITY))
    }
}

/// The states of one attempt, or `None` if its precision does not tell which they are.
type Tried<S> = Result<Option<Table<S>>, Failure>;
type Attempter<'a, S> = dyn Fn(&dyn Carrier<S>, &[Stop<S>]) -> Tried<S> + 'a;

impl Spectrum {
    /// Raises the precision of the states at some stops until they meet the tolerance, at once by the bits that are known to be lost.
    fn climb_at(
        &self,
        (sites, stops, accuracy): (&[Site], &[Stop<f64>], Accuracy),
        (reach, has_limit, lost): (f64, bool, Option<f64>),
        in_doubles: &Attempter<'_, f64>,
        extended: &Attempter<'_, Long>,
    ) -> Result<Result<Option<States>, Shortfall<Option<States>>>, Failure> {
        let (tolerance, exact) = (self.tolerance(), OnceCell::new());
        let mut attempt = |carrier: &dyn Carrier<Long>| {
            let stops =
                exact.get_or_init(|| self.exact_stops(stops, sites)).as_ref().map_err(Clone::clone)?;
            extended(carrier, stops).map(|table| accuracy.judge(table))
        };
        if let Some(lost) = lost {
            let ladder = Ladder::after(lost as u32 + 1, tolerance, -1.0).without_limit();
            return self.climb_from(ladder, tolerance, reach, &mut attempt);
        }
        let first = self.tries_doubles(tolerance).then(|| {
            in_doubles(&*self.weyl.carrier_in_doubles(reach)?, stops).map(|own| accuracy.judge(own))
        });
        self.climb((tolerance, has_limit), reach, first.transpose()?, &mut attempt)
    }

    /// The 2ν×ν matrices (U; V) of the solutions with A U + B V = I at the left end, or U = I at a base.
    pub fn solutions(&self, lambda: Cx<Long>, at: &[Site], accuracy: Accuracy) -> Result<States, Failure> {
        let (above, stops) = (Cx::new(lambda.re, lambda.im.abs()), self.stops(at)?);
        let stops = self.within_reach(above.to_double(), None, &stops, accuracy.vanishing_bits())?;
        let found = self.climb_at(
            (at, stops, accuracy),
            (f64::INFINITY, true, None),
            &|carrier, stops| self.solve(carrier, above.to_double(), stops, at.len()).map(Some),
            &|carrier, stops| self.solve(carrier, above, stops, at.len()).map(Some),
        )?;
        let mut states =
            settled(found, "λ may be an eigenvalue, whose eigenfunction can be asked for by its index")?;
        if lambda.im.is_negative() {
            states.conjugate();
        }
        Ok(states)
    }

    fn solve<S: Scalar>(
        &self,
        carrier: &dyn Carrier<S>,
        lambda: Cx<S>,
        stops: &[Stop<S>],
        points: usize,
    ) -> Result<Table<S>, Failure> {
        let sweep = self.inwards(carrier, lambda, (Side::Right, true), [Place::default(); 2], stops)?;
        let (inverse, error) = normalizer(carrier, &sweep.end.frame, &sweep.end.route.balance);
        let ending = Ending { columns: inverse.entries().to_vec(), error, lambda_error: S::zero() };
        let mut table = Table::new(points, self.nu(), self.nu());
        sweep.evaluate(&ending, &mut table)?;
        Ok(table)
    }

    /// The vectors (U; V) of the eigenfunction with norm one. They are real, except for a Bloch condition.
    pub fn eigenfunction(&self, level: &Level, at: &[Site], accuracy: Accuracy) -> Result<States, Failure> {
        let (lambda, course, stops) =
            (Cx::real(f64::from_long(level.value)), self.course_of(level)?, self.stops(at)?);
        let stops = self.within_reach(lambda, Some(&course), &stops, accuracy.vanishing_bits())?;
        fn attempt<S: Scalar>(
            spectrum: &Spectrum,
            level: &Level,
            points: usize,
        ) -> impl Fn(&dyn Carrier<S>, &[Stop<S>]) -> Tried<S> {
            move |carrier, stops| {
                spectrum
                    .eigenpair(carrier, level)?
                    .map(|pair| spectrum.trace(carrier, &pair, stops, points))
                    .transpose()
            }
        }
        let found = self.climb_at(
            (at, stops, accuracy),
            (self.reach_for(level), self.rank() > 1, self.bits_of_cluster(level)),
            &attempt(self, level, at.len()),
            &attempt(self, level, at.len()),
        )?;
        let is_tiny =
            |states: &States| states.values().iter().all(|own| own.error.log2_abs() < 2.0 * self.tolerance());
        match found {
            // An eigenfunction that lacks the slowest of the decaying solutions is soon lost beside them.
            Err(Shortfall { last: Attempt { result: Some(states), .. }, .. }) if is_tiny(&states) => {
                Ok(states)
            }
            found => settled(found, CROWDED),
        }
    }

    /// An eigenfunction at some stops, which run from right to left and are among so many points.
    pub(crate) fn trace<S: Scalar>(
        &self,
        carrier: &dyn Carrier<S>,
        Eigenpair { lambda, lambda_error, mode }: &Eigenpair<S>,
        stops: &[Stop<S>],
        points: usize,
    ) -> Result<Table<S>, Failure> {
        let (Course { joint, bounds, .. }, n, bits) = (mode.course, mode.state.len(), carrier.bits() as i32);
        // A stop at the joint goes to a family that takes a step to get there.
        let is_right = |stop: &Stop<S>| stop.place > joint || stop.place == joint && bounds[0] == joint;
        let (right, left) = stops.split_at(stops.partition_point(is_right));
        let (left, mut table): (Vec<_>, _) =
            (left.iter().rev().copied().collect(), Table::new(points, self.nu(), 1));
        for (end, stops) in
            Side::BOTH.into_iter().zip([&left[..], right]).filter(|(_, stops)| !stops.is_empty())
        {
            let sweep =
                self.inwards(carrier, Cx::real(*lambda), (end, false), [joint, bounds[end as usize]], stops)?;
            let Carried { frame, route, .. } = &sweep.end;
            let entry = |j: usize| {
                let shift = (frame.gauge - mode.gauge) / if 2 * j < n { 2 } else { -2 };
                Cx::real(mode.state[j].scale_by_two(shift) * S::from_f64(route.balance.weight(n, j)))
            };
            let weighted: Vec<_> = (0..n).map(entry).collect();
            let columns =
                frame.basis.chunks(n).map(|column| dot(column.iter().map(|entry| entry.conj()), &weighted));
            let (error, lambda_error) = (mode.error.scale_by_two(bits), lambda_error.scale_by_two(bits));
            sweep.evaluate(&Ending { columns: columns.collect(), error, lambda_error }, &mut table)?;
        }
        Ok(table)
    }
}

/// Why an eigenfunction may miss the tolerance in every precision.
pub(crate) const CROWDED: &str =
    "the eigenvalue is too close to another for their eigenfunctions to be told apart";

/// What a climb has found, or its failure with a likely cause.
fn settled(found: Result<Option<States>, Shortfall<Option<States>>>, cause: &str) -> Result<States, Failure> {
    let lacking = || Failure::new(titchmarsh_weyl::Cause::Tolerance, cause.to_string());
    found.map_err(|short| short.failure(cause))?.ok_or_else(lacking)
}
