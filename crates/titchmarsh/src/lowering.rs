//! Coupled channels and general systems, as scalar coefficients with their places in H = λ A + B.
//!
//! For channels, with U_k = y^(k), H has the blocks λ w − q and −p_k on the diagonal of UU, 1/p_ν in the last of VV,
//! and I between V_k and U_(k+1).

use std::collections::HashMap;
use std::sync::Arc;

use titchmarsh_formula::{Delta, Formula};
use titchmarsh_operator::{Block, Element, Hamiltonian, Label, Part, Role, Source};

use crate::coefficient::prepared;
use crate::error::within;
use crate::matrix_coefficient::MatrixCoefficient;
use crate::symmetry::{check_mirror, check_mirrored_deltas};
use crate::{Error, Result};

/// A p_ν that is not diagonal is inverted as a formula, whose length grows with the cube of its rows.
const MAX_INVERTED: usize = 8;

/// A coefficient with the entries of its matrix that it stands in, each with a factor.
type Placed = (Label, Source, Vec<(usize, usize, f64)>);

/// What is needed to work out the coefficients of a problem.
pub(crate) struct Lowering<'a> {
    pub parameters: &'a [(String, Formula)],
    /// The ends of the interval.
    pub range: [f64; 2],
    /// The deltas that have been taken out of the coefficients.
    pub masses: Vec<(Role, Delta)>,
}

fn is_zero(formula: &Formula) -> bool {
    formula.is_exactly(0)
}

/// The formula of a text in which a, b and c stand for these.
fn combined(text: &str, operands: &[&Formula]) -> Result<Formula> {
    let names: Vec<_> =
        ["a", "b", "c"].iter().zip(operands).map(|(&name, &own)| (name.into(), own.clone())).collect();
    Formula::parse(text)
        .and_then(|formula| formula.bind(&names))
        .map_err(within("the inverse of the leading coefficient"))
}

/// The inverse of a symmetric matrix of formulas, by sweeping each pivot in turn.
fn inverted(nu: u8, size: usize, entries: &[Placed]) -> Result<Vec<Placed>> {
    let refused = |why: &str| Error::argument(format!("p_{nu} {why}"));
    if size > MAX_INVERTED {
        return Err(refused(&format!("may have at most {MAX_INVERTED} rows unless it is diagonal")));
    }
    let zero = combined("0", &[])?;
    let mut matrix = vec![vec![zero; size]; size];
    for (_, source, places) in entries {
        let formula = source.formula().ok_or_else(|| refused("needs formulas unless it is diagonal"))?;
        for &(i, j, factor) in places {
            matrix[i][j] = combined(&format!("a + ({factor:e})*b"), &[&matrix[i][j], formula])?;
        }
    }
    for k in 0..size {
        let (pivot, row) = (matrix[k][k].clone(), matrix[k].clone());
        if is_zero(&pivot) {
            return Err(refused(&format!(
                "must be positive definite, and entry ({0}, {0}) is too small",
                k + 1
            )));
        }
        for i in (0..size).filter(|&i| i != k && !is_zero(&row[i])) {
            let ratio = combined("a/b", &[&row[i], &pivot])?;
            for j in (i..size).filter(|&j| j != k && !is_zero(&row[j])) {
                matrix[i][j] = combined("a - b*c", &[&matrix[i][j], &ratio, &row[j]])?;
                matrix[j][i] = matrix[i][j].clone();
            }
            (matrix[i][k], matrix[k][i]) = (ratio.clone(), ratio);
        }
        matrix[k][k] = combined("-1/a", &[&pivot])?;
    }
    // The sweeps leave minus the inverse.
    let upper =
        (0..size).flat_map(|i| (i..size).map(move |j| (i, j))).filter(|&(i, j)| !is_zero(&matrix[i][j]));
    let placed = |(i, j): (usize, usize)| {
        let places = [(i, j, -1.0), (j, i, -1.0)][..1 + usize::from(i != j)].to_vec();
        (
            Label(Block::Inverse(nu), Part::Entry(i as u16, j as u16)),
            Source::Formula(matrix[i][j].clone()),
            places,
        )
    };
    Ok(upper.map(placed).collect())
}

