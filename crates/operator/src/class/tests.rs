//! Classical ends. The counts follow from the solutions for λ = 0, or from Liouville and Green's.

use titchmarsh_formula::{Formula, Point, Program, Tail};

use super::Continuum::{Empty, Everywhere, From, Unknown};
use super::Oscillation::{self, AboveContinuum as Above, Always, Never};
use super::{Class, Continuum};
use crate::{Role, Source};

/// From `p_0; …; p_ν`, and perhaps `; w=weight`. The end 0 is met from the right, by reflection.
fn class(end: &str, problem: &str) -> Class {
    let formula = |text: &str| Formula::parse(text).unwrap().bind(&[]).unwrap();
    let problem = problem
        .replace("exp", "EXP")
        .replace('x', if end == "0" { "(-x)" } else { "x" })
        .replace("EXP", "exp");
    let (p, weight) = problem.split_once("; w=").unwrap_or((&problem, "1"));
    let nu = p.matches(';').count();
    let term = |(k, text)| {
        if k == nu { (Role::Leading, formula(text).reciprocal()) } else { (Role::Lower(k), formula(text)) }
    };
    let formulas: Vec<_> =
        p.split(';').enumerate().map(term).chain([(Role::Weight, formula(weight))]).collect();
    let sources: Vec<_> =
        formulas.iter().map(|(role, formula)| (*role, Source::Formula(formula.clone()))).collect();
    if end != "inf" {
        return Class::at_point(nu, &sources, &Point::constant(formula(end)).unwrap()).unwrap();
    }
    let tail = |program: Program<_>| program.first_tail(1.0, Tail::is_settled).unwrap_or(program.tail(1e6));
    let tails: Vec<_> = formulas.iter().map(|(_, formula)| tail(Program::new(formula).unwrap())).collect();
    Class::at_infinity(nu, &sources, &tails)
}

