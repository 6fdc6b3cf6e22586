//! Text to tokens, with the spellings that people paste from papers and other programs.

use std::ops::Range;
use std::sync::Arc;

use crate::error::FormulaError;
use crate::scope::Scope;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Token {
    Number(Arc<str>),
    Name(Arc<str>),
    /// A name after a backslash or a module, as in `\sin` or `np.pi`, which no parameter can have.
    Builtin(Arc<str>),
    /// A run of superscripts, as in `x⁻²`: whether it has a minus sign, and its digits.
    Superscript(bool, Arc<str>),
    /// One of `+ - * / ^ , < > ≤ ≥ √ | = : ? @ →`, a bracket, `∧` or `∨`. LaTeX's left and right bars are `⟨ ⟩`.
    Sign(char),
    End,
}

pub(crate) type Tokens = Vec<(Token, Range<usize>)>;

const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
const FRACTIONS: [(char, &str, &str); 6] =
    [('½', "1", "2"), ('⅓', "1", "3"), ('⅔', "2", "3"), ('¼', "1", "4"), ('¾', "3", "4"), ('⅛', "1", "8")];
const MODULES: [&str; 15] = [
    "np", "numpy", "math", "Math", "cmath", "sp", "scipy", "special", "sym", "sympy", "mp", "mpmath", "jnp",
    "torch", "std",
];

/// Signs of more than one character, each before those that it starts with.
#[rustfmt::skip]
const LONG_SIGNS: [(&str, char); 25] = [
    ("**", '^'), ("<=", '≤'), (">=", '≥'), (".^", '^'), (".*", '*'), ("./", '/'), (":=", '='), ("->", '→'),
    ("=>", '→'), ("&&", '∧'), (".and.", '∧'), (".or.", '∨'), (".lt.", '<'), (".le.", '≤'), (".gt.", '>'),
    (".ge.", '≥'), ("\\left|", '⟨'), ("\\right|", '⟩'), ("\\{", '('), ("\\}", ')'), ("\\lvert", '⟨'),
    ("\\rvert", '⟩'), ("\\left\\vert", '⟨'), ("\\right\\vert", '⟩'), ("\\vert", '|'),
];

/// LaTeX's commands that change only the look.
const LAYOUT: [&str; 16] = [
    "left",
    "right",
    "big",
    "bigl",
    "bigr",
    "Big",
    "Bigl",
    "Bigr",
    "bigg",
    "biggl",
    "biggr",
    "Bigg",
    "quad",
    "qquad",
    "displaystyle",
    "textstyle",
];

/// A token, or none for what only spaces the text, and its length in bytes.
type Read = (Option<Token>, usize);

