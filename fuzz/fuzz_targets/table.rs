//! Any bytes give a table of finite points with rising x, or an error.
#![no_main]

use titchmarsh_input::TableSource;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for columns in [None, Some(["2", "3"]), Some(["r", "V"])] {
        let columns = columns.map(|both| both.map(String::from));
        let Ok(table) = TableSource::read(std::io::Cursor::new(bytes.to_vec()), &columns, "") else {
            continue;
        };
        let (x, y) = (table.spline(1).knots().values(), table.spline(1).numbers().values());
        assert!(x.len() == y.len() && x.is_sorted_by(|a, b| a < b) && y.iter().all(|y| y.is_finite()));
        table.spline(5).swing();
    }
});
