//! `--problem`: a file says what the flags say, and its mistakes have a line and a key.

use crate::process::{Folder, assert_covers, run};

fn with_file(text: impl AsRef<[u8]>, line: &str) -> crate::process::Run {
    let folder = Folder::new();
    folder.write("a.toml", text);
    folder.run(&format!("{line} --problem a.toml --format json"))
}

#[test]
fn a_file_says_what_the_flags_say() {
    for (text, flags) in [
        (
            "order = 4\nq = 'a*x'\np = { 1 = 2 }\nweight = '1+exp(-x)'\nleft = 0.5\nbc = [[1,0,0,0],[0,0,0,1]]\n\
             [parameters]\na = '4/3'",
            "--order 4 --q a*x --p 1=2 --weight 1+exp(-x) --left 0.5 --bc 1,0,0,0;0,0,0,1 --set a=4/3",
        ),
        (
            "q = [['x', 1], [1, 'x^2']]\nright = 1_0\nbc_right = 'neumann'",
            "--q [[x,1],[1,x^2]] --right 10 --bc-right neumann",
        ),
        (
            "\u{feff}version = 1\r\nq = '\\frac{x^2}{2}' # a well\r\nleft = -inf\r\nbase = +0.0\r\n",
            "--q x^2/2 --left -inf --base 0",
        ),
    ] {
        let expected = run(&format!("matrix --lambda i {flags} --format json")).exits(0).stdout;
        assert_eq!(with_file(text, "matrix --lambda i").exits(0).stdout, expected);
    }
    let digits =
        with_file("q = 0.123456789012345678901234567\nright = 'pi'", "eigenvalues --index 0 --digits 28");
    assert!(digits.exits(0).stdout.contains("1.12345678901234567890123456"));
}

#[test]
fn flags_override_the_file() {
    let text = "q = 'k*x^2'\nbc = 'neumann'\n[parameters]\nk = 'm^2'\nm = 3";
    for (flags, level) in
        [("", 3.0), ("--set m=2", 2.0), ("--set k=16", 4.0), ("--bc dirichlet", 9.0), ("--q x^2", 1.0)]
    {
        let lines = with_file(text, &format!("eigenvalues --index 0 {flags}")).exits(0).objects();
        assert_covers(&lines[0], "lambda", &[level]);
    }
    let wrong = with_file(text, "eigenvalues --index 0 --q b*x").exits(2).stderr;
    assert!(wrong.contains("unknown name b") && !wrong.contains("a.toml"), "{wrong}");
}

#[test]
fn a_mistake_names_its_line_and_key() {
    for (text, words) in [
        ("left = 1\nq = x^2", "line 2: in `q = x^2`"),
        ("q = 'x'\nq = 'x'", "line 2: in `q = 'x'`, duplicate"),
        ("new = 1\nversion = 2", "line 2: key `version`: this release reads version 1"),
        ("q = 'x'\nbc-right = 'neumann'", "line 2: key `bc-right`: it is unknown; write bc_right"),
        ("q = 'a*x'\n[parameters]\na = 1\nleft = 2", "line 4: key `left`: it stands under [parameters]"),
        ("q = 'x'\n[parameters]\na = 1", "line 3: key `parameters.a`: the parameter a is set, but"),
        ("q = 'a*x'\n[parameters]\na = 'b'", "line 3: key `parameters.a`"),
        ("\nq = \"\\tanh(x)\"", "line 2: key `q`: a text with a backslash"),
        ("q = 'x'\norder = 3", "line 2: key `order`"),
        ("q = 'x'\n[p]\n2 = 1", "line 3: key `p.2`"),
        ("q = 'x'\nweight = true", "line 2: key `weight`"),
        ("q = 'x'\nweight = '1 +'", "line 2: key `weight`"),
        ("left = 0\nq = [['x', 'c'], ['c', 1]]", "line 2: key `q`"),
        ("q = 'x'\nbc = [[0, 0]]", "line 2: key `bc`"),
        ("q = 'x'\nbc_right = 'neumann'", "line 2: key `bc_right`"),
        ("q = 'x'\nbase = -1", "line 2: key `base`"),
        ("# nothing", "states no problem"),
    ] {
        let message = with_file(text, "matrix --lambda i").exits(2).stderr;
        assert!(message.contains(words) && message.contains("a.toml"), "{text}\n{message}");
    }
}
