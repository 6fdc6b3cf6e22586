//! Enclosures on cells against values at points of the cells.

use std::f64::consts::PI;

use titchmarsh_formula::Program;
use titchmarsh_numbers::{Analytic, Ball, Cx, Field, Real, Wide};

use super::formula;
use crate::anchor::Anchor;
use crate::expression::Expression;
use crate::germ::Germ;
use crate::polar::{POWER_UNIT, Polar};
use crate::range::Range;

fn random_formula(rng: &mut fastrand::Rng, depth: usize) -> String {
    let pick = |rng: &mut fastrand::Rng, list: &'static str| {
        rng.choice(list.split(' ').collect::<Vec<_>>()).unwrap()
    };
    match if depth == 0 { 0 } else { rng.usize(..7) } {
        0 => pick(rng, "x x (-x) (1+x) (x-2) (0.3*x) (x^2) (1/x) exp(x) exp(-x)").to_string(),
        1 | 2 => format!(
            "({}{}{})",
            random_formula(rng, depth - 1),
            pick(rng, "+ - * /"),
            random_formula(rng, depth - 1)
        ),
        3 => format!("({}{}{})", pick(rng, "1 0.5 3"), pick(rng, "+ - *"), random_formula(rng, depth - 1)),
        4 => format!("({})^{}", random_formula(rng, depth - 1), pick(rng, "2 3 (-1) (4/3) (-1/2) sqrt(2)")),
        _ => format!(
            "{}({})",
            pick(rng, "exp exp log sqrt sin cos tan atan sinh cosh tanh sech"),
            random_formula(rng, depth - 1)
        ),
    }
}

#[test]
fn a_polar_enclosure_contains_the_values_on_its_cell() {
    let (mut rng, mut checked) = (fastrand::Rng::with_seed(4), [0; 3]);
    for _ in 0..60000 {
        let text = random_formula(&mut rng, 3);
        let origin = [0.0, 1.5, 7.0][rng.usize(..3)];
        let parsed = formula(&text);
        let Ok(program) = Program::about(&parsed, Cx::<Ball<4>>::from_f64(origin)) else { continue };
        let (first, opening) = (rng.f64() - 0.3, [0.0, 0.02, 0.3][rng.usize(..3)]);
        let angle =
            [Range::ZERO, Range::new(0.0, opening), Range::new(first, first + opening)][rng.usize(..3)];
        let (kind, start) = (rng.usize(..3), 6.0 * rng.f64() - 3.0);
        let (way, width) = [(0.0, rng.f64().powi(3)), (1.0, 0.0), (-1.0, 0.0)][kind];
        let cell = Polar::cell(Range::new(start, start + width), angle).extended(way);
        let Some(polar) = Expression::<2>::new(&parsed, &Anchor::at(origin)).enclose(Cx::zero(), cell) else {
            continue;
        };
        for _ in 0..4 {
            let (log_t, turn) =
                (way.abs() * 4.0 * rng.f64().powi(2), angle.lo + rng.f64() * (angle.hi - angle.lo));
            let u = Cx::new(start + width * rng.f64() + way * log_t, PI * turn).exp();
            let value = program.value(Cx::new(Ball::from_f64(u.re), Ball::from_f64(u.im)));
            let sharp = (value.re.radius() + value.im.radius()).log2_reach() < value.re.log2_reach() - 60.0;
            // On the axis, a root or a logarithm of a negative number is outside the claim.
            let is_real = |part: usize| {
                Program::about(&parsed.rooted_at(part), Ball::<2>::from_f64(origin))
                    .is_ok_and(|p| p.value(Ball::from_f64(u.re)).is_finite())
            };
            if !value.is_finite() || !sharp || (cell.is_real && !(0..parsed.nodes().len()).all(is_real)) {
                continue;
            }
            let log = Cx::new(value.re.mid(), if cell.is_real { Wide::zero() } else { value.im.mid() }).ln();
            let (size, turns) = (log.re.to_f64(), log.im.to_f64() / PI);
            let bound = polar.size.level
                + polar.size.power.over(POWER_UNIT) * Range::point(log_t)
                + polar.size.rate * Range::point(log_t.exp_m1());
            let (slack, lap) =
                (1e-9 * (1.0 + size.abs()), 2.0 * ((polar.angle.lo - 1e-9 - turns) / 2.0).ceil());
            let fits = (bound.lo - size).max(size - bound.hi) <= slack
                && (!polar.angle.is_finite() || turns + lap <= polar.angle.hi + 1e-9);
            assert!(
                fits || !size.is_finite(),
                "{text} at {origin} + {u:?}: {size}, {turns} against {polar:?}"
            );
            checked[kind] += usize::from(bound.is_finite());
        }
    }
    assert!(checked.iter().all(|&count| count > 2000), "{checked:?}");
}

