//! Each remainder is needed: with it a known value is enclosed, and without it that value is missed.

use titchmarsh_numbers::{Analytic, Cx, Field};

use super::{equation, holds, number};
use crate::Long;
use crate::boundary::square_root;
use crate::frobenius::Principal;
use crate::matrix::{Matrix, widened};
use crate::printing::{error_bound, to_decimal, to_double};
use crate::remainder::{LEFT_OUT, Remainder};
use crate::route::{Halt, Stop, Walker};
use crate::step::Setting;

#[track_caller]
fn assert_needed(remainder: Remainder, is_enclosed: impl Fn() -> bool) {
    assert!(is_enclosed(), "{remainder:?}");
    LEFT_OUT.set(Some(remainder));
    assert!(!is_enclosed(), "{remainder:?}");
    LEFT_OUT.set(None);
}

/// The transfer matrices for −y″ + q y = y from 0 to 5, with coarse remainders, and where each ends.
fn steps(q: &str) -> Vec<(Matrix<2>, f64)> {
    let (equation, mut steps) = (equation(&format!("2; {q}")), Vec::new());
    let walk = Walker::new(&equation.right, Cx::one(), 12, false).along_the_axis(
        Stop::At(5.0),
        &mut |step, reached| {
            steps.push((step.transfer, reached.x));
            Ok::<_, Halt<()>>(None)
        },
    );
    assert!(walk.is_ok());
    steps
}

#[test]
fn the_remainders_of_steps_are_needed() {
    let is_rotation = |step: &Matrix<2>| holds(step[(0, 0)].powi(2) + step[(0, 1)].powi(2), Cx::one(), 0.0);
    assert_needed(Remainder::Puiseux, || is_rotation(&steps("0")[0].0));
    assert_needed(Remainder::Taylor, || is_rotation(&steps("0")[1].0));
    assert_needed(Remainder::Gap, || {
        let (gap, end) = &steps("1e-30*log(x)")[0];
        holds(gap[(0, 1)], number(&format!("sin({end})")), 1e-14)
    });
}

#[test]
fn the_radius_of_each_disc_is_needed() {
    for (problem, lambda, truth) in
        [("2; 0", "2", "i*sqrt(2)"), ("2; 0", "-2", "-sqrt(2)"), ("2; 0", "-3 + 4*i", "-2 + i")]
    {
        let m = || equation(problem).weyl_matrix(number(lambda), 10.0).unwrap().entries[0];
        assert_needed(Remainder::Disc, || holds(m(), number(truth), 0.0));
    }
}

/// The q is −2 sech² x, written so that it has no continuation to a sector.
#[test]
fn the_bound_of_the_lemma_is_needed() {
    let m = || equation("2; -2*sqrt(sech(x)^4)").weyl_matrix(number("4"), 10.0).unwrap().entries[0];
    assert_needed(Remainder::Levinson, || holds(m(), number("2.5*i"), 0.0));
}

/// The bounded solution is x sin(1/x).
#[test]
fn the_bound_at_a_threshold_is_needed() {
    let m = || equation("2; -1/x^4; left=1").weyl_matrix(number("0"), 10.0).unwrap().entries[0];
    assert_needed(Remainder::Threshold, || holds(m(), number("1 - cos(1)/sin(1)"), 0.0));
}

/// The principal solution is sin(d)/d − cos(d).
#[test]
fn the_remainder_of_the_principal_solution_is_needed() {
    let equation = equation("2; 2/x^2; left=-4; right=0");
    let setting = Setting::<4> { system: None, nu: 1, lambda: Cx::one(), bits: 2, counting: false };
    assert_needed(Remainder::Frobenius, || {
        let Principal { distance, basis } = Principal::new(&equation.right, &setting, 1, 1).unwrap();
        let d = distance.to_f64();
        holds(basis[(0, 0)], number(&format!("3*(sin({d})/{d} - cos({d}))/{d}^2")), 0.0)
    });
}

#[test]
fn the_error_of_the_square_root_is_needed() {
    let square = Matrix::<2>::new(2, 2, &|i, j| Cx::from_f64(if i == j { 5.0 } else { 4.0 }));
    assert_needed(Remainder::Root, || holds(square_root(&square, 3).unwrap()[(0, 0)], number("2"), 0.0));
}

#[test]
fn the_rounding_of_what_is_printed_is_needed() {
    let third = number("1/3");
    let covers = |text: &str, error: Long| {
        let bound = Long::from_decimal(&error_bound(&[[error, Long::zero()]]).unwrap()).unwrap();
        holds(widened(number(text), bound), third, 0.0)
    };
    assert_needed(Remainder::Printing, || {
        let (text, error) = to_decimal(third.re, 30);
        covers(&text, error)
    });
    assert_needed(Remainder::Printing, || {
        let (value, error) = to_double(third.re);
        covers(&value.to_string(), error)
    });
}
