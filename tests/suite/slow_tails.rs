//! Tails that have no asymptotic series: waves that fade like a power, and a p that outgrows x² w.

use titchmarsh::{Cause, DMatrix, Error, Problem, Start};

use crate::values::{assert_covers, plain, weyl, z};

fn levels(problem: &Problem, count: usize) -> Vec<(f64, f64)> {
    let found = problem.solver().build().unwrap().eigenvalues(0..count).unwrap();
    found.map(|level| level.map(|level| (level.value, level.error)).unwrap()).collect()
}

/// With g = 1 + ∫ sin², the potential −2 (log g)″ adds a unit mass at λ = 1 to the spectrum of q = 0.
#[test]
fn the_potential_of_von_neumann_and_wigner() {
    let problem = plain(2, "2*(sin(x)^4 - (1 + x/2 - sin(2*x)/4)*sin(2*x))/(1 + x/2 - sin(2*x)/4)^2");
    let solver = problem.solver().tolerance(1e-9).build().unwrap();
    for lambda in [z(0.25, 0.0), z(2.25, 0.0), z(7.0, 1e-6), z(50.0, 0.0)] {
        let (m, expected) =
            (solver.matrix(lambda).unwrap(), z(0.0, 1.0) * lambda.sqrt() + 1.0 / (1.0 - lambda));
        assert_eq!(m.origin.start, Start::Absorber);
        assert_covers(&m, &DMatrix::from_element(1, 1, expected), 4e-16, &format!("λ = {lambda}"));
    }
}

#[test]
fn an_absorber_serves_many_values_side_by_side() {
    let q = "2*(sin(x)^4 - (1 + x/2 - sin(2*x)/4)*sin(2*x))/(1 + x/2 - sin(2*x)/4)^2";
    for flags in ["--from 5.5 --to 7.5 --points 9 --tol 1e-8", "--from 6 --to 7 --points 3 --tol 1e-14"] {
        for row in crate::process::json(&format!("matrix --q '{q}' {flags}")) {
            let lambda = row["lambda"][0].as_f64().unwrap();
            crate::process::assert_covers(&row, "m", &[1.0 / (1.0 - lambda), lambda.sqrt()]);
        }
    }
}

/// The same after y = g u with g = 1 + exp(−x), which turns M into 4 M + 2.
#[test]
fn waves_in_the_tail_beside_a_weight() {
    let q = "2*(sin(x)^4 - (1 + x/2 - sin(2*x)/4)*sin(2*x))/(1 + x/2 - sin(2*x)/4)^2";
    let (square, expected) = ("(1 + exp(-x))^2", z(1.0 / (1.0 - 7.0), 7_f64.sqrt()) * 4.0 + 2.0);
    let problem = plain(2, &format!("{square}*{q} - (1 + exp(-x))*exp(-x)"));
    let problem = problem.coefficient(1, square).unwrap().weight(square).unwrap();
    let m = problem.solver().tolerance(1e-9).build().unwrap().matrix(z(7.0, 0.0)).unwrap();
    assert_covers(&m, &DMatrix::from_element(1, 1, expected), 4e-16, q);
}

/// y = g u with g = 1 + exp(−x) turns M into 4 M + 2, also where the wave is in step with the solutions.
#[test]
fn a_resonance_with_a_tail_that_fades_fast() {
    let (q, square, lambda) = ("0.25*sin(2*x)/(1+x)^3", "(1 + exp(-x))^2", z(1.0, 0.001));
    let problem = plain(2, &format!("{square}*{q} - (1 + exp(-x))*exp(-x)"));
    let m = weyl(&problem.coefficient(1, square).unwrap().weight(square).unwrap(), lambda);
    let expected = (weyl(&plain(2, q), lambda).value * z(4.0, 0.0)).add_scalar(z(2.0, 0.0));
    assert_covers(&m, &expected, 4e-12, q);
}

/// The wavelength passes through a resonance at x = 15. The value is from heyoka in 64 bits, started by the WKB series at
/// x = 3000 and at 5000, which agree in 17 digits.
#[test]
fn waves_on_a_falling_potential() {
    let m = weyl(&plain(2, "-x + 2*sin(8*x)/(1+x)^4"), z(1.0, 0.0));
    let expected = z(-0.380_966_189_706_869_3, 1.031_261_899_165_218_4);
    assert_covers(&m, &DMatrix::from_element(1, 1, expected), 2e-16, "a falling q");
}

/// The solution for λ = 0 is k^(−1/2) exp(i ∫ k), with k = exp(g).
#[test]
fn a_periodic_wavelength_with_a_defect() {
    for (defect, slope, bend, [at_zero, slope_at_zero]) in [
        ("1/(1+x)^2", "-2/(1+x)^3", "6/(1+x)^4", [1.0, -2.0]),
        (
            "sin(5.66*x)*exp(-x)/8",
            "(5.66*cos(5.66*x)-sin(5.66*x))*exp(-x)/8",
            "(-31.0356*sin(5.66*x)-11.32*cos(5.66*x))*exp(-x)/8",
            [0.0, 0.7075],
        ),
    ] {
        let q = format!(
            "({slope} - 0.6*sin(3*x))^2/4 - ({bend} - 1.8*cos(3*x))/2 - exp(2*({defect}) + 0.4*cos(3*x))"
        );
        let expected = z(-0.5 * slope_at_zero, f64::exp(at_zero + 0.2));
        assert_covers(
            &weyl(&plain(2, &q), z(0.0, 0.0)),
            &DMatrix::from_element(1, 1, expected),
            1e-15,
            defect,
        );
    }
}

