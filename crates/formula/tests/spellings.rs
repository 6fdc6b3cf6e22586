//! Formulas as they are pasted from other programs and from papers.

use titchmarsh_formula::{Formula, FormulaError, Op, Point, Program};

/// Binds a text, with parameters as in `a=1 b=2`.
fn bound(text: &str, parameters: &str) -> Result<Formula, FormulaError> {
    let parameter = |pair: &str| {
        let (name, value) = pair.split_once('=').unwrap();
        (name.to_string(), Formula::parse(value).unwrap())
    };
    Formula::parse(text)?.bind(&parameters.split_whitespace().map(parameter).collect::<Vec<_>>())
}

fn value(text: &str, parameters: &str, x: f64) -> f64 {
    let formula = bound(text, parameters).unwrap_or_else(|error| panic!("{error}"));
    Program::<f64>::new(&resolved(&formula, formula.root(), x)).unwrap().value(x)
}

/// The part at a node, with each choice made as at x.
fn resolved(formula: &Formula, root: usize, x: f64) -> Formula {
    formula.branch(root, |index| match formula.nodes()[index].op {
        Op::If { negative, then, otherwise } => {
            let sign = Program::<f64>::new(&resolved(formula, negative, x)).unwrap().value(x);
            Some(if sign < 0.0 { then } else { otherwise })
        }
        _ => None,
    })
}

fn assert_all(texts: &str, parameters: &str, expected: impl Fn(f64) -> f64) {
    for text in texts.split(" ~ ") {
        for x in [0.3, 1.7, 2.5] {
            let (found, expected) = (value(text.trim(), parameters, x), expected(x));
            assert!((found - expected).abs() <= 1e-14 * expected.abs(), "{text} at {x}: {found} {expected}");
        }
    }
}

