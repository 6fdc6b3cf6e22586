//! Pasted formulas, definitions and the special functions, through the whole solver.

use titchmarsh::{Complex64, Problem};

use crate::process::{assert_covers, assert_refused, json, reals, run};

const MODES: [&str; 4] = ["", "--digits 25", "--certify", "--method paper --match-at 20"];

/// The values are from Taylor steps in ball arithmetic, with no asymptotic formula.
#[test]
fn the_error_function_and_a_definition_give_the_reference_values() {
    for mode in MODES {
        let line = &json(&format!("matrix --q 'V[r_] := r - 3 Erf[r]' --lambda i {mode}"))[0];
        assert_covers(line, "m", &[-0.813916321379518, 1.0873707830015154]);
    }
    let line = &json("matrix --q 'x - 50f' --set 'f=1/(1+exp(x-R))' --set R=3 --lambda i")[0];
    assert_covers(line, "m", &[-0.9638773239650494, 10.219476324084118]);
}

/// Each of these is 1, so that m = i √(λ − 1) = i √(2i) = i − 1.
#[test]
fn identities_hold_in_every_mode() {
    for q in [
        "1 + exp(-x)*(erf(x - 2) + erfc(x - 2) - 1)",
        "1 + exp(-x)*(asinh(x - 2) + asinh(2 - x))",
        "1 + exp(-x)*(asin(exp(-x)) + acos(exp(-x)) - pi/2)",
        "1 + exp(-x)*(cosh(acosh(2 + x)) - coth(atanh(1/(2 + x))))",
        "2*heaviside(x - 3) - sign(x - 3)",
    ] {
        for mode in MODES {
            assert_covers(&json(&format!("matrix --q '{q}' --lambda 1+2i {mode}"))[0], "m", &[-1.0, 1.0]);
        }
    }
}

/// To doubles the series of this erf is constant at the left end. The certificate shares no series with the value.
#[test]
fn a_sharp_step_of_erf_is_seen_from_afar() {
    for q in ["erf(40(x - 5))", "erfc(40(x - 5))"] {
        let proved = reals(&json(&format!("matrix --q '{q}' --lambda i --certify --tol 1e-15"))[0]["m"]);
        assert_covers(&json(&format!("matrix --q '{q}' --lambda i"))[0], "m", &proved);
    }
}

#[test]
fn a_definition_follows_its_parameters_and_a_constant_does_not() {
    let value = |problem: Problem| problem.solver().build().unwrap().matrix(Complex64::I).unwrap().value;
    let mut problem = Problem::new(2, "f + b").unwrap();
    for (name, formula) in [("a", "1"), ("b", "2a"), ("f", "a*x"), ("a", "3")] {
        problem = problem.parameter(name, formula).unwrap();
    }
    assert_eq!(value(problem), value(Problem::new(2, "3x + 2").unwrap()));
}

#[test]
fn a_doubtful_reading_is_noted_or_refused() {
    assert!(run("matrix --q x+2e-x --lambda i").exits(0).stderr.contains("2*exp(-x)"));
    assert!(run("matrix --q r^2 --set r=1 --lambda i").exits(0).stderr.contains("since r is set"));
    assert_refused("matrix --q r^2 --weight 1+x --lambda i", "unknown name r");
    assert_refused("matrix --q x --set a=b --set b=a --lambda i", "defined by itself");
    assert_refused("matrix --q 'np.arcsin(x)' --lambda i", "asin is outside its domain");
}
