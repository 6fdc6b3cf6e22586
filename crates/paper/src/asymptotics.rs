//! The solutions (3.14) of y^(n) = Q y, for any n and complex Q.

use std::sync::OnceLock;

use num_complex::Complex64;
use titchmarsh_formula::{Formula, Op, Point};
use titchmarsh_numbers::Cx;
use titchmarsh_numbers::chebyshev::{Nodes, Series};

use crate::expansion::{self, AtNodes, Differentiation};
use crate::fault::{Fault, Unsupported};
use crate::scalar::{Matrix, norm};
use crate::tail::{Family, Lemma, Panel, Path, breakpoint, check_match_point};

/// Nodes for the exponent's integrand on one stretch.
const NODES: usize = 2 * expansion::NODES;
/// A stretch is halved until its interpolant is right to this part of the integrand.
const TOLERANCE: f64 = 2e-14;
/// What will do once a panel has been halved `MAX_DEPTH` times, for a formula with much rounding.
const LAST_TOLERANCE: f64 = 1e-8;
const MAX_DEPTH: usize = 10;

/// The n solutions at one point.
#[derive(Clone, Debug)]
pub struct Solutions {
    /// Entry (r, k) is the r-th derivative of solution k, without the exponential.
    pub y: Matrix,
    /// ∫ Q^(1/n) (ω_k + δ_k) from X.
    pub exponent: Vec<Complex64>,
    /// Covers every entry of both.
    pub error: f64,
}

/// The exponent's integrands on a part of a panel.
#[derive(Clone, Debug)]
struct Stretch {
    lo: f64,
    hi: f64,
    integrands: Vec<Series<Cx<f64>>>,
    /// The error of any of them.
    error: f64,
}

/// Lemma 3.1 for one Q.
#[derive(Clone, Debug)]
pub struct Asymptotics {
    family: Family,
    path: Path,
    lemma: Lemma,
    /// For each panel, once a point at or beyond it has been asked for.
    stretches: Vec<OnceLock<Result<Vec<Stretch>, Fault>>>,
}

/// The branch of a formula that holds on all of [X, ∞).
fn last_branch(formula: &Formula, match_point: f64) -> Result<Formula, Unsupported> {
    let start = Point::constant(Formula::parse(&format!("{match_point:e}"))?)?;
    let mut formula = formula.clone();
    while let Some((node, &Op::If { negative, then, otherwise })) =
        formula.nodes().iter().map(|node| &node.op).enumerate().rfind(|(_, op)| matches!(op, Op::If { .. }))
    {
        let condition = formula.rooted_at(negative);
        if condition.nodes().iter().any(|node| node.op == Op::ImaginaryUnit) {
            return Err(formula.fault_at(node, "abs, min, max and if compare real numbers only").into());
        }
        let choice = Formula::parse("if(c < 0, x, 1)")?.bind(&[("c".into(), condition)])?;
        let whole = choice.piecewise(&start).map_err(|error| formula.fault_at(node, error.message))?;
        if let [_, .., last] = &whole.branches[..] {
            return Err(breakpoint("Q", whole.horizon.is_none().then_some(last.start.x), match_point));
        }
        let chosen = if whole.branches[0].formula.varies() { then } else { otherwise };
        formula = formula.branch(formula.root(), |index| (index == node).then_some(chosen));
    }
    Ok(formula)
}

impl Asymptotics {
    /// Applies the lemma with n = `order`, M = `terms` and the principal Q^(1/n) at the match point.
    /// The inner fault is the hypothesis that leaves the lemma without a bound.
    pub fn new(
        q: &Formula,
        order: usize,
        terms: usize,
        match_point: f64,
    ) -> Result<Result<Self, Fault>, Unsupported> {
        check_match_point(match_point)?;
        let q = last_branch(q, match_point)?;
        let family = Family::new(&q, 1.0, order, (terms, match_point), Differentiation::automatic(terms))?;
        Ok(Path::new(&family, Complex64::ZERO, 0.0).and_then(|path| {
            let (lemma, stretches) = (Lemma::new(&family, &path)?, vec![OnceLock::new(); path.panels.len()]);
            Ok(Self { family, path, lemma, stretches })
        }))
    }

    /// The bound (3.15).
    pub fn epsilon(&self) -> f64 {
        self.lemma.epsilon
    }