#[test]
fn spellings_with_one_meaning() {
    assert_all(
        r"2 Exp[-x] ~ 2 E^-x ~ 2*E^(-x) ~ 2*np.exp(-x) ~ 2*math.e**-x ~ 2 e^{-x} ~ 2\mathrm{e}^{-x} ~ 2.0D0*DEXP(-X)
        ~ $2\,\exp\left(-x\right)$ ~ V(r) = 2exp(-r) ~ V[y_] := 2 Exp[-y] ~ f = @(s) 2.*exp(-s); ~ 2/exp(t)
        ~ lambda u: 2*numpy.exp(-u) ~ z -> 2ℯ^(-z) ~ q = 2*std::exp(-x) ~ 2𝑒^(−𝑥) ~ 2.0_dp*exp(-x) ~ 20.`*^-1 Exp[-x]
        ~ 2 \cdot \exp{(-x)} ~ 2*Power[e, -x] ~ 2*Math.pow(Math.E, -x) ~ \frac2{e^x} ~ 2*(1 + expm1(-x))"
            .replace('\n', " ")
            .as_str(),
        "",
        |x| 2.0 * (-x).exp(),
    );
    assert_all(
        r"x.^2 ./ (1+x) ~ \dfrac{x^2}{1+x} ~ pow(x, 2)/[1 + x] ~ x**2.0d0/(1+x) ~ np.square(r)/(1+r)",
        "",
        |x| x * x / (1.0 + x),
    );
    assert_all(
        r"sin^2(x) ~ sin²x ~ \sin^2 x ~ \sin^{2}{\left(x \right)} ~ Sin[x]^2 ~ \sin x \sin x ~ 1/csc^2(x) ~ 1/csc²(x)",
        "",
        |x| x.sin().powi(2),
    );
    assert_all(
        r"\cos 2\pi x ~ Cos[2 Pi x] ~ cos(2*np.pi*x) ~ cos(2*M_PI*x) ~ cos(2*acos(-1)*x) ~ Cos[2 \[Pi] x]",
        "",
        |x| (std::f64::consts::TAU * x).cos(),
    );
    assert_all(
        r"|x-2| ~ \left|x-2\right| ~ Abs[x-2] ~ ||x|-2| ~ (x-2)*sign(x-2) ~ ½|2x-4| ~ sign(x-2, 1) ~ \lvert x-2\rvert ~ max(x-2, 2-x, 0)",
        "",
        |x| (x - 2.0).abs(),
    );
    assert_all(
        r"\sqrt{x} ~ \sqrt x ~ \sqrt[4]{x^2} ~ x^\frac12 ~ x^Rational(1, 2) ~ cbrt(x^1.5) ~ -\sqrt[3]{-x^{3/2}}",
        "",
        f64::sqrt,
    );
    assert_all(
        r"log10(x) ~ \log_{10} x ~ Log[10, x] ~ math.log(x, 10) ~ \ln|x|/\ln 10 ~ log2(x)*log10(2)",
        "",
        f64::log10,
    );
    assert_all(
        "(1<x<2)*x ~ x(x>1)(x<2) ~ x*((x>1) & (x<2)) ~ np.where((x<1) | (x>2), 0, x) ~ If[x>1 && x<2, x, 0] \
         ~ x if 1 < x and x < 2 else 0 ~ x<1 || x>2 ? 0 : x ~ Piecewise[{{0, x<1}, {x, x<2}}] ~ x Boole[1<x<2] \
         ~ Piecewise((0, x < 1), (x, x <= 2), (0, True)) ~ merge(x, 0d0, x.gt.1.and.x.lt.2) \
         ~ x*(heaviside(x-1) - UnitStep[x-2]) ~ np.heaviside(x-1, 0)*(x<2)*x ~ -(x>1)*(x<2)/(-1/x)",
        "",
        |x| if (1.0..2.0).contains(&x) { x } else { 0.0 },
    );
    assert_all(
        r"l(l+1)/r^2 ~ \frac{\alpha(\alpha+1)}{x^2} ~ 3V_{0}/x^2 ~ V_0[1 + 2]/x^2",
        "l=2 alpha=2 V_0=2",
        |x| 6.0 / (x * x),
    );
    assert_all(
        r"x^2e^{-x} ~ \(x^2\exp(-x)\) ~ V_{\rm eff}(r) = r^2/e^r ~ x²e⁻ˣ ~ x²e⁻²ˣ eˣ ~ x²e⁻ˣ²e^(x²-x)",
        "",
        |x| x * x * (-x).exp(),
    );
    assert_all("np.clip(x, 1, 2) ~ Which[x < 1, 1, x < 2, dble(x), True, 2]", "", |x| x.clamp(1.0, 2.0));
    // The root is never taken where it is not real.
    assert!(bound("(x<1)*sqrt(1-x)", "").unwrap().piecewise(&Point::at(0.0).unwrap()).is_ok());
}

#[test]
fn functions_keep_their_relative_accuracy() {
    let near_one = 1.0 - 2f64.powi(-40);
    type Case<'a> = (&'a str, fn(f64) -> f64, &'a [f64]);
    let cases: [Case; 12] = [
        ("ArcSin[x]", f64::asin, &[-1.0, -1e-30, 0.5, near_one]),
        ("np.arccos(x)", f64::acos, &[-1.0, -near_one, 0.0, near_one]),
        ("arsinh(x)", f64::asinh, &[-1e200, -1e9, 1e-30, 0.5]),
        (
            "arcosh(x)",
            |x| (x - 1.0).sqrt().mul_add((x + 1.0).sqrt(), x - 1.0).ln_1p(),
            &[2.0 - near_one, 3.0, 1e200],
        ),
        ("atanh(x)", f64::atanh, &[-0.5, 1e-30, near_one]),
        ("acoth(x)", |x| x.recip().atanh(), &[-3.0, 1e30]),
        ("asec(x) + acsc(x)", |_| std::f64::consts::FRAC_PI_2, &[-3.0, 1.0, 1e30]),
        ("coth(x)", |x| x.tanh().recip(), &[-1e-30, 0.7, 1e4]),
        ("csch(x)", |x| x.sinh().recip(), &[1e-30, -0.7, 700.0, 1e4]),
        ("cot(x)*sec(x)", |x| x.sin().recip(), &[1e-30, 2.0]),
        ("log1p(x)", f64::ln_1p, &[-near_one, 1e-30, 1e200]),
        ("expm1(x)", f64::exp_m1, &[-1e4, 1e-30, 700.0]),
    ];
    for (text, function, points) in cases {
        for &x in points {
            assert!((value(text, "", x) - function(x)).abs() <= 1e-15 * function(x).abs(), "{text} at {x}");
        }
    }
}

#[test]
fn a_parameter_keeps_its_name_whatever_else_that_could_mean() {
    assert_all(
        "erf x ~ sign*x ~ r*x ~ Pi x ~ and x ~ E*x ~ x*erf^2 (1)/3 ~ x*1.5D-1.5x ~ 1d0*x",
        "erf=3 sign=3 r=3 Pi=3 and=3 E=3 D=3 d0=3",
        |x| 3.0 * x,
    );
    assert_all("E^x", "E=3", |x| 3f64.powf(x));
    assert_all("1.5D-3 + x", "D=2", |x| x);
    assert_all("1.5D-3 + x", "", |x| 0.0015 + x);
    for name in ["erf", "sign", "r", "Pi", "D", "and", "else", "Exp", "lambda", "np", "True", "𝑎"] {
        assert!(Formula::is_free_name(name), "{name}");
    }
}

#[test]
fn a_name_may_stand_for_a_formula() {
    let expected = |x: f64| 1.0 / (1.0 + (x - 3.0).exp());
    assert_all(
        "f ~ f(x) ~ V(r) = f ~ 1 - f(6 - x) ~ g ~ f(r) ~ ramp(x)",
        "g=f f=1/(1+exp(x-R)) R=2a a=1.5 ramp=f",
        expected,
    );
    assert_all("f ~ f + 0r ~ f(x)", "f=1/(1+exp(r-3))", expected);
}

#[test]
fn what_has_two_readings_is_refused_at_its_place() {
    for (text, parameters, place, words) in [
        ("sin^-1(x)", "", 0, "inverse function"),
        (r"\tan^{-1} x", "", 0, "inverse function"),
        (r"\sin x/x", "", 6, "argument or not"),
        ("sin x^2", "", 5, "argument or not"),
        (r"\sin{x}^2", "", 7, "power of the argument"),
        ("log(x, 2)", "", 0, "base"),
        ("|2|x|-1|", "", 4, "which bars"),
        (r"2\frac12 x", "", 1, "sum or a product"),
        ("1½", "", 1, "sum or a product"),
        ("sinc(x)", "", 0, "sin(pi*x)"),
        ("x < 1", "", 2, "belongs in brackets"),
        ("(x == 1)", "", 3, "compares with"),
        ("x + r", "", 4, "unknown name r"),
        ("r + t", "", 4, "the variable is r"),
        ("x*f", "f=exp(-r)", 2, "unknown name r"),
        ("r*f", "f=exp(-x)", 2, "unknown name r"),
        ("V(r) = r + x", "", 11, "cannot have x"),
        ("x - E", "", 4, "Euler"),
        ("exp(-ax)", "a=1", 5, "a*x"),
        ("a[1]*x", "a=1", 0, "no arrays"),
        ("V(x)", "V=1", 0, "is a constant"),
        ("gamma(x + 1)", "gamma=1", 0, "unknown function"),
        ("sign(x - 1)", "sign=1", 0, "both a parameter and a function"),
        ("1/l(l+1)", "l=1", 3, "above or below"),
        ("Exp[-x)", "", 6, "expected ']'"),
        ("pow(x)", "", 0, "two arguments"),
        ("f", "f=x+g g=2f", 1, "f → g → f"),
        ("Piecewise((1, x < 1))", "", 20, "True"),
    ] {
        let error = bound(text, parameters).unwrap_err();
        assert!(error.span.start == place && error.message.contains(words), "{error}");
    }
    let doubling: String = (1..30).map(|k| format!("f{k}=f{0}(f{0}(x)) ", k - 1)).collect();
    assert!(bound("f29", &(doubling + "f0=sin(x)")).unwrap_err().message.contains("limit"));
}

#[test]
fn a_reading_that_could_mislead_gets_a_note() {
    assert!(bound("x + 2e-x", "").unwrap().notes()[0].contains("2*exp(-x)"));
    assert!(bound("f", "f=2e-x").unwrap().notes()[0].contains("2*e - x"));
    assert!(bound("x + 1.5D-3", "D=1").unwrap().notes()[0].contains("1.5*D-3"));
    assert!(bound("x + 2e-3 + 2e^-x + 1.5D-3", "").unwrap().notes().is_empty());
    assert_eq!(bound("r^2", "r=1").unwrap().fixed_variable(), Some("r"));
    assert_eq!(bound("r*x", "r=1").unwrap().fixed_variable(), None);
}

#[test]
fn any_text_gives_a_formula_or_a_fault_within_it() {
    let words: Vec<&str> = r"x x r a f 1 2 1.5 D d0 e E - + * / ^ ** .^ ( ( ) ) [ ] { } | | || & < >= , = : ? ; $ @ -> ² ⁻ ˣ \( \) {\rm ½ √ π 𝑥 _ . ` \
        \frac \sqrt \sin \left \right \left| \right| \mathrm \alpha np. sin erf Log sign max if else and True Piecewise merge V"
        .split_whitespace()
        .chain([" ", " "])
        .collect();
    let rounds = std::env::var("TITCHMARSH_FUZZ_ROUNDS").map_or(50_000, |rounds| rounds.parse().unwrap());
    let (mut random, mut taken) = (fastrand::Rng::with_seed(17), 0);
    for _ in 0..rounds {
        let text: String = (0..random.usize(1..10)).map(|_| words[random.usize(..words.len())]).collect();
        match bound(&text, ["", "a=2 f=x^2", "D=1 erf=2 r=3 f=erf"][random.usize(..3)]) {
            Ok(formula) => {
                assert!(formula.nodes().iter().all(|node| text.get(node.span.clone()).is_some()), "{text}");
                taken += 1;
            }
            Err(error) => {
                assert!(error.text.get(error.span.clone()).is_some() && !error.to_string().is_empty())
            }
        }
    }
    assert!(taken > rounds / 100);
}