/// The end, the problem, the count (0 if undecided), the oscillation and the continuum.
const CASES: &[(&str, &str, usize, Oscillation, Continuum)] = &[
    ("inf", "0; 1", 1, Above, From(0.0)),
    ("inf", "3 + sin(x)/x; 1", 1, Above, From(3.0)),
    ("inf", "x^2; 1", 1, Never, Empty),
    ("inf", "exp(exp(x)); 1", 1, Never, Empty),
    ("inf", "x*sin(x); 1", 1, Oscillation::Unknown, Unknown),
    ("inf", "-x*(2 + sin(x)); 0; 1", 2, Always, Everywhere),
    ("inf", "-x^2; 1", 1, Always, Everywhere),
    ("inf", "-x^2*log(x)^2; 1", 1, Always, Everywhere),
    ("inf", "-x^2*log(x)^2.0000000000001; 1", 2, Always, Empty),
    ("inf", "-x^2.0000000000001; 1; w=2", 2, Always, Empty),
    ("inf", "-x^2.0000000000000001; 1", 2, Always, Empty),
    ("inf", "-x^2.0000000000000000000001; 1", 0, Always, Unknown),
    ("inf", "-x^sqrt(2); 1", 1, Always, Everywhere),
    ("inf", "-e^(2*log(1+x)); 1", 1, Always, Everywhere),
    ("inf", "-e^(2*log(1+x))*(2 + sin(x)); 1", 1, Always, Everywhere),
    ("inf", "-10^(2*log(1+x)/log(10)); 1", 1, Always, Everywhere),
    ("inf", "-(x^sqrt(2))^sqrt(2)*log(x); 1", 1, Always, Everywhere),
    ("inf", "-x^(2*pi/pi)*(2 + sin(x)); 1", 1, Always, Everywhere),
    ("inf", "-x^(2 + exp(-50))*(2 + sin(x)); 1", 0, Always, Unknown),
    ("inf", "-exp(4*log(1+x)/3); 0; 1", 2, Always, Everywhere),
    ("inf", "x^(pi - 2); x^pi", 1, Never, Empty),
    // Boyd's equation −u″ − u/x after the substitution u = y √w.
    (
        "inf",
        "-exp(2*x - 2*x*log(x))*log(x)^2; exp(2*x - 2*x*log(x)); w=exp(2*x - 2*x*log(x))",
        1,
        Oscillation::Unknown,
        Unknown,
    ),
    ("inf", "0; x^(-x); w=x^(-x)", 1, Never, Empty),
    ("inf", "0; 1; w=x^(-x)", 2, Never, Empty),
    ("inf", "-x^x; 1", 2, Always, Empty),
    // This is −u″ − 6x² u, which is limit-point, and the leading terms cancel.
    ("inf", "-4*x^6*exp(-x^4); exp(-x^4); w=exp(-x^4)", 0, Oscillation::Unknown, Unknown),
    ("inf", "-x^3; 1", 2, Always, Empty),
    ("inf", "x^3*sin(x); 1", 0, Oscillation::Unknown, Unknown),
    ("inf", "-exp(x); 1", 2, Always, Empty),
    ("inf", "-x^(4/3); 0; 1", 2, Always, Everywhere),
    ("inf", "-x^1.4; 0; 1", 3, Always, Empty),
    ("inf", "-x^(20/19); 0; 0; 0; 0; 0; 0; 0; 0; 0; 1", 10, Always, Everywhere),
    // The square of Airy's operator is limit-point, although each of its double roots looks like two waves.
    ("inf", "x^2; -2*x; 1", 0, Oscillation::Unknown, Unknown),
    ("inf", "0; -2; 1", 2, Above, From(-1.0)),
    ("inf", "1; x^2; 1", 2, Above, From(1.25)),
    ("inf", "1/(1+x)^2; 1; w=(1+x)^-5", 2, Never, Empty),
    ("inf", "2/(1+x)^2; 1; w=(1+x)^-5", 1, Never, Empty),
    ("inf", "0; 1; w=x^-3", 1, Never, Empty),
    ("inf", "0; 1; w=x^-3.0000000000001", 2, Never, Empty),
    ("inf", "0; 1; w=x^-2", 1, Above, From(0.25)),
    ("inf", "0; x^4; w=1", 1, Never, Empty),
    ("inf", "0; exp(x); w=exp(x)", 1, Above, From(0.25)),
    ("inf", "0; exp(-x^2/2); w=exp(-x^2/2)", 1, Never, Empty),
    ("inf", "0; x*exp(-x); w=exp(-x)", 1, Never, Empty),
    ("inf", "1; 1; w=exp(-3*x)", 2, Never, Empty),
    ("inf", "1; 1; w=exp(-x)", 1, Never, Empty),
    ("0", "1/sqrt(x); 1", 2, Never, Empty),
    ("0", "-1/x; 1", 2, Never, Empty),
    ("0", "2/x^2 - 1/x; 1", 1, Never, Empty),
    ("0", "1001000/x^2; 1", 1, Never, Empty),
    ("0", "3/(4*x^2); 1", 1, Never, Empty),
    ("0", "0.749999999999/x^2; 1", 2, Never, Empty),
    ("0", "0.74999999999999999999/x^2; 1", 0, Never, Empty),
    ("0", "-1/(4*x^2) - 1.2345678901234567/x; 1", 2, Never, Empty),
    ("0", "-1/(4*x^2) - x^-1.99; 1", 2, Never, Empty),
    ("0", "-pi/(4*x^2); pi", 2, Never, Empty),
    ("0", "-0.250000000001/x^2; 1", 2, Always, Empty),
    ("0", "-0.25000000000000000001/x^2; 1", 2, Oscillation::Unknown, Empty),
    ("0", "-1/(4*x^2) - 1/(x*log(x))^2; 1", 2, Oscillation::Unknown, Empty),
    ("0", "(241 - 242*cosh(x))/(4*sinh(x)^2); 1", 2, Never, Empty),
    ("0", "-1/x^2; 1", 2, Always, Empty),
    ("0", "-1/x^3; 1", 2, Always, Empty),
    ("0", "x^-1.99; 1", 2, Never, Empty),
    ("0", "x^-2.01; 1", 1, Never, Empty),
    ("0", "-x^-1.9; 1", 2, Never, Empty),
    ("0", "x^-12 - 2*x^-6; 0.0001", 1, Never, Empty),
    ("0", "exp(2/x); 1", 1, Never, Empty),
    ("0", "0; exp(-2/x)", 1, Above, From(0.0)),
    ("0", "0; 1; w=exp(-2/x)", 2, Never, Empty),
    ("0", "0; exp(-2/x); w=exp(-2/x)", 1, Never, Empty),
    ("0", "0; x; w=x", 2, Never, Empty),
    ("0", "1/(9*x); x; w=x", 2, Never, Empty),
    ("0", "1/x; x; w=x", 1, Never, Empty),
    ("0", "-1/(4*x); x; w=x", 2, Always, Empty),
    ("0", "1/4 + 3/(4*x^2); 1; w=1/x", 1, Never, Empty),
    ("0", "0; x^2", 1, Above, From(0.25)),
    ("0", "0; x^4", 1, Above, From(0.0)),
    ("0", "1; 1; w=0", 2, Never, Empty),
    ("0", "x^-12; 1; w=0", 2, Never, Empty),
    ("0", "-9/(16*x^4); 0; 1", 4, Never, Empty),
    ("0", "-1/x^4; 0; 1", 4, Always, Empty),
    ("1", "0; 1 - x^2", 2, Never, Empty),
    ("1", "2/(1-x); 1 - x^2", 1, Never, Empty),
    ("1", "1/(1-x^2); 1 - x^2", 1, Never, Empty),
    ("1", "0; 2*(1 - x^2); (1 - x^2)^2", 4, Never, Empty),
    ("1", "0; 8; (1 - x^2)^2", 3, Never, Empty),
    ("0.1", "3/(4*(x - 0.1)^2); 1", 1, Never, Empty),
    ("pi/2", "15/(4*cos(x)^2); 1", 1, Never, Empty),
    ("pi/2", "-tan(x)^2/4; 1", 2, Never, Empty),
    ("pi/2", "0; 1 - sin(x)", 1, Above, From(0.125)),
    ("1", "0; 1 - x^7; w=x^7", 2, Never, Empty),
    ("1", "0; sqrt(1 - x^2); w=1/sqrt(1 - x^2)", 2, Never, Empty),
    ("1", "log(1 - x); 1", 2, Never, Empty),
    ("0", "-1/x; x", 2, Always, Empty),
    ("0", "0; x^2*exp(-x); w=x*exp(-x)", 1, Never, Empty),
    ("-2", "6/x^2 + 6/x^3; 1 + 2/x; w=1/(1 + 2/x)", 1, Above, From(0.0)),
];