/// The potential of von Neumann and Wigner, with a million of its waves in a unit of x.
#[test]
fn waves_may_be_far_shorter_than_the_unit() {
    let q =
        "2e12*(sin(u)^4 - (1 + u/2 - sin(2*u)/4)*sin(2*u))/(1 + u/2 - sin(2*u)/4)^2".replace('u', "(1e6*x)");
    let m = plain(2, &q).solver().tolerance(1e-9).build().unwrap().matrix(z(7e12, 0.0)).unwrap();
    assert_covers(&m, &DMatrix::from_element(1, 1, z(-1e6 / 6.0, 1e6 * 7_f64.sqrt())), 4e-16, &q);
}

#[test]
fn a_resonance_with_the_tail_is_explained() {
    let result = plain(2, "sin(x)/(1+x)").solver().tolerance(1e-6).build().unwrap().matrix(z(0.25, 0.0));
    let Err(Error::Failed(failure)) = result else { panic!("{result:?}") };
    assert!(failure.cause == Cause::Work && failure.message.contains("in resonance"), "{failure:?}");
}

/// y = g u turns −y″ + Q y = λ y into −(g² u′)′ + (g² Q − g g″) u = λ g² u, and M into g² M − g g′.
#[test]
fn a_periodic_operator_with_a_defect_like_one_over_x() {
    let square = "(1 + 1/(1+x))^2";
    let q = format!("{square}*2*cos(2*x) - 2*(1 + 1/(1+x))/(1+x)^3");
    let problem = plain(2, &q).coefficient(1, square).unwrap().weight(square).unwrap();
    let solver = problem.solver().tolerance(1e-8).build().unwrap();
    for (lambda, is_in_band) in [(-0.3, true), (1.0, false), (3.0, true)] {
        let expected =
            (weyl(&plain(2, "2*cos(2*x)"), z(lambda, 0.0)).value * z(4.0, 0.0)).add_scalar(z(2.0, 0.0));
        assert_covers(&solver.matrix(z(lambda, 0.0)).unwrap(), &expected, 4e-12, &format!("λ = {lambda}"));
        let density = solver.density(lambda).unwrap();
        let truth = if is_in_band { expected[0].im / std::f64::consts::PI } else { 0.0 };
        assert!((density.value[0] - truth).abs() <= density.error + 4e-12 * truth, "{density:?}");
    }
}

/// For p = exp x, M = −√λ J_0(2√λ)/J_1(2√λ). The values are from mpmath.
#[test]
fn an_exponential_leading_coefficient() {
    let problem = plain(2, "0").coefficient(1, "exp(x)").unwrap();
    let cases = [
        (z(0.0, 1.0), z(-1.0781587461306228, 0.4805675596738884)),
        (z(100.0, 0.0), z(-24.991299808327235, 0.0)),
    ];
    for (lambda, expected) in cases {
        assert_covers(
            &weyl(&problem, lambda),
            &DMatrix::from_element(1, 1, expected),
            2e-16,
            &format!("λ = {lambda}"),
        );
    }
}

/// The levels are a quarter of the squared zeros of J_1 and of J_2, from mpmath.
#[test]
fn levels_without_a_barrier() {
    let of_j1 = [3.670492660530973, 12.30461408042365, 25.874863473784146];
    let of_j2 = [6.593654106790848, 17.712499729773963, 33.75517721649261];
    let free = || plain(2, "0");
    let cases = [
        (free().coefficient(1, "exp(x)"), of_j1),
        (free().weight("1/(1+x)^3"), of_j1),
        (free().coefficient(1, "(1+x)^3"), of_j2),
    ];
    for (problem, expected) in cases {
        for ((value, error), expected) in levels(&problem.unwrap(), 3).into_iter().zip(expected) {
            assert!((value - expected).abs() <= error + 2e-16 * expected, "{value} for {expected}");
        }
    }
}

/// In t = log(1 + x) this is 1/4 − s (s + 1) sech² t with s = 1.3, whose one odd level is 1/4 − (s − 1)².
#[test]
fn a_level_between_the_potential_and_hardys_constant() {
    let problem = plain(2, "-2.99*sech(log(1+x))^2").coefficient(1, "(1+x)^2").unwrap();
    let all: Vec<_> =
        problem.solver().build().unwrap().eigenvalues(0..).unwrap().map(Result::unwrap).collect();
    assert!(all.len() == 1 && (all[0].value - 0.16).abs() <= all[0].error + 1e-16, "{all:?}");
}
