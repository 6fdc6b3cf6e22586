//! Any bytes give a problem or an error.
#![no_main]

use titchmarsh_input::Statement;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(statement) = Statement::from_toml(bytes.to_vec(), "no/such/folder/problem.toml".as_ref()) else {
        return;
    };
    if let Err(error) = statement.problem() {
        assert!(error.to_string().contains("problem.toml: line "), "{error}");
    }
});
