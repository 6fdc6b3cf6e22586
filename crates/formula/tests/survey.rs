//! Breakpoints, tails, hidden features and singular ends, against what calculus says.

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2, TAU};

use titchmarsh_formula::{Formula, Interval, Period, Piecewise, Point, Program, Tail};
use titchmarsh_numbers::Field;

fn formula(text: &str) -> Formula {
    Formula::parse(text).unwrap().bind(&[]).unwrap()
}

fn split(text: &str) -> Piecewise {
    formula(text).piecewise(&Point::constant(formula("0")).unwrap()).unwrap()
}

fn ranges(text: &str) -> Program<Interval> {
    Program::new(&formula(text)).unwrap()
}

fn settled(text: &str) -> Tail {
    ranges(text).first_tail(1.0, Tail::is_settled).unwrap_or_else(|| panic!("{text} never settles"))
}

#[test]
fn breakpoints_are_all_found() {
    for (text, expected) in [
        ("if(1 < x <= 2.5, 3, 0)", vec![1.0, 2.5]),
        ("abs(x^2 - 2) + sqrt(x)", vec![SQRT_2]),
        ("1/(x^2 - 4*x + 4)", vec![2.0]),
        ("1/(1 + x^2) + 1/(exp(x) - 1) + sqrt(x - sin(x))", vec![]),
        ("abs((x-60)*exp(-(x-60)^2))", vec![60.0]),
        ("if(x < 7, 1/(1 - cos(x)), 0)", vec![TAU, 7.0]),
        ("if(x < 3, 0, log(x - 3)) + abs(abs(x - 1) - 0.5)", vec![0.5, 1.0, 1.5, 3.0]),
        ("max(0, 1e-6 - (x - 1000)^2)", vec![999.999, 1000.001]),
        ("if(x < 2, tan(x), 0)", vec![FRAC_PI_2, 2.0]),
    ] {
        let found: Vec<f64> = split(text).branches[1..].iter().map(|branch| branch.start.x).collect();
        assert_eq!(found.len(), expected.len(), "{text}: {found:?}");
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-13 * b), "{text}: {found:?}");
    }
}

#[test]
fn endless_breakpoints_have_a_horizon() {
    let whole = split("abs(sin(x))");
    assert!(whole.horizon.is_some_and(|horizon| horizon > 1000.0));
    assert!(
        whole.branches.iter().enumerate().all(|(k, branch)| (branch.start.x - k as f64 * PI).abs() < 1e-11)
    );
}

#[test]
fn undefined_stretches_are_named() {
    let error = formula("log(x-5)").piecewise(&Point::constant(formula("0")).unwrap()).unwrap_err();
    assert!(error.message.contains("between 0 and 5: log"), "{error}");
}

#[test]
fn limits_at_infinity() {
    for (text, limit) in [
        ("exp(x)/(1 + exp(x))", 1.0),
        ("sqrt(x^2 + 3*x) - x", 1.5),
        ("x*log(1 + 2/x)", 2.0),
        ("atan(x - 50) + tanh(3 - x)", FRAC_PI_2 - 1.0),
        ("x^2*(1 - cos(1/x))", 0.5),
        ("-50/(1 + exp((x - 1000)/0.5)) + sech(x)^2", 0.0),
        ("x^50*exp(-x) + exp(-exp(x)) + sin(x)/log(2 + x)", 0.0),
    ] {
        let tail = ranges(text).tail(1e15);
        assert!(tail.limit().is_some_and(|found| (found - limit).abs() < 1e-12), "{text}: {tail:?}");
    }
}

#[test]
fn a_tail_settles_only_past_its_features() {
    for (text, feature) in [
        ("-x + 20*exp(-(x-60)^2*25)", 60.0),
        ("tanh(100*(x - 300))", 300.0),
        ("1/(1e-6 + (x - 5000)^2)", 5000.0),
        ("x^50*exp(-x)", 50.0),
        ("sech(x - 1e6)", 1e6),
    ] {
        assert!(settled(text).from() > feature, "{text}");
    }
}

#[test]
fn tails_enclose_sampled_values() {
    let mut random = fastrand::Rng::with_seed(3);
    for text in
        ["x^4 - 25*x^2", "-x*(2 + sin(sqrt(x)))", "log(log(3 + x)) - 1/x", "x^x", "exp(-x*(2 + cos(x)))"]
    {
        let (tail, program) = (settled(text), Program::<f64>::new(&formula(text)).unwrap());
        for _ in 0..200 {
            let from = tail.from() * (1.0 + 3.0 * random.f64());
            let value = program.value(from * (1.0 + random.f64().powi(4)));
            assert!(tail.range(from).distance(value) <= 1e-12 * value.abs(), "{text} from {from}");
        }
    }
}

#[test]
fn a_bump_is_hidden_only_where_it_lies() {
    let bump = ranges("-x + 1e-8*exp(-(x-60)^2*25)");
    assert!(bump.guard(Interval::between(32.0, 64.0)).hidden > 0.9e-8);
    assert!(bump.guard(Interval::between(0.0, 32.0)).hidden < 1e-300);
    assert_eq!(bump.guard(Interval::between(60.0, 60.5)).hidden, 0.0);
}

#[test]
fn series_at_singular_points() {
    for (text, root, valuation, first) in [
        ("-x^(4/3)", 3, 4, -1.0),
        ("(x - sin(x))/x^3", 1, 0, 1.0 / 6.0),
        ("x^-0.25 + sqrt(x)", 4, -1, 1.0),
        ("1/sqrt(1 - exp(-4*x))", 2, -1, 0.5),
    ] {
        let (found, series) = Program::<f64>::new(&formula(text)).unwrap().least_root(1.0, 1).unwrap();
        assert_eq!((found, series.valuation, series.singular), (root, valuation, true), "{text}");
        assert!((series.series.value() - first).abs() < 1e-15, "{text}");
    }
    assert!(Program::<f64>::new(&formula("log(x)")).unwrap().least_root(1.0, 1).is_none());
    // The mean of |log x| on (0, w) is 1 − log w.
    let mean =
        Program::about(&formula("log(x)"), Interval::zero()).unwrap().near_anchor(1e-6).mean_variation();
    assert!((14.8..60.0).contains(&mean), "{mean}");
}

#[test]
fn common_periods() {
    let period = |text| Period::common(vec![&formula(text)]).map(|period| period.length::<f64>().unwrap());
    assert_eq!(period("2*cos(2*x)"), Some(PI));
    assert_eq!(period("cos(2*x) + sin(1 - 3*x)^2"), Some(TAU));
    assert_eq!(period("cos(x) + cos(sqrt(2)*x)"), None);
    assert_eq!(period("cos(5.66*x)*exp(-x) + cos(2*x) + sin(x)/x"), Some(PI));
}

#[test]
fn products_of_waves_have_harmonics() {
    let is_linear = |text| titchmarsh_formula::is_linear_in_waves(&formula(text));
    assert!(is_linear("-x + sin(2)*sin(3*x)/(1+x)^2 - cos(x)*exp(-x)"));
    assert!(!["sin(x)^2/x", "sin(x)*cos(3*x)", "1/(2+sin(x))", "sin(sin(x))"].into_iter().any(is_linear));
}
