//! Green's function. Expected values are closed forms, evaluated by mpmath.

use titchmarsh::Complex;

use crate::process::{assert_covers, assert_refused, json, reals, run};
use crate::values::{largest, plain, z};

#[test]
fn every_kind_of_end_has_its_closed_form() {
    let cases: &[(&str, &[f64])] = &[
        ("--q x --lambda 1-0.5i --source 3 --at 0.1", &[0.004462830739417971, -0.004011645066788619]),
        ("--q x --lambda 1+0.5i --source 200 --at 201", &[2.5986519757443204e-08, 4.925801423847112e-10]),
        ("--q x --lambda 2.338107410459767 --source 1 --at 2", &[1.174569491660527e+16, 0.0]),
        ("--q 0 --bc neumann --lambda 4 --source 0 --at 0", &[0.0, 0.5]),
        ("--q 0 --right 1 --bc-right neumann --lambda 0 --source 1 --at 0.3", &[0.3, 0.0]),
        ("--q 0 --right 1 --order 4 --lambda 0 --source 0.5 --at 0.5", &[0.005208333333333333, 0.0]),
        ("--q 0 --left -inf --order 4 --lambda -4 --source -1 --at -3", &[0.008342584351706107, 0.0]),
        (
            "--q 0 --left -inf --lambda 1e20 --source 0 --at 1e-10",
            &[-4.2073549240394826e-11, 2.7015115293406985e-11],
        ),
        (
            "--q 0 --right 1 --bc periodic --lambda 3+i --source 0.25 --at 0.75",
            &[-0.3455841193683474, 0.09856900258112451],
        ),
        (
            "--q 0 --right 1 --bc bloch:0.5 --lambda 3+i --source 0.25 --at 0.5",
            &[-0.34214527240951526, 0.06524215299090015],
        ),
        (
            "--q 0 --right 1 --bc bloch:0.5 --lambda 3-i --source 0.5 --at 0.375",
            &[-0.29468774028540157, -0.09173787373627963],
        ),
        ("--q -2/x --lambda -0.5 --source 4 --at 0.001", &[-0.0022510917553265255, 0.0]),
        ("--q '2*delta(x)' --left -inf --lambda -1 --source 0 --at 0", &[0.25, 0.0]),
        ("--q 0 --bc 'lambda,1' --lambda -1 --source 0 --at 0", &[0.5, 0.0]),
        ("--q x^2 --left -inf --lambda 2 --source -12 --at 7", &[-1.5994601401435351e-41, 0.0]),
        (
            "--q '[[x, 1], [1, x]]' --lambda 1+0.5i --source 3 --at 1",
            &[
                0.03629064850139675,
                0.12541295906916225,
                -0.01874556290033256,
                -0.11683573857595052,
                -0.01874556290033256,
                -0.11683573857595052,
                0.03629064850139675,
                0.12541295906916225,
            ],
        ),
    ];
    for (flags, expected) in cases {
        let line = &json(&format!("green {flags}"))[0];
        assert_covers(line, "g", expected);
        assert!(reals(&line["error"])[0] <= 1e-12 * expected[0].hypot(expected[1]), "{line}");
    }
}

#[test]
fn distant_points_and_zeros_are_no_failures() {
    for flags in [
        "--q x --source 1 --at 1e9",
        "--q x --source 1 --at 0",
        "--q x --source 0 --at 1",
        "--q x^-12 --source 2 --at 0.001",
        "--q -2/x --source 2 --at 0",
    ] {
        let line = &json(&format!("green --lambda 1 {flags}"))[0];
        assert!(reals(&line["g"]) == [0.0; 2] && reals(&line["error"])[0] < 1e-20, "{line}");
    }
    let far = plain(2, "x")
        .solver()
        .digits(15)
        .build()
        .unwrap()
        .green(Complex::new("1", "0.5"), "200", &["2"])
        .unwrap();
    let re = &far[0].value[0].re;
    assert!(re.starts_with("3.8664260209391") && re.ends_with("e-814"), "{re}");
}

#[test]
fn the_kernel_is_symmetric_and_is_m_at_a_base() {
    let problem =
        plain(2, "[[x^2, sin(x)*exp(-x^2)], [sin(x)*exp(-x^2), 2 + x + x^2]]").left("-inf").unwrap();
    let (solver, lambda) =
        (problem.base(0.5).unwrap().solver().tolerance(1e-10).build().unwrap(), z(2.0, 0.3));
    let (from, to) =
        (solver.green(lambda, 0.5, &[-2.0, 0.5]).unwrap(), solver.green(lambda, -2.0, &[0.5]).unwrap());
    assert!(largest(&(&from[0].value - to[0].value.transpose())) <= from[0].error + to[0].error);
    let m = solver.matrix(lambda).unwrap();
    assert!(largest(&(&from[1].value - m.value.view((0, 0), (2, 2)))) <= from[1].error + m.error);
}

/// A loose tolerance lengthens the steps of channels, but not those of one channel that is started by itself.
#[test]
fn an_uncoupled_channel_has_the_kernel_of_its_own_equation() {
    let of = |q: &str| {
        plain(2, q)
            .solver()
            .tolerance(1e-10)
            .build()
            .unwrap()
            .green(z(0.4, 0.0), 28.0, &[28.0])
            .unwrap()
            .remove(0)
    };
    let (both, one) = (of("[[2/x^2 - 0.61/x, 0], [0, 2.41 - 1.11*exp(-x)]]"), of("2/x^2 - 0.61/x"));
    assert!((both.value[0] - one.value[0]).norm() <= both.error + one.error);
}

#[test]
fn poles_and_wrong_points_are_named() {
    assert!(run("green --q x^2 --lambda 3 --source 1 --at 2").exits(1).stderr.contains("eigenvalue"));
    assert_refused("green --q -2/x --lambda i --source 0 --at 1", "the source is the singular left end");
    assert_refused("green --q 0 --lambda i --source -1 --at 1", "must lie in the interval");
}
