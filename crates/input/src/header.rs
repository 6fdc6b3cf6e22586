//! Which columns hold λ, from their names.

/// The positions of λ among a row's fields.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Columns {
    /// All of λ, or its real part.
    pub first: usize,
    pub imaginary: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Whole,
    Real,
    Imaginary,
}

/// How surely a name speaks of λ. Our own output has `lambda_re` beside `m11_re`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    Other,
    Likely,
    Lambda,
}

fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lowercase = false;
    for character in name.chars() {
        if after_lowercase && character.is_uppercase() {
            spaced.push(' ');
        }
        after_lowercase = character.is_lowercase();
        spaced.extend(character.to_lowercase());
    }
    let spaced = spaced.replace("lambdas", "λ").replace("lambda", "λ").replace('λ', " λ ");
    let words = spaced.split(|c: char| !c.is_alphanumeric());
    words.filter(|word| !matches!(*word, "" | "part" | "of")).map(String::from).collect()
}

fn part(word: &str) -> Option<Part> {
    match word {
        "re" | "real" | "realpart" | "realteil" | "rez" | "zr" | "ℜ" => Some(Part::Real),
        "im" | "imz" | "zi" | "ℑ" => Some(Part::Imaginary),
        _ => word.starts_with("imag").then_some(Part::Imaginary).filter(|_| !word.starts_with("image")),
    }
}

fn meaning(name: &str) -> Option<(Part, Subject)> {
    let words = words(name);
    let rest: Vec<&str> = words.iter().map(String::as_str).filter(|word| part(word).is_none()).collect();
    let named = words.iter().find_map(|word| part(word));
    let subject = match rest[..] {
        ["λ" | "lam" | "lmbda"] => Subject::Lambda,
        ["λ", "r"] => return Some((Part::Real, Subject::Lambda)),
        ["λ", "i"] => return Some((Part::Imaginary, Subject::Lambda)),
        [] if named.is_some() => Subject::Likely,
        ["λ", ..] | ["z" | "l" | "e" | "energy"] => Subject::Likely,
        _ => return named.map(|part| (part, Subject::Other)),
    };
    Some((named.unwrap_or(Part::Whole), subject))
}

/// Whether a column only numbers the rows, as pandas' index does.
pub(crate) fn is_index(name: &str) -> bool {
    let name = name.to_lowercase();
    matches!(name.as_str(), "" | "index" | "idx" | "id" | "n" | "no" | "row" | "#")
        || name.starts_with("unnamed")
}

/// Whether any name speaks of λ or of a part of it.
pub(crate) fn names_lambda(names: &[&str]) -> bool {
    names.iter().any(|name| meaning(name).is_some())
}

/// Whether every name is λ, a part of it, or an index. Only then is a comment taken for a header.
pub(crate) fn names_only_lambda(names: &[&str]) -> bool {
    names_lambda(names) && names.iter().all(|name| meaning(name).is_some() || is_index(name))
}

/// The header that pandas writes for an index and unnamed columns.
pub(crate) fn is_pandas_default(names: &[&str]) -> bool {
    matches!(names, ["", "0"] | ["", "0", "1"])
}

/// Joins `Re λ` and `real part`, which splitting at spaces has cut in two.
pub(crate) fn join_words(words: &[&str]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for word in words {
        match names.last_mut() {
            Some(last)
                if meaning(last).is_some()
                    && !matches!(meaning(word), Some((Part::Real | Part::Imaginary, _))) =>
            {
                last.extend([" ", word]);
            }
            _ => names.push((*word).into()),
        }
    }
    names
}

/// The columns of λ, or why the names do not settle them.
pub(crate) fn columns(names: &[&str]) -> Result<Columns, &'static str> {
    let best = |wanted: Part| {
        let subjects =
            names.iter().map(|name| meaning(name).filter(|(part, _)| *part == wanted).map(|m| m.1));
        let subjects: Vec<_> = subjects.collect();
        let top = *subjects.iter().max()?;
        let at = subjects.iter().position(|subject| *subject == top)?;
        Some((top?, at, subjects.iter().filter(|subject| **subject == top).count() == 1))
    };
    let unique =
        |(_, at, alone): (Subject, usize, bool)| alone.then_some(at).ok_or("more than one column could be λ");
    let data: Vec<usize> = (0..names.len()).filter(|&at| !is_index(names[at])).collect();
    match (best(Part::Whole), best(Part::Real), best(Part::Imaginary)) {
        (whole, Some(re), Some(im)) if re.0 == im.0 && whole.is_none_or(|whole| whole.0 <= re.0) => {
            Ok(Columns { first: unique(re)?, imaginary: Some(unique(im)?) })
        }
        (Some(whole), None, Some(im)) if im.0 > Subject::Other => {
            Ok(Columns { first: unique(whole)?, imaginary: Some(unique(im)?) })
        }
        (Some(whole), ..) if whole.0 == Subject::Lambda => {
            Ok(Columns { first: unique(whole)?, imaginary: None })
        }
        (_, None, Some(_)) => Err("a column has the imaginary part and none has the real part"),
        _ => by_position(names, &data).ok_or("the names do not say which columns hold λ"),
    }
}

/// One column of data, `x` and `y`, or the numbered names that a program makes up (`V1`, `V2`).
fn by_position(names: &[&str], data: &[usize]) -> Option<Columns> {
    match *data {
        [] if names.len() == 1 => Some(Columns { first: 0, imaginary: None }),
        [first] => Some(Columns { first, imaginary: None }),
        [first, second] => {
            let [a, b] = [first, second].map(|at| names[at].to_lowercase());
            let numbered = |one: char, two: char| {
                a.strip_suffix(one).is_some_and(|stem| b.strip_suffix(two) == Some(stem))
            };
            if (a == "x" && b == "y") || numbered('0', '1') || numbered('1', '2') {
                Some(Columns { first, imaginary: Some(second) })
            } else {
                (a == "y" && b == "x").then_some(Columns { first: second, imaginary: Some(first) })
            }
        }
        _ => None,
    }
}
