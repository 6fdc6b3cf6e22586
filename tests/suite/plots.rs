//! `--plot`.

use crate::process::Folder;

fn svg(line: &str) -> String {
    let folder = Folder::new();
    folder.run(&format!("{line} --plot a.svg")).exits(0);
    folder.text("a.svg")
}

#[test]
fn a_sweep_has_a_curve_for_each_entry_and_its_formula_stays_text() {
    let picture = svg("matrix --order 4 --q 'if(x<1, -2, 0)' --from 1+i --to 5+i --points 50");
    assert!(picture.contains("if(x&lt;1, -2, 0)") && !picture.contains("x<1"));
    assert!(["M₁₁", "M₁₂", "M₂₂", "Re M", "Im M"].iter().all(|label| picture.contains(label)));
}

#[test]
fn a_rectangle_is_a_colour_map_in_both_formats() {
    let line = "matrix --q x^2 --from 0.1i --to 10+i --points 40x30";
    assert_eq!(svg(line).matches("<image").count(), 4);
    let folder = Folder::new();
    folder.run(&format!("{line} --plot a.png")).exits(0);
    let mut reader = png::Decoder::new(std::io::Cursor::new(folder.read("a.png"))).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    let coloured = pixels.chunks(3).filter(|pixel| pixel[0] != pixel[2]).count();
    assert!(coloured > pixels.len() / 3 / 4);
}

#[test]
fn a_plot_survives_failed_points_and_a_closed_pipe() {
    let folder = Folder::new();
    folder.run("matrix --q x^2 --lambda 3 --plot pole.svg").exits(1);
    folder
        .shell("titchmarsh matrix --q -x --from 0 --to 1 --points 20000 --plot pipe.svg | head -1")
        .exits(0);
    assert!(["pole.svg", "pipe.svg"].iter().all(|name| folder.text(name).ends_with("</svg>\n")));
}

/// The numbers on the axes.
fn ticks(picture: &str) -> Vec<f64> {
    picture.lines().filter_map(|line| line.trim().replace('−', "-").parse().ok()).collect()
}

#[test]
fn a_coulomb_well_is_cut_off_near_its_levels_and_a_distant_well_is_found() {
    let lowest = ticks(&svg("eigenvalues --q -2/x --index 0..3")).into_iter().fold(0.0, f64::min);
    assert!((-2.0..=-1.0).contains(&lowest), "{lowest}");
    let far = ticks(&svg("eigenvalues --q '(x+500)^2' --left -inf --index 0..1"));
    assert!(
        far.contains(&-500.0) && far.iter().all(|&tick| tick.abs() < 10.0 || (tick + 500.0).abs() < 10.0),
        "{far:?}"
    );
}

#[test]
fn every_kind_of_interval_has_a_curve_for_each_level() {
    for problem in [
        "--q 'x^4 - 10*x^2' --left -inf",
        "--q -x --left -inf --right 0",
        "--q '1e4*(x^-12 - 2*x^-6)'",
        "--p '1=1-x^2' --left -1 --right 1",
        "--q 'cos(2*x)' --right pi --bc periodic",
        "--q 'cos(2*x)' --right pi --bc bloch:1",
    ] {
        let picture = svg(&format!("eigenvalues {problem} --index 0..1"));
        // The first two colours of the palette.
        assert!(picture.contains("#0072B2") && picture.contains("#D55E00"), "{problem}");
    }
    assert!(svg("solution --q 0 --right 1 --bc bloch:1 --index 0 --at 0:1:20").contains("Im y"));
}

#[test]
fn levels_are_labelled_and_axes_take_ranges() {
    let picture = svg("eigenvalues --q '100*(x^2-1)^2' --left -inf --index 0..6");
    assert!(["0–1", "2–3", "6"].iter().all(|label| picture.lines().any(|line| line.trim() == *label)));
    let shown = ticks(&svg("density --q 0 --from 1 --to 900 --points 200 --x-range 400:500 --y-range 6:8"));
    assert!(shown.contains(&400.0) && shown.contains(&7.0), "{shown:?}");
    assert!(
        shown.iter().all(|tick| (400.0..=500.0).contains(tick) || (5.9..=8.1).contains(tick)),
        "{shown:?}"
    );
    Folder::new().run("density --q 0 --lambda 1 --plot a.svg --x-range 2:1").exits(2);
}