pub(crate) fn tokens(text: &Arc<str>, scope: &mut Scope) -> Result<Tokens, FormulaError> {
    // A statement may end in a semicolon, and LaTeX may stand between its delimiters.
    let mut end = text.trim_end_matches(|c: char| c.is_whitespace() || c == ';' || c == '$').len();
    let mut start = run(&text[..end], |c| c.is_whitespace() || c == '$');
    let is_enclosed =
        |(open, close)| text[start..end].strip_prefix(open).is_some_and(|rest| rest.ends_with(close));
    if [("\\(", "\\)"), ("\\[", "\\]")].into_iter().any(is_enclosed) {
        (start, end) = (start + 2, end - 2);
    }
    let (mut found, compares) = (Tokens::new(), text.contains(['<', '>', '≤', '≥']));
    while let Some(first) = text[start..end].chars().next() {
        let (rest, here) = (&text[start..end], start..start + first.len_utf8());
        if let Some((_, above, below)) = FRACTIONS.iter().find(|fraction| fraction.0 == first) {
            if matches!(found.last(), Some((Token::Number(_), _))) {
                return Err(FormulaError::new(text, here, "is this a sum or a product? Add + or *"));
            }
            let [above, below] = [above, below].map(|&digit| Token::Number(digit.into()));
            let parts = [Token::Sign('('), above, Token::Sign('/'), below, Token::Sign(')')];
            found.extend(parts.map(|token| (token, here.clone())));
            start = here.end;
            continue;
        }
        if let Some((parts, length)) = raised_variable(rest, scope) {
            found.extend(parts.into_iter().map(|token| (token, start..start + length)));
            start += length;
            continue;
        }
        let read = match rest.starts_with("||") && compares && !text.replace("||", "").contains('|') {
            true => Some((Some(Token::Sign('∨')), 2)),
            false => next(rest, first, scope),
        };
        let Some((token, length)) = read else {
            let hint = match first {
                '!' | '≠' => ": there is no factorial, and a condition compares with <, <=, > or >=",
                '\'' | '′' => ": write the derivative out",
                '\\' if text.contains("{cases}") => ": write cases as if(x < 1, a, b)",
                '%' => ": there is no remainder",
                '#' => ": write x for the variable",
                _ => "",
            };
            return Err(FormulaError::new(text, here, format!("unexpected character {first:?}{hint}")));
        };
        found.extend(token.map(|token| (token, start..start + length)));
        start += length;
    }
    found.push((Token::End, text.len()..text.len()));
    Ok(found)
}

fn starts_with(text: &str, spelling: &str) -> bool {
    text.get(..spelling.len()).is_some_and(|start| start.eq_ignore_ascii_case(spelling))
}

fn next(rest: &str, first: char, scope: &mut Scope) -> Option<Read> {
    if let Some((spelling, sign)) = LONG_SIGNS.iter().find(|long| starts_with(rest, long.0)) {
        return Some((Some(Token::Sign(*sign)), spelling.len()));
    }
    let token = match first {
        _ if first.is_whitespace() || "\u{200b}\u{2061}\u{2062}\u{feff}".contains(first) => {
            return Some((None, first.len_utf8()));
        }
        _ if "+-*/^()[]{},<>≤≥√|=:?@→∧∨".contains(first) => Token::Sign(first),
        '−' | '–' | '—' | '‐' | '‑' => Token::Sign('-'),
        '×' | '·' | '⋅' | '∗' | '∙' => Token::Sign('*'),
        '÷' | '∕' | '⁄' => Token::Sign('/'),
        '⩽' => Token::Sign('≤'),
        '⩾' => Token::Sign('≥'),
        '&' => Token::Sign('∧'),
        '∣' => Token::Sign('|'),
        'π' => Token::Name("pi".into()),
        '\\' => return command(rest),
        '0'..='9' | '.' => return number(rest, scope),
        _ if first == '⁻' || SUPERSCRIPTS.contains(&first) => return superscript(rest),
        _ if first.is_alphabetic() || first == '_' => return Some(name(rest, scope)),
        _ => return None,
    };
    Some((Some(token), first.len_utf8()))
}

fn run(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}

fn word(text: &str) -> &str {
    let belongs = |c: char| (c.is_alphabetic() && c != 'π') || matches!(c, '0'..='9' | '_' | '₀'..='₉');
    &text[..run(text, belongs)]
}

/// The word in braces at the start of a text, and the length of it all. It may be set upright, as in `{\rm eff}`.
fn braced(text: &str) -> Option<(&str, usize)> {
    if let Some(rest) = ["{\\text{", "{\\mathrm{"].into_iter().find_map(|font| text.strip_prefix(font)) {
        let inside = word(rest);
        return rest[inside.len()..]
            .starts_with("}}")
            .then_some((inside, text.len() - rest.len() + inside.len() + 2));
    }
    let rest = text.strip_prefix("{\\rm ").or(text.strip_prefix('{'))?;
    let inside = word(rest);
    (!inside.is_empty() && rest[inside.len()..].starts_with('}'))
        .then_some((inside, text.len() - rest.len() + inside.len() + 1))
}

