//! The limit of (U; V) at a singular end, from its values at tiny distances.

use std::iter::successors;

use titchmarsh_formula::short;
use titchmarsh_numbers::{Cx, Field, Packed, Real};
use titchmarsh_operator::Side;
use titchmarsh_weyl::{Cause, Failure, Long};

use crate::{Site, Spectrum, States, Value};

/// The least distance is 2^−this, where the square of its reciprocal is still in the range of the coefficients.
const DEEPEST: f64 = 400.0;
/// The binary logarithms of the four distances, as parts of that of the least. They are evenly spaced.
const PARTS: [f64; 4] = [0.7, 0.8, 0.9, 1.0];
/// The two estimates of the limit may differ by the tolerance over 2^this.
const MARGIN: f64 = 3.0;

type State = Value<Cx<Long>, Long>;
/// Gives the states at any sites.
pub type StatesAt<'a> = dyn Fn(&[Site]) -> Result<States, Failure> + 'a;

fn size(z: Cx<Long>) -> Long {
    z.re.abs() + z.im.abs()
}

/// Aitken's limit of one entry of three states, with its error, unless their differences fail to shrink.
fn extrapolated([far, middle, near]: [&State; 3], k: usize) -> Option<(Cx<Long>, Long)> {
    let (earlier, last) = (middle.entries[k] - far.entries[k], near.entries[k] - middle.entries[k]);
    if size(last) <= middle.error + near.error {
        return Some((near.entries[k], near.error + size(last)));
    } else if size(last).mul_count(2) > size(earlier) {
        return None;
    }
    let ratio = size(last) / size(earlier);
    let error = near.error + ratio * (middle.error.mul_count(2) + ratio * far.error);
    Some((near.entries[k] + last * last / (earlier - last), error / (Long::one() - ratio).powi(2)))
}

/// The limit, if those from the first and the last three distances agree to the tolerance. That is relative to the
/// state well inside too, since all entries may vanish at the end.
fn settled([inside, a, b, c, d]: &[State; 5], tolerance: f64) -> Option<State> {
    let largest = inside.entries.iter().chain(&d.entries).fold(Long::ZERO, |most, &z| most.larger(size(z)));
    let mut limit = Value { entries: Vec::new(), error: Long::ZERO };
    for k in 0..d.entries.len() {
        let ((rough, _), (entry, error)) = (extrapolated([a, b, c], k)?, extrapolated([b, c, d], k)?);
        let change = size(entry - rough);
        if change.log2_abs() > largest.log2_abs() + tolerance - MARGIN {
            return None;
        }
        limit.entries.push(if size(entry) <= change { Cx::zero() } else { entry });
        limit.error = limit.error.larger(change.mul_count(2) + error);
    }
    Some(limit)
}

/// Whether an entry moves ever faster, so that no smaller distance would show a limit.
fn diverges([_, a, b, c, d]: &[State; 5]) -> bool {
    (0..d.entries.len()).any(|k| {
        let [first, last] = [[a, b], [c, d]].map(|[far, near]| size(near.entries[k] - far.entries[k]));
        last > first.mul_count(2) + c.error + d.error
    })
}

impl Spectrum {
    /// The limit at a singular end of the states that a function gives.
    pub fn end_value(&self, end: Side, states: &StatesAt) -> Result<State, Failure> {
        let tolerance = self.tolerance();
        let probe = |depth: f64| {
            let [a, b, c, d] = PARTS.map(|part| Site::Near(end, (-part * depth).exp2()));
            let found = <[State; 5]>::try_from(states(&[Site::Near(end, 1.0), a, b, c, d])?.values());
            Ok::<_, Failure>(found.ok())
        };
        // This depth serves a function that is smooth up to the end, and each further one a lower power of the distance.
        let first = (8.0 - tolerance).min(DEEPEST);
        let deeper = |&depth: &f64| (depth < DEEPEST).then_some((1.5 * depth).min(DEEPEST));
        let (found, depths): (_, Vec<f64>) = match probe(first) {
            Ok(Some(found)) if diverges(&found) => (None, Vec::new()),
            Ok(found) => (found, successors(deeper(&first), deeper).collect()),
            // Nothing can be followed that far into a hard core, or that near to a zero of a formula such as 1 − x².
            Err(failure) if failure.cause == Cause::Work => (
                None,
                successors(Some(0.5), |depth| Some(1.25 * depth).filter(|&depth| depth < first)).collect(),
            ),
            Err(failure) => return Err(failure),
        };
        let mut probes = found.into_iter().chain(depths.into_iter().map_while(|depth| probe(depth).ok()?));
        probes.find_map(|found| settled(&found, tolerance)).ok_or_else(|| {
            let x = short(self.weyl.domain.end(end));
            Failure::new(
                Cause::Hypothesis,
                format!("(U; V) has no limit at the singular end x = {x}, or nears it too slowly for the tolerance; start just inside it"),
            )
        })
    }
}

#[test]
fn a_power_settles_and_a_logarithm_does_not_however_small_it_is() {
    use titchmarsh_numbers::Analytic;

    let states = |f: fn(f64) -> f64| {
        [1.0, 1e-8, 1e-10, 1e-12, 1e-14].map(|x| Value {
            entries: [x + x * x, f(x)].map(|entry| Cx::real(Long::from_f64(entry))).to_vec(),
            error: Long::from_f64(1e-30),
        })
    };
    let limit = settled(&states(|x| 2.0 - x.powf(0.4)), -40.0).unwrap();
    assert!(limit.entries[0].re.is_zero() && (limit.entries[1].re.to_f64() - 2.0).abs() < 1e-15);
    assert!(settled(&states(|x| 1e-20 * x.ln()), -40.0).is_none());
    assert!(settled(&states(|x| 1.0 / x.ln()), -40.0).is_none());
}