#[test]
fn a_germ_bounds_the_sum_of_its_coefficients() {
    let (mut rng, mut checked) = (fastrand::Rng::with_seed(5), 0);
    let cancelling = ["(x-sin(x))/x^3", "x/(exp(x)-1)", "log(1+x)/x", "sqrt(1-cos(x))", "atan(x)/tanh(x)"];
    for text in cancelling.map(String::from).into_iter().chain((0..500).map(|_| random_formula(&mut rng, 3)))
    {
        let Ok(program) = Program::<Cx<Ball<2>>>::new(&formula(&text)) else { continue };
        let end = Ball::from_f64(0.3);
        let found = program
            .least_root(Cx::one(), 1)
            .and_then(|(root, _)| Some((root, Germ::of(&program, end, root).enclosure(root)?)));
        assert!(found.is_some() || !cancelling.contains(&&*text), "{text}");
        let Some((root, polar)) = found else { continue };
        let series = program.puiseux(Cx::real(end), root, 30).unwrap().series;
        let sum: f64 = series.stored().iter().map(|c| c.to_double().abs()).sum();
        let least = 2.0 * series.value().to_double().abs() - sum;
        assert!(sum <= polar.size.level.hi.exp() * (1.0 + 1e-12) + 1e-25, "{text}: {sum} against {polar:?}");
        assert!(
            !polar.never_vanishes() || polar.size.level.lo.exp() <= least * (1.0 + 1e-12),
            "{text}: {least} against {polar:?}"
        );
        checked += 1;
    }
    assert!(checked > 200, "{checked}");
}

#[test]
fn ranges_round_outwards_by_one_place_at_most() {
    let mut rng = fastrand::Rng::with_seed(6);
    for _ in 0..20_000 {
        let [a, b] = [(); 2].map(|()| (rng.f64() - 0.5).scale_by_two(rng.i32(-60..60)));
        let [(x, u), (y, v)] = [a, b].map(|value| (Range::point(value), Wide::<4>::from_f64(value)));
        for (range, truth) in [(x + y, u + v), (x * y, u * v), (x.over(b.abs()), u / v.abs())] {
            assert!(Wide::from_f64(range.lo) <= truth && truth <= Wide::from_f64(range.hi), "{a} {b}");
            assert!(range.hi <= range.lo.next_up());
        }
    }
    assert!((Range::point(1e-200) * Range::point(1e-200)).hi > 0.0);
}

#[test]
fn a_huge_odd_power_keeps_its_sign() {
    use crate::{polar::Polar, range::Range};
    let (minus_one, odd) = (Polar::ONE.negated(), (1 << 53) + 1);
    let size = Range::new(9e15, 1e16);
    assert!(minus_one.power(size, Some(odd.into())).unwrap().is_negative());
    assert!(minus_one.power(size, Some((odd + 1).into())).unwrap().is_not_negative());
    let either = minus_one.hull(Polar::ONE);
    assert!(!either.power(size, Some(odd.into())).unwrap().is_not_negative());
    assert!(!either.power(size, None).unwrap().is_not_negative());
}

/// On a step of 2^−1200 to the left of an end, y = x − end still rises from left to right.
#[test]
fn a_step_below_the_range_of_doubles_keeps_its_direction() {
    use titchmarsh_numbers::{Ball, Cx, Field};
    let step = Cx::real(-Ball::<2>::one().scale_by_two(-1200));
    let piece = titchmarsh_transport::Piece::new(1, std::iter::empty(), step, Some(1), Cx::zero(), None);
    assert!(piece.transfer(&titchmarsh_transport::Uniform(Cx::zero()), 4)[1].re.is_positive());
}