/// The letter that a mathematical italic stands for, as in text that is copied from a PDF.
fn upright(letter: char) -> char {
    match letter {
        '𝐴'..='𝑍' => char::from(b'A' + (letter as u32 - '𝐴' as u32) as u8),
        '𝑎'..='𝑧' => char::from(b'a' + (letter as u32 - '𝑎' as u32) as u8),
        'ℯ' | 'ⅇ' => 'e',
        _ => letter,
    }
}

fn name(rest: &str, scope: &mut Scope) -> Read {
    let mut last = word(rest);
    if let Some(base) = last.strip_suffix('ˣ').filter(|base| !base.is_empty() && !scope.is_set(last)) {
        last = base;
    }
    let mut length = last.len();
    while MODULES.contains(&last)
        && let Some(member) = rest[length..].strip_prefix('.').or(rest[length..].strip_prefix("::"))
        && member.starts_with(|c: char| c.is_ascii_alphabetic())
    {
        last = word(member);
        length = rest.len() - member.len() + last.len();
    }
    let token = match braced(&rest[length..]) {
        _ if length > last.len() => Token::Builtin(last.into()),
        Some((index, more)) if last.ends_with('_') => {
            length += more;
            Token::Name(format!("{last}{index}").into())
        }
        _ if last.chars().any(|c| upright(c) != c) && !scope.is_set(last) => {
            Token::Name(last.chars().map(upright).collect::<String>().into())
        }
        _ if last == "and" && !scope.is_set(last) => Token::Sign('∧'),
        _ if last == "or" && !scope.is_set(last) => Token::Sign('∨'),
        _ => Token::Name(last.into()),
    };
    (Some(token), length)
}

/// What follows a backslash.
fn command(rest: &str) -> Option<Read> {
    if rest.starts_with("\\[Pi]") {
        return Some((Some(Token::Builtin("pi".into())), 5));
    }
    let mut length = 1 + run(&rest[1..], |c| c.is_ascii_alphabetic());
    let sign = |sign: char| Some((Some(Token::Sign(sign)), length));
    let mut name = match &rest[1..length] {
        "" => return rest[1..].starts_with([',', ';', ':', '!', ' ']).then_some((None, 2)),
        layout if LAYOUT.contains(&layout) => return Some((None, length)),
        "cdot" | "times" | "ast" => return sign('*'),
        "div" => return sign('/'),
        "le" | "leq" | "leqslant" => return sign('≤'),
        "ge" | "geq" | "geqslant" => return sign('≥'),
        "lt" => return sign('<'),
        "gt" => return sign('>'),
        "mathrm" | "operatorname" | "text" | "mathit" | "textrm" => {
            let (inside, more) = braced(&rest[length..])?;
            length += more;
            inside.to_string()
        }
        "infty" => "inf".into(),
        other => other.into(),
    };
    if let Some(after) = rest[length..].strip_prefix('_') {
        let single = after.get(..1).filter(|first| *first == word(first)).map(|first| (first, 1));
        let (index, more) = braced(after).or(single)?;
        name = format!("{name}_{index}");
        length += 1 + more;
    }
    Some((Some(Token::Builtin(name.into())), length))
}

