//! M against values from scripts/reference_values.py, and the problems that must be refused.
//!
//! The values come from Taylor steps in 256 bits along two rays in the complex x plane, without any
//! asymptotic formula. The two rays agree to 17 digits.

use crate::process::{assert_covers, assert_refused, json, reals, run};

/// Arguments, and the real and imaginary parts of the upper triangle of M, by rows.
#[rustfmt::skip]
const CASES: &[(&str, &str)] = &[
    ("--order 2 --q '-50/(1+exp((x-7)/0.6))' --lambda 3+0i",
     "-0.018641722105437897 7.269916965250971"),
    ("--order 2 --q '2/x^2-1/x' --left 0.5 --lambda 0.3+0i",
     "-1.2964824418522836 0.23132626549912355"),
    ("--order 2 --q 'exp(x)-5*x' --lambda 1.25+0i",
     "0.36501880251459207 1.2485825130136381e-28"),
    ("--order 2 --q '-log(2+x)' --lambda -3+0.001i",
     "-1.4678956911745367 0.0003526088490089358"),
    ("--order 4 --q 'x^4-6*x^2' --lambda -2+0.25i",
     "-10.5540218615674 2.9519956684622977 -8.333261164808812 2.2962804697990897 -7.378151627012599 \
      1.8383904373567863"),
    ("--order 4 --q 'x^(-1/4)-x' --lambda 2+0i",
     "0.7307930639301649 1.5844056400971163 -0.2840600908153336 1.2982294356988267 -1.3242787318993805 \
      1.0637425322542953"),
    ("--order 4 --q '-x^(5/4)+3*exp(-(x-4)^2)' --lambda -7+0i",
     "-5.825645956688412 3.844214797221417e-05 -2.522388038828906 -4.625073977731852e-05 \
      -2.2206981429728807 5.5645457987815566e-05"),
    ("--order 6 --q '-4/cosh(x-2)^2' --lambda 0.5+0i",
     "2.3040700209917446 2.508791884214283 0.8689740795512341 3.6058578915845243 -0.4644353117230151 \
      1.6876883372320786 -1.1974826277149355 5.182658320968897 -2.0118990906288037 2.4256951513733727 \
      -2.366633389218516 1.1353241141886194"),
    ("--order 8 --q '-sqrt(1+x^2)' --lambda -1+2i",
     "0.13700202619801946 5.413709163613079 -0.8227300787861231 6.763435205106127 -1.5414631023752694 \
      4.552141770898238 -0.8767608634782244 1.400835640434467 -3.668143014156297 11.124131108983432 \
      -5.090647371354714 8.362253860480186 -2.7760054342523213 2.7372256882326487 -6.7150853625086375 \
      6.6781784732739755 -3.8967775877417914 2.274854989881711 -2.9102730191402433 0.7980028671590923"),
    ("--order 2 --q 'x' --p 1='1+x' --weight '1+1/(1+x)' --lambda 4+0.5i",
     "1.247645779555822 3.3656455793948696"),
    ("--order 4 --q '-x' --p 1='-3' --lambda 1+0i",
     "2.185109848067602 1.0028348834790468 -0.16793842898320088 1.3322519977801843 -0.7793809066774204 \
      1.7698779877219704"),
    ("--order 4 --q '1/(1+x)' --p 1='4*exp(-x)' --p 2='1+1/(1+x^2)' --weight '2+exp(-x)' --lambda 2+0.5i",
     "3.018584882917701 5.05331161004573 -0.007654150692115684 2.989771858694976 -3.0539804311432746 \
      1.9442782399311629"),
    ("--order 6 --q 'x' --p 1='1' --p 2='2' --lambda 3+1i",
     "2.9321572512248784 2.7564846196664345 1.0412117304666122 2.671556782470081 0.02868798118579441 \
      0.9138558340991904 -2.30786022960701 3.134203714353994 -1.4838767099190882 1.13929794542362 \
      -2.321913656289154 0.42512970187528687"),
    ("--order 2 --q 'cos(3*x)' --lambda 1+1i",
     "-0.8501955269380701 1.2798989465164752"),
];

#[test]
fn the_error_covers_the_distance_from_the_reference() {
    for (arguments, expected) in CASES {
        let line = &json(&format!("matrix {arguments}"))[0];
        let (m, error) = (reals(&line["m"]), reals(&line["error"])[0]);
        let nu = (m.len() / 2).isqrt();
        let upper = m.iter().enumerate().filter(|(k, _)| k / 2 / nu <= k / 2 % nu).map(|(_, part)| part);
        let expected: Vec<f64> = expected.split(' ').map(|part| part.parse().unwrap()).collect();
        assert_eq!(expected.len(), nu * (nu + 1));
        assert!(upper.zip(&expected).all(|(a, b)| (a - b).abs() <= error), "{arguments}: {line}");
        assert!(m.chunks(2).any(|entry| error <= 1e-12 * entry[0].hypot(entry[1])), "{arguments}: {line}");
    }
}

#[test]
fn an_ill_posed_problem_is_refused_with_its_cause() {
    for (arguments, words) in [
        ("--order 3 --q x", "even"),
        ("--order 22 --q x", "limit of 20"),
        ("--q 'x+*2'", "^"),
        ("--q 'a*x'", "unknown"),
        ("--q '1/(x-2)'", "x = 2"),
        ("--q '1/x'", "not regular"),
        ("--q 'sqrt(5-x)'", "between 5 and"),
        ("--q '-x^2.01'", "limit-point"),
        ("--q '-x^2.0000000000001' --weight 2 --certify", "is limit-circle"),
        ("--q '-x^2.0000000000000000000001' --weight 2", "cannot be shown to be limit-point"),
        ("--order 4 --q '-x^1.4'", "limit-point"),
        ("--order 4 --q x --bc '1,0,0,1;0,1,0,0'", "self-adjoint"),
        ("--q x --weight '3-x'", "x = 3"),
        ("--q x --p '1=(x-1)^2'", "x = 1"),
    ] {
        assert_refused(&format!("matrix {arguments} --lambda i"), words);
    }
}

/// With t = 1/(1 + x), the principal solution of −y″ = λ t⁴ y is sin(√λ t)/t, so M = 1 − √λ cot √λ.
#[test]
fn a_limit_circle_end_that_does_not_oscillate_gets_the_friedrichs_value_and_a_note() {
    let run = run("matrix --q 0 --weight '(1+x)^-4' --lambda 4 --format json").exits(0);
    assert!(run.stderr.contains("limit-circle") && run.stderr.contains("Friedrichs"), "{}", run.stderr);
    assert_covers(&run.objects()[0], "m", &[1.0 - 2.0 / 2.0_f64.tan(), 0.0]);
}
