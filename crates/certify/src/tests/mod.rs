//! The parts of a proof are private, so their tests are inside the crate.

mod cells;
mod eigenvalues;
mod matrices;
mod remainders;

use titchmarsh_formula::{Formula, Point, Program};
use titchmarsh_numbers::{Cx, Field};
use titchmarsh_operator::{Operator, Role, Source, Survey};

use crate::matrix::{Complex, resized, widened};
use crate::{Equation, Long};

fn formula(text: &str) -> Formula {
    Formula::parse(text).unwrap().bind_complex(&[]).unwrap()
}

/// The value of a formula without x, which may contain i.
fn number(text: &str) -> Cx<Long> {
    Program::new(&formula(text)).unwrap().as_constant().unwrap()
}

/// An equation from `order; q` and then any of `k=p_k`, `w=weight`, `left=a` and `bc=` the rows (A B).
fn equation(text: &str) -> Equation {
    let parts: Vec<_> = text.split("; ").collect();
    let nu = parts[0].parse::<usize>().unwrap() / 2;
    let (mut left, mut rows, mut coefficients) = ("0", Vec::new(), vec![(Role::Lower(0), parts[1])]);
    for (key, value) in parts[2..].iter().map(|part| part.split_once('=').unwrap()) {
        match (key, key.parse()) {
            ("left", _) => left = value,
            ("bc", _) => {
                rows = value.split(',').map(|entry| Point::constant(formula(entry)).unwrap()).collect()
            }
            (_, Ok(k)) => coefficients.push((if k == nu { Role::Leading } else { Role::Lower(k) }, value)),
            _ => coefficients.push((Role::Weight, value)),
        }
    }
    let coefficients =
        coefficients.into_iter().map(|(role, text)| (role, Source::Formula(formula(text)))).collect();
    let survey = Survey::new(Operator {
        nu,
        is_reflected: false,
        right: None,
        left: Point::constant(formula(left)).unwrap(),
        coefficients,
    })
    .unwrap();
    Equation::new(&survey, &rows).unwrap()
}

/// Whether a rectangle meets the truth, which is known to within `slack`.
fn holds<const L: usize>(found: Complex<L>, truth: Cx<Long>, slack: f64) -> bool {
    let difference = widened(resized(found) - truth, Long::from_f64(slack));
    difference.re.ends().into_iter().chain(difference.im.ends()).all(f64::is_finite)
        && difference.re.has_zero()
        && difference.im.has_zero()
}