fn number(rest: &str, scope: &mut Scope) -> Option<Read> {
    let digits = |from: usize| run(&rest[from..], |c| c.is_ascii_digit());
    let whole = digits(0);
    let has_point = rest[whole..].starts_with('.')
        && !LONG_SIGNS.iter().any(|long| long.0.len() > 3 && starts_with(&rest[whole..], long.0));
    let fraction = if has_point { 1 + digits(whole + 1) } else { 0 };
    if whole == 0 && fraction <= 1 {
        return None;
    }
    let mut length = whole + fraction;
    let mut literal =
        format!("{}{}", if whole == 0 { "0" } else { "" }, rest[..length].trim_end_matches('.'));
    // Mathematica marks the precision with a backquote, and writes *^ for the exponent. Fortran writes D.
    if rest[length..].starts_with('`') {
        length += run(&rest[length..], |c| matches!(c, '`' | '.' | '0'..='9'));
    }
    if let Some(mark) = ["e", "d", "*^"].into_iter().find(|mark| starts_with(&rest[length..], mark)) {
        let sign = rest[length + mark.len()..].chars().next().filter(|c| "+-−".contains(*c));
        let from = length + mark.len() + sign.map_or(0, char::len_utf8);
        let (end, name) = (from + digits(from), word(&rest[length..]));
        let is_fortran = mark == "d" && end > from && length + name.len() <= end;
        let is_exponent = if mark == "d" { is_fortran && !scope.is_set(name) } else { end > from };
        if is_fortran && !is_exponent && sign.is_some() && has_point {
            let (factor, all) = (&rest[..length], &rest[..end]);
            scope.note(format!("{all} was read as {factor}*{}, since {name} is set", &rest[length..end]));
        }
        if mark == "e" && !is_exponent && sign.is_some() && name == "e" && !scope.is_set("e") {
            let (factor, sign, term) = (&rest[..length], &rest[length + 1..from], word(&rest[from..]));
            let term = if term.is_empty() { "…" } else { term };
            scope.note(format!(
                "{factor}e{sign}{term} was read as {factor}*e {sign} {term}, with e = 2.718…; \
                 for the exponential, write {factor}*exp({sign}{term})"
            ));
        }
        if is_exponent {
            literal += if matches!(sign, Some('-' | '−')) { "e-" } else { "e" };
            literal += &rest[from..end];
            if mark == "d" && !has_point && sign.is_some() {
                scope.note(format!(
                    "{} was read as the number {literal}, since {name} is not set",
                    &rest[..end]
                ));
            }
            length = end;
        }
    }
    // Fortran's kind, as in 1.5_dp.
    let kind = word(&rest[length..]);
    if ["_dp", "_wp", "_8", "_real64"].iter().any(|known| kind.eq_ignore_ascii_case(known))
        && !scope.is_set(kind)
    {
        length += kind.len();
    }
    Some((Some(Token::Number(literal.into())), length))
}

/// An exponent such as `⁻²ˣ` or `⁻ˣ²`, as ordinary tokens, and its length.
fn raised_variable(rest: &str, scope: &mut Scope) -> Option<(Vec<Token>, usize)> {
    let (before, length) = match superscript(rest) {
        Some((Some(Token::Superscript(negative, digits)), length)) => ((negative, Some(digits)), length),
        _ if rest.starts_with('⁻') => ((true, None), '⁻'.len_utf8()),
        _ => ((false, None), 0),
    };
    if word(&rest[length..]) != "ˣ" || scope.is_set("ˣ") {
        return None;
    }
    let length = length + 'ˣ'.len_utf8();
    let (power, more) = superscript(&rest[length..]).unwrap_or((None, 0));
    let inside = [
        before.0.then_some(Token::Sign('-')),
        before.1.map(Token::Number),
        Some(Token::Name("x".into())),
        power,
    ];
    let tokens = "^(".chars().map(Token::Sign).chain(inside.into_iter().flatten()).chain([Token::Sign(')')]);
    Some((tokens.collect(), length + more))
}

fn superscript(rest: &str) -> Option<Read> {
    let unsigned = rest.strip_prefix('⁻').unwrap_or(rest);
    let length = run(unsigned, |c| SUPERSCRIPTS.contains(&c));
    let digit = |c| SUPERSCRIPTS.iter().zip('0'..='9').find(|pair| *pair.0 == c).map(|pair| pair.1);
    let digits: String = unsigned[..length].chars().filter_map(digit).collect();
    let sign = rest.len() - unsigned.len();
    (length > 0).then(|| (Some(Token::Superscript(sign > 0, digits.into())), sign + length))
}