impl Lowering<'_> {
    /// A coefficient with its parameters bound, and apart from it its deltas.
    fn split(&self, label: Label, source: &Source) -> Result<(Source, Vec<Delta>)> {
        let Source::Formula(formula) = source else { return Ok((source.clone(), Vec::new())) };
        let split = formula.bind(self.parameters).and_then(|bound| bound.split_deltas());
        let (smooth, deltas) = split.map_err(within(&label.to_string()))?;
        if !deltas.is_empty() && !matches!(label.0, Block::Lower(0) | Block::Weight) {
            return Err(Error::argument(format!(
                "delta may stand in q and in the weight, and not in {label}"
            )));
        }
        Ok((Source::Formula(smooth), deltas))
    }

    /// The same, with the deltas put among the masses.
    fn bound(&mut self, label: Label, source: &Source) -> Result<Source> {
        let (smooth, deltas) = self.split(label, source)?;
        self.masses.extend(deltas.into_iter().map(|delta| (Role::Coupling(label), delta)));
        Ok(smooth)
    }

    /// Whether a coefficient is zero, and has no deltas.
    fn vanishes(&self, label: Label, source: &Source) -> bool {
        source.formula().is_some_and(is_zero)
            && self.masses.iter().all(|mass| mass.0 != Role::Coupling(label))
    }

    /// The functions of a matrix, each once.
    fn placed(&mut self, block: Block, matrix: &MatrixCoefficient) -> Result<Vec<Placed>> {
        let (mut all, mut known) = (Vec::<Placed>::new(), HashMap::new());
        match matrix {
            MatrixCoefficient::Sum(terms) => {
                for (k, (source, constant)) in terms.iter().enumerate() {
                    let (label, size) = (Label(block, Part::Term(k as u16)), constant.nrows());
                    let places =
                        (0..size * size).map(|k| (k / size, k % size, constant[(k / size, k % size)]));
                    all.push((
                        label,
                        self.bound(label, source)?,
                        places.filter(|place| place.2 != 0.0).collect(),
                    ));
                }
            }
            MatrixCoefficient::Entries(rows) => {
                for (i, j) in (0..rows.len()).flat_map(|i| (i..rows.len()).map(move |j| (i, j))) {
                    let label = |i: usize, j: usize| Label(block, Part::Entry(i as u16, j as u16));
                    let index = *known.entry((Arc::as_ptr(&rows[i][j]), i == j)).or_insert(all.len());
                    if index == all.len() {
                        all.push((label(i, j), self.bound(label(i, j), &rows[i][j])?, Vec::new()));
                    }
                    if !Arc::ptr_eq(&rows[i][j], &rows[j][i]) {
                        let (upper, lower) =
                            (self.split(label(i, j), &rows[i][j])?, self.split(label(j, i), &rows[j][i])?);
                        check_mirror(label(i, j), [&upper.0, &lower.0], self.range)?;
                        check_mirrored_deltas(label(i, j), [&upper.1, &lower.1])?;
                    }
                    all[index].2.extend(&[(i, j, 1.0), (j, i, 1.0)][..1 + usize::from(i != j)]);
                }
            }
        }
        all.retain(|(label, source, places)| !(places.is_empty() || self.vanishes(*label, source)));
        Ok(all)
    }

    /// The coefficients and their places, for scalars that stand for multiples of I and for matrices, all of one size.
    /// With a ν they are those of channels, and else A and B.
    pub(crate) fn lower(
        &mut self,
        nu: Option<usize>,
        scalars: &[(Block, &Source)],
        matrices: &[(Block, MatrixCoefficient)],
    ) -> Result<(Vec<(Role, Source)>, Hamiltonian)> {
        let (count, one) = (matrices[0].1.size(), Source::Formula(combined("1", &[])?));
        let (m, mut all) = (nu.map_or(count / 2, |nu| nu * count), Vec::new());
        let mut scalars = scalars.to_vec();
        for block in nu.into_iter().flat_map(|nu| [Block::Leading(nu as u8), Block::Weight]) {
            if scalars.iter().all(|own| own.0 != block) && matrices.iter().all(|own| own.0 != block) {
                scalars.push((block, &one));
            }
        }
        for (block, source) in scalars {
            let label = Label(block, Part::Whole);
            let source = self.bound(label, source)?;
            if !(matches!(block, Block::Lower(_)) && self.vanishes(label, &source)) {
                all.push((label, source, (0..count).map(|k| (k, k, 1.0)).collect()));
            }
        }
        let mut inverse = None;
        for (block, matrix) in matrices {
            let placed = self.placed(*block, matrix)?;
            let is_diagonal = placed.iter().all(|own| own.0.is_diagonal())
                && placed.iter().map(|own| own.2.len()).sum::<usize>() == count;
            match *block {
                Block::Leading(nu) if !is_diagonal => inverse = Some((nu, placed)),
                _ => all.extend(placed),
            }
        }
        let given = all.iter().chain(inverse.iter().flat_map(|own| &own.1));
        Formula::check_one_variable(given.filter_map(|own| own.1.formula())).map_err(Error::formula)?;
        if let Some((nu, placed)) = inverse {
            all.extend(inverted(nu, count, &placed)?);
        }

        let (mut coefficients, mut elements) = (Vec::new(), Vec::new());
        for (label, source, places) in all {
            let (first, sign, has_lambda) = match label.0 {
                Block::Lower(k) => (usize::from(k) * count, -1.0, false),
                Block::Leading(_) | Block::Inverse(_) => (2 * m - count, 1.0, false),
                Block::Weight | Block::A => (0, 1.0, true),
                Block::B => (0, 1.0, false),
            };
            let term = coefficients.len();
            let element = |(i, j, factor): (_, _, f64)| {
                Element::of(m, (first + i, first + j), term, sign * factor, has_lambda)
            };
            elements.extend(places.into_iter().map(element));
            let role = Role::Coupling(label);
            coefficients.push(match &source {
                Source::Function(function) => (role, prepared(function, role, 0, self.range)?),
                Source::Formula(_) => (role, source),
            });
        }
        if nu.is_some_and(|nu| nu > 1) {
            let places = (0..m - count).flat_map(|a| [(m + a, a + count), (a + count, m + a)]);
            elements.extend(places.map(|place| Element::of(m, place, coefficients.len(), 1.0, false)));
            coefficients.push((Role::Coupling(Label(Block::B, Part::Whole)), one));
        }
        let weighs =
            |own: &Element| own.has_lambda && !coefficients[own.term].1.formula().is_some_and(is_zero);
        if !elements.iter().any(weighs) {
            let name = if nu.is_some() { "the weight" } else { "A" };
            return Err(Error::argument(format!("{name} is zero, so the equation has no λ")));
        }
        Ok((coefficients, Hamiltonian::new(m, nu.map(|_| count), elements)))
    }
}
