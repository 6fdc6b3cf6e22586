//! The invariants of steps, routes and frames.

use std::sync::Arc;

use titchmarsh_formula::{Formula, Point};
use titchmarsh_numbers::{Cx, Field};
use titchmarsh_operator::{Equation, Position, Role, Source, Survey};

use crate::{Frame, Mesh, Region, Route, Verdict, inverse_entry};

fn survey(nu: usize, q: &str, right: f64) -> Arc<Survey> {
    let (q, masses) = Formula::parse(q).and_then(|q| q.bind(&[])?.split_deltas()).unwrap();
    let (coefficients, masses) = (
        vec![(Role::Lower(0), Source::Formula(q))],
        masses.into_iter().map(|mass| (Role::Lower(0), mass)).collect(),
    );
    Equation { system: None, nu, ends: [0.0, right].map(|x| Point::at(x).ok()), coefficients, masses }
        .survey(None)
        .unwrap()
        .right
}

/// The frame U = I, V = 0 at the left end, carried to some positions in turn.
fn carried(mesh: &Mesh<f64>, lambda: Cx<f64>, stops: &[Position], is_watched: bool) -> Frame<Cx<f64>> {
    let (nu, region, position) = (mesh.nu(), Region::point(lambda), Position::default());
    let (mut frame, balance) = (Frame::new(nu), mesh.balance_at(position, region).unwrap());
    frame.start(&vec![Cx::zero(); nu * nu], 1.0, &balance);
    frame.watch(is_watched.then_some(52));
    let mut route = Route { region, position, balance, steps_left: 100_000 };
    stops.iter().for_each(|&stop| route.follow(mesh, stop, &mut |leg| frame.advance(leg, lambda)).unwrap());
    frame
}

#[test]
fn cells_cover_the_way_in_order() {
    let mesh = Mesh::in_doubles(survey(1, "if(x<1,2,sqrt(x-1))+delta(x-2)", 3.0)).unwrap();
    let mut reached = 0.0;
    let visit = &mut |cell: &crate::Cell<f64>| {
        if cell.length > 0.2 {
            return Verdict::Split;
        }
        assert!((mesh.sampler().x(cell.edges()[0]) - reached).abs() < 1e-15);
        reached += cell.length;
        Verdict::Next
    };
    assert!(mesh.walk(Position::default(), mesh.far_end(), visit).unwrap() && (reached - 3.0).abs() < 1e-15);
}

#[test]
fn every_step_is_symplectic() {
    let mut random = fastrand::Rng::with_seed(1);
    for nu in 1..=3 {
        let (mesh, n) = (Mesh::in_doubles(survey(nu, "5*cos(3*x)/x^0.5+2*delta(x-1)", 2.0)).unwrap(), 2 * nu);
        let lambda = Cx::new(40.0 * random.f64() - 20.0, random.f64());
        let (region, position) = (Region::point(lambda), Position::default());
        let mut route =
            Route { region, position, balance: mesh.balance_at(position, region).unwrap(), steps_left: 1000 };
        let check = &mut |leg: &crate::Leg<'_, f64>| {
            let mut matrix = vec![Cx::zero(); n * n];
            leg.cell.transfer(n, lambda, leg.distance, &mut matrix);
            for (i, j) in (0..n * n).map(|k| (k / n, k % n)) {
                let term = |k: usize| {
                    matrix[i * n + k]
                        * matrix[inverse_entry(n, k, j).0].scale(if inverse_entry(n, k, j).1 {
                            -1.0
                        } else {
                            1.0
                        })
                };
                let (sum, size) =
                    (0..n).map(term).fold((Cx::from_f64(-f64::from(i == j)), 1.0), |(sum, size), term| {
                        (sum + term, size + term.abs())
                    });
                assert!(sum.abs() < 1e-13 * size, "order {n}, entry ({i}, {j})");
            }
        };
        route.follow(&mesh, mesh.far_end(), check).unwrap();
    }
}

#[test]
fn the_error_covers_a_way_there_and_back() {
    let mut random = fastrand::Rng::with_seed(2);
    for nu in [1, 1, 2, 3] {
        let mesh = Mesh::in_doubles(survey(nu, "20*sin(2*x)", 3.3)).unwrap();
        let frame = carried(
            &mesh,
            Cx::real(60.0 * random.f64() - 10.0),
            &[mesh.far_end(), Position::default()],
            false,
        );
        // V is zero again, so Uᵀ V is the error of the plane.
        let form = |z: &[Cx<f64>]| (0..nu).fold(Cx::zero(), |sum, a| sum + z[a] * z[2 * nu - 1 - a]).abs();
        assert!(frame.basis.chunks(2 * nu).all(|z| form(z) <= frame.angle() * f64::EPSILON));
        assert!(frame.angle() * f64::EPSILON < 1e-3);
    }
}

#[test]
fn a_watched_frame_notices_an_error_that_grew_and_was_damped() {
    // The solution with y′(0) = 0 is exp(−x²/2), from which rounding leads away.
    let mesh = Mesh::in_doubles(survey(1, "x^2", 12.0)).unwrap();
    let angle =
        |lambda: f64, is_watched| carried(&mesh, Cx::real(lambda), &[mesh.far_end()], is_watched).angle();
    assert!(angle(1.0, false) < 100.0 && !angle(1.0, true).is_finite() && angle(1.5, true) < 100.0);
}
