//! The invariants of surveys and of the coefficients' series.

use titchmarsh_formula::{Formula, Point};

use crate::{Domain, EndKind, Equation, Position, Regularity, Role, Sampler, Side, Source, Stretch};

fn domain(q: &str, ends: [Option<f64>; 2]) -> Domain {
    let coefficients =
        vec![(Role::Lower(0), Source::Formula(Formula::parse(q).and_then(|q| q.bind(&[])).unwrap()))];
    Equation {
        system: None,
        nu: 1,
        ends: ends.map(|end| Point::at(end?).ok()),
        coefficients,
        masses: Vec::new(),
    }
    .survey(None)
    .unwrap()
}

#[test]
fn an_interval_has_a_left_side_unless_its_left_end_is_regular() {
    for (q, ends, kinds) in [
        ("x^-0.9", [Some(0.0), None], [EndKind::Regular, EndKind::Infinite]),
        ("1/x", [Some(0.0), Some(2.0)], [EndKind::Singular, EndKind::Regular]),
        ("1/(2-x)", [None, Some(2.0)], [EndKind::Infinite, EndKind::Singular]),
    ] {
        let domain = domain(q, ends);
        assert_eq!(Side::BOTH.map(|side| domain.kind(side)), kinds);
        assert_eq!(domain.left.is_none(), kinds[0] == EndKind::Regular);
        assert_eq!(Side::BOTH.map(|side| Some(domain.end(side)).filter(|x| x.is_finite())), ends);
    }
}

#[test]
fn the_left_side_is_the_reflection() {
    let left = domain("if(x<-3,exp(x),x)+sqrt(abs(x+1))", [None, None]).left.unwrap();
    let starts: Vec<_> = left.segments.iter().map(|segment| (segment.start.x, segment.ends[0])).collect();
    assert_eq!(
        starts,
        [(0.0, Regularity::Analytic), (1.0, Regularity::Root(2)), (3.0, Regularity::Analytic)]
    );
    let sampler = Sampler::<f64>::new(left, 52).unwrap();
    let jet = &sampler.jets(sampler.position(5.0).unwrap(), 1.0, 2).unwrap()[0].1;
    assert!(
        (jet[0] - (-5.0_f64).exp() - 2.0).abs() < 1e-15 && (jet[1] + (-5.0_f64).exp() - 0.25).abs() < 1e-15
    );
}

#[test]
fn a_thin_layer_keeps_its_width() {
    for power in [5, 16, 200] {
        let sampler = Sampler::<f64>::new(
            domain(&format!("if(0.3<x<0.3+1e-{power},7,0)"), [Some(0.0), None]).right,
            52,
        )
        .unwrap();
        let width: f64 = format!("1e-{power}").parse().unwrap();
        assert!((sampler.origin(1).unwrap().1 / width - 1.0).abs() <= f64::EPSILON);
        assert_eq!(sampler.jets(Position { span: 1, at: 0.5 }, 1.0, 1).unwrap()[0].1, [7.0]);
    }
}

#[test]
fn a_series_misses_no_more_than_it_says() {
    let mut random = fastrand::Rng::with_seed(3);
    let (q, exact) =
        ("1/(1+x^2)+exp(-400*(x-5)^2)", |x: f64| 1.0 / (1.0 + x * x) + (-400.0 * (x - 5.0).powi(2)).exp());
    let sampler = Sampler::<f64>::new(domain(q, [Some(0.0), None]).right, 52).unwrap();
    for _ in 0..200 {
        let (centre, half, s) =
            (3.0 + 4.0 * random.f64(), 2.0 * random.f64().powi(4), 2.0 * random.f64() - 1.0);
        let sample = &sampler.sample(Stretch { span: 0, lo: centre - half, hi: centre + half }).unwrap().0[0];
        let sum = sample.series.iter().rev().fold(0.0, |sum, c| sum * s + c);
        assert!(
            (sum - exact(centre + half * s)).abs()
                <= (sample.truncation + 4.0 * sample.noise + 8.0) * f64::EPSILON,
            "{centre} ± {half}"
        );
    }
}