#[test]
fn classical_ends_have_their_class() {
    let is_wrong = |&&(end, problem, count, oscillation, continuum): &&(_, _, usize, _, _)| {
        let found = class(end, problem);
        let is_near = matches!((found.continuum, continuum), (From(a), From(b)) if (a - b).abs() < 1e-14);
        (found.square_integrable.unwrap_or(0), found.oscillation) != (count, oscillation)
            || !(is_near || found.continuum == continuum)
    };
    let wrong: Vec<_> =
        CASES.iter().filter(is_wrong).map(|case| format!("{case:?}: {:?}", class(case.0, case.1))).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// (x^a y″)″ + c x^(a−4) y = 0 has the solutions x^r with r (r − 1) (r + a − 2) (r + a − 3) = −c.
#[test]
fn eulers_equation_of_order_four_follows_its_exponents() {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..300 {
        let (a, c) = (f64::from(random.i32(-30..39)) / 10.0, 40.0 * random.f64() - 10.0);
        let centre = 0.5 * (3.0 - a);
        let (m, n) = (centre * centre, (centre - 1.0).powi(2));
        let gap = titchmarsh_numbers::Cx::real(0.25 * (m - n).powi(2) - c);
        let roots = [1.0, -1.0].map(|sign| {
            use titchmarsh_numbers::{Analytic, Cx};
            (Cx::real(0.5 * (m + n)) + gap.sqrt().scale(sign)).sqrt().re
        });
        let found = class("0", &format!("{c}*x^({a} - 4); 0; x^({a})"));
        let count = 2 + roots.iter().filter(|&&z| centre - z > -0.5).count();
        assert_eq!(
            (found.square_integrable, found.is_bounded_below()),
            (Some(count), c >= -m * n),
            "{a} {c}"
        );
    }
}