    /// The hypotheses that fail without spoiling the bound, a sentence each.
    pub fn caveats(&self) -> Vec<String> {
        let sign = self.lemma.sign_change.map(|(j, k, factor)| {
            format!(
                "hypothesis (3.11) of Lemma 3.1 fails for j = {j} and k = {k}, where the real part changes sign; \
                 epsilon allows for that with a factor {factor:.3}"
            )
        });
        let neutral = Lemma::neutral_pair(&self.family, &self.path).map(|(j, k)| {
            format!(
                "hypothesis (3.12) of Lemma 3.1 fails for j = {j} and k = {k}, as neither solution outgrows the \
                 other; the bound (3.15) holds all the same"
            )
        });
        sign.into_iter().chain(neutral).collect()
    }

    fn fit(&self, panel: &Panel, lo: f64, hi: f64, depth: usize) -> Result<Vec<Stretch>, Fault> {
        let (expansion, path) = (&self.family.expansion, &self.path);
        let nodes = Nodes::zeros(NODES);
        let points: Vec<_> = nodes.between(lo, hi).map(|x| path.point(&self.family, panel, x)).collect();
        let mut samples: Vec<(Complex64, Vec<Complex64>)> = Vec::with_capacity(NODES);
        for together in points.as_chunks().0 {
            let delta = expansion.at_nodes(together).delta();
            let at = |node| delta.iter().map(|delta| AtNodes::pick(delta, node).into()).collect();
            samples.extend(together.iter().enumerate().map(|(node, point)| (point.root, at(node))));
        }
        let integrand = |(k, omega): (usize, &Complex64)| {
            nodes.series(samples.iter().map(|(root, delta)| Cx::<f64>::from(root * (delta[k] + omega))))
        };
        let integrands: Vec<_> = expansion.roots.iter().enumerate().map(integrand).collect();
        let (size, missed) =
            (samples[0].0.norm(), integrands.iter().map(|series| series.tail(2)).sum::<f64>());
        let tolerance = if depth < MAX_DEPTH { TOLERANCE } else { LAST_TOLERANCE };
        if missed <= tolerance * size * integrands.len() as f64 {
            return Ok(vec![Stretch { lo, hi, integrands, error: missed + TOLERANCE * size }]);
        } else if depth == MAX_DEPTH {
            return Err(Fault::Exponent(lo));
        }
        let middle = 0.5 * (lo + hi);
        Ok([self.fit(panel, lo, middle, depth + 1)?, self.fit(panel, middle, hi, depth + 1)?].concat())
    }

    /// The solutions at x ≥ X.
    pub fn at(&self, x: f64) -> Result<Solutions, Fault> {
        let (path, n) = (&self.path, self.family.order());
        let (from, to) = (self.family.match_point, path.panels[path.panels.len() - 1].hi);
        if !(from..=to).contains(&x) {
            return Err(Fault::Outside { from, to });
        }
        let (mut exponent, mut error, mut log) = (vec![Complex64::ZERO; n], 0.0, path.start);
        for (panel, stretches) in
            path.panels.iter().zip(&self.stretches).take_while(|(panel, _)| panel.lo < x)
        {
            let stretches = stretches.get_or_init(|| self.fit(panel, panel.lo, panel.hi, 0));
            for stretch in
                stretches.as_ref().map_err(|fault| *fault)?.iter().take_while(|stretch| stretch.lo < x)
            {
                let half = 0.5 * (stretch.hi - stretch.lo);
                let parts = stretch
                    .integrands
                    .iter()
                    .map(|series| Complex64::from(series.integral(((x - stretch.lo) / half - 1.0).min(1.0))));
                exponent.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part * half);
                error += 2.0 * half * stretch.error;
            }
            log = path.log(&self.family, panel, x.min(panel.hi));
        }
        let y = self.family.solutions(x, path.shift, log);
        // Each entry is off by its row of (3.14) times the vector of the η_j.
        let row = y.row_iter().map(|row| row.iter().map(|entry| entry.norm()).sum()).fold(0.0, f64::max);
        let rounding = f64::EPSILON * (8.0 + log.norm());
        let error = error.max(row * (self.lemma.epsilon + rounding));
        if norm(&y).is_finite() { Ok(Solutions { y, exponent, error }) } else { Err(Fault::NotSmooth(x)) }
    }
}
