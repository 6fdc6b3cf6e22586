//! The parts of a proof are private, so their tests are inside the crate.

mod cells;
mod eigenvalues;
mod matrices;
mod remainders;

use titchmarsh_formula::{Formula, Point, Program};
use titchmarsh_numbers::{Cx, Field};
use titchmarsh_operator::{Role, Source};

use crate::matrix::{Complex, resized, widened};
use crate::{Conditions, Equation, Long};

fn formula(text: &str) -> Formula {
    Formula::parse(text).unwrap().bind_complex(&[]).unwrap()
}

/// The value of a formula without x, which may contain i.
fn number(text: &str) -> Cx<Long> {
    Program::new(&formula(text)).unwrap().as_constant().unwrap()
}

/// An equation from `order; q` and then any of `k=p_k`, `w=weight`, `left=a`, `right=b` and `bc=` the rows (A B).
fn equation(text: &str) -> Equation {
    let parts: Vec<_> = text.split("; ").collect();
    let nu = parts[0].parse::<usize>().unwrap() / 2;
    let (mut left, mut rows, mut coefficients) = ("0", Vec::new(), vec![(Role::Lower(0), parts[1])]);
    let mut right = None;
    for (key, value) in parts[2..].iter().map(|part| part.split_once('=').unwrap()) {
        match (key, key.parse()) {
            ("left", _) => left = value,
            ("right", _) => right = Some(value),
            ("bc", _) => {
                rows = value.split(',').map(|entry| Point::constant(formula(entry)).unwrap()).collect()
            }
            (_, Ok(k)) => coefficients.push((if k == nu { Role::Leading } else { Role::Lower(k) }, value)),
            _ => coefficients.push((Role::Weight, value)),
        }
    }
    let coefficients =
        coefficients.into_iter().map(|(role, text)| (role, Source::Formula(formula(text)))).collect();
    let ends = [Some(left), right].map(|end| end.map(|end| Point::constant(formula(end)).unwrap()));
    let domain = titchmarsh_operator::Equation { nu, masses: Vec::new(), ends, coefficients, system: None }
        .survey(None)
        .unwrap();
    let precisions = |first| [0, 64, 128, 256].map(|extra| first + extra).to_vec();
    Equation::new(&domain, Conditions::Separated([&rows, &[]]), precisions).unwrap()
}

/// Whether a rectangle meets the truth, which is known to within `slack`.
fn holds<const L: usize>(found: Complex<L>, truth: Cx<Long>, slack: f64) -> bool {
    let difference = widened(resized(found) - truth, Long::from_f64(slack));
    difference.re.ends().into_iter().chain(difference.im.ends()).all(f64::is_finite)
        && difference.re.has_zero()
        && difference.im.has_zero()
}
