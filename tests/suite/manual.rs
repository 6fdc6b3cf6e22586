//! Runs the commands that the README, the pages of docs/ and `--help` show.
//!
//! In a `console` block, each `$ command` must print what follows it, where `...` stands for anything. In an
//! `sh` block, each line that calls titchmarsh must succeed. With `UPDATE_MANUAL=1`, an output without `...`
//! is rewritten to what the command prints.

use std::fs;
use std::path::Path;

use crate::process::{Folder, run};

/// An error estimate may move this much with the processor's vector width.
const ERROR_FACTOR: f64 = 10.0;

/// Words, numbers without their sign, `...`, and single other characters.
fn tokens(text: &str) -> Vec<&str> {
    let (mut found, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let run = |belongs: fn(char) -> bool| rest.find(|c| !belongs(c)).unwrap_or(rest.len());
        let length = match first {
            _ if rest.starts_with("...") => 3,
            '0'..='9' => {
                let longest = run(|c| c.is_ascii_digit() || ".e-".contains(c));
                let is_number =
                    |end: &usize| !rest[..*end].ends_with('.') && rest[..*end].parse::<f64>().is_ok();
                (1..=longest).rfind(is_number).unwrap()
            }
            _ => run(char::is_alphabetic).max(first.len_utf8()),
        };
        found.push(&rest[..length]);
        rest = rest[length..].trim_start();
    }
    found
}

/// Whether two tokens are equal, or numbers that differ only as the results of two processors may.
fn agree(shown: &str, printed: &str) -> bool {
    let number = |text: &str| text.parse::<f64>().ok().filter(|number| number.is_finite());
    let (Some(a), Some(b)) = (number(shown), number(printed)) else { return shown == printed };
    let parts = [shown, printed].map(|text| text.split_once('e').unwrap_or((text, "0")));
    if parts.iter().all(|(digits, power)| digits.len() <= 3 && power.starts_with('-')) {
        return a <= ERROR_FACTOR * b && b <= ERROR_FACTOR * a;
    }
    let unit = |(digits, power): (&str, &str)| {
        let places = digits.split_once('.').map(|(_, places)| places.len() as i32);
        places.map_or(0.0, |places| 10f64.powi(power.parse::<i32>().unwrap() - places))
    };
    // Past the digits of a double, all but the last few are compared as text.
    let common = parts[0].0.len().min(parts[1].0.len());
    let same_start = common < 24 || shown[..common - 4] == printed[..common - 4];
    same_start && (a - b).abs() <= (2.0 * unit(parts[0]).max(unit(parts[1]))).max(1e-11 * a)
}

fn matches(shown: &[&str], printed: &[&str]) -> bool {
    let plain = shown.iter().position(|token| *token == "...").unwrap_or(shown.len());
    printed.len() >= plain
        && shown[..plain].iter().zip(printed).all(|(shown, printed)| agree(shown, printed))
        && match shown.get(plain + 1..) {
            Some(rest) => (plain..=printed.len()).any(|start| matches(rest, &printed[start..])),
            None => printed.len() == plain,
        }
}

/// A command and the lines after it.
fn split_command(text: &str) -> (&str, &str) {
    let end = text.match_indices('\n').map(|(at, _)| at).find(|&at| !text[..at].ends_with('\\'));
    end.map_or((text, ""), |end| (&text[..end], &text[end + 1..]))
}

fn script(command: &str) -> String {
    command.trim().replace("cargo run --release --", "titchmarsh")
}

fn check_calls(folder: &Folder, mut lines: &str) {
    while !lines.is_empty() {
        let command;
        (command, lines) = split_command(lines);
        // The user's own folders are not there.
        if script(command).starts_with("titchmarsh ") && !command.contains('~') {
            folder.shell(&script(command)).exits(0);
        }
    }
}

/// Checks a page in one folder, so that a command finds the files of those before it.
fn check_page(path: &Path) -> Vec<String> {
    let (folder, page) = (Folder::new(), fs::read_to_string(path).unwrap());
    let (mut faults, mut updated) = (Vec::new(), page.clone());
    for block in page.split("\n```").skip(1).step_by(2) {
        block.strip_prefix("sh\n").into_iter().for_each(|lines| check_calls(&folder, lines));
        for example in block.strip_prefix("console").into_iter().flat_map(|text| text.split("\n$ ").skip(1)) {
            let (command, shown) = split_command(example);
            let run = folder.shell(&script(command));
            let printed = run.stdout + &run.stderr;
            if std::env::var_os("UPDATE_MANUAL").is_some() && !shown.contains("...") {
                let new = format!("{command}\n{printed}");
                updated = updated.replace(&format!("$ {example}\n"), &format!("$ {}\n", new.trim_end()));
            } else if !matches(&tokens(shown), &tokens(&printed)) {
                faults
                    .push(format!("{}: $ {command}\nshows\n{shown}\nand prints\n{printed}", path.display()));
            }
        }
    }
    if updated != page {
        fs::write(path, updated).unwrap();
    }
    faults
}

#[test]
fn the_pages_show_what_the_commands_print() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files = [root, &root.join("docs")].map(|folder| fs::read_dir(folder).unwrap());
    let paths = files.into_iter().flatten().map(|entry| entry.unwrap().path());
    let pages = paths.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let faults: Vec<String> = pages.flat_map(|page| check_page(&page)).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_examples_of_the_help_run_and_the_reference_has_every_flag() {
    let reference = include_str!("../../docs/commands.md");
    let top = run("--help").exits(0).stdout;
    let listed = top.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let names =
        listed.filter(|line| !line.starts_with("   ")).flat_map(|line| line.split_whitespace().next());
    check_calls(&Folder::new(), &top);
    for name in names.filter(|name| *name != "help") {
        let help = run(&format!("{name} --help")).exits(0).stdout;
        check_calls(&Folder::new(), &help);
        let flags = help.lines().flat_map(|line| line.strip_prefix("      --")?.split_whitespace().next());
        for word in flags.map(|flag| format!("`--{flag}")).chain([format!("`{name}")]) {
            assert!(reference.contains(&word), "docs/commands.md lacks {word}` of {name}");
        }
    }
}

#[test]
fn a_page_may_differ_in_its_last_digits_and_nowhere_else() {
    let same = |shown, printed| matches(&tokens(shown), &tokens(printed));
    assert!(same("λ  0.1234  1.2e-13", "λ 0.12341 4.0e-13") && same("a ... 3", "a 1 2 3"));
    for (shown, printed) in
        [("0.1234", "0.1244"), ("-1.5", "1.5"), ("3", "4"), ("1e-13", "1e-9"), ("a", "a b")]
    {
        assert!(!same(shown, printed), "{shown} {printed}");
    }
}
