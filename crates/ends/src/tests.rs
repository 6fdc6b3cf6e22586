//! Each way to start gives the plane that its end admits, within its error.

use titchmarsh_formula::{Formula, Point};
use titchmarsh_numbers::Cx;
use titchmarsh_operator::{Equation, Position, Role, Source};

use crate::{Condition, End, Plane, Planner, Start};

fn planner(coefficients: &[(Role, &str)], right: Option<f64>) -> Planner {
    let source = |&(role, text): &(Role, &str)| {
        (role, Source::Formula(Formula::parse(text).and_then(|own| own.bind(&[])).unwrap()))
    };
    let (ends, coefficients) =
        ([Some(0.0), right].map(|end| Point::at(end?).ok()), coefficients.iter().map(source).collect());
    let survey =
        Equation { system: None, nu: 1, ends, coefficients, masses: Vec::new() }.survey(None).unwrap().right;
    Planner::new(End::in_doubles(survey, &Condition::dirichlet(1)).unwrap())
}

#[test]
fn each_start_gives_its_closed_form() {
    let (q, p, w, k) = (Role::Lower(0), Role::Leading, Role::Weight, Cx::new(2.0, 0.0));
    let cases = [
        // Waves, a Gaussian, sin 2(1 − x), (1 − x)² e^(x−1), and a power.
        (planner(&[(q, "0")], None), 4.0, Start::Series(1), k.times_i()),
        (planner(&[(q, "(x+5)^2")], None), 1.0, Start::Series(1), Cx::real(-5.0)),
        (planner(&[(q, "0")], Some(1.0)), 4.0, Start::Boundary, Cx::real(-2.0 / 2.0_f64.tan())),
        (planner(&[(q, "2/(1-x)^2-4/(1-x)")], Some(1.0)), -1.0, Start::Frobenius(1), Cx::real(-1.0)),
        (planner(&[(q, "0"), (p, "(1+x)^2"), (w, "1")], None), 4.25, Start::Euler, Cx::new(-0.5, 2.0)),
    ];
    for (planner, lambda, start, expected) in cases {
        let (lambda, mut plane) = (Cx::real(lambda), Plane::new(1));
        let plan = planner.plan(lambda, &planner.end.request(-44.0)).unwrap();
        let is_arbitrary = plan.start == Start::Contraction && start == Start::Series(1);
        assert!(
            is_arbitrary || std::mem::discriminant(&plan.start) == std::mem::discriminant(&start),
            "{plan:?}"
        );
        let mut route = planner.end.start(lambda, &[plan], &mut plane).unwrap();
        route
            .follow(&planner.mesh, Position::default(), &mut |leg| plane.frame.advance(leg, lambda))
            .unwrap();
        let [u, v] = [plane.frame.basis[0], plane.frame.basis[1]];
        let error = plane.frame.angle() * f64::EPSILON / u.norm_sqr();
        assert!(
            (v / u - expected).abs() <= error + 1e-15 && error < 1e-11,
            "{plan:?}: {:?} ± {error:e}",
            v / u
        );
    }
}

#[test]
fn the_allowed_region_holds_every_well() {
    let planner = planner(&[(Role::Lower(0), "1-3*exp(-(x-5)^2)-2*exp(-1e6*(x-900)^2)")], None);
    let (region, x) = (planner.allowed_region(0.0).unwrap(), |position| planner.mesh.sampler().x(position));
    assert!(x(region.inner.unwrap()) < 3.96 && (900.0..905.0).contains(&x(region.outer)));
    // A barrier is affirmed only where the enclosures of whole cells show it, so not just below the bottom.
    assert!(planner.is_barrier(-20.0));
    assert!(!planner.is_barrier(-0.5) && !planner.is_barrier(-1.99));
}

#[test]
fn a_wall_damps_by_as_much_as_is_asked() {
    let planner = planner(&[(Role::Lower(0), "4")], None);
    let wall = |bits: f64| planner.wall(0.0, Position { span: 0, at: 64.0 }, Position::default(), bits);
    // An error falls by e^4 over each unit of x.
    assert!((46.0..=64.0 - 60.0 / 5.78).contains(&wall(60.0).unwrap().at) && wall(400.0).is_none());
}
