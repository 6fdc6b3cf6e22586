//! One real or complex number, in the notations of numpy, Julia, MATLAB, Mathematica and Fortran.

use std::str::FromStr;

use num_complex::Complex64;

/// Room for two parts of several thousand digits each, past any precision the solver offers.
const MAX_LENGTH: usize = 10_000;

/// A finite complex number that remembers its decimal digits.
#[derive(Clone, Debug, PartialEq)]
pub struct Number {
    value: Complex64,
    /// `None` where the number came in binary, so that `value` is exact.
    typed: Option<[String; 2]>,
}

/// Why a text is not a [`Number`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NumberError {
    /// It is in no known notation.
    #[error("not a number; write it like 2, -1e4, i, 0.5+i or (1+2j)")]
    Syntax,
    /// It is NaN or infinite.
    #[error("not a finite number")]
    NotFinite,
    /// It overflows, or underflows to zero.
    #[error("outside the range of double precision, 1e-308 to 1e308")]
    Range,
    /// It is too long.
    #[error("longer than {MAX_LENGTH} characters")]
    Length,
}

impl Number {
    /// The number that equals a binary value exactly.
    pub fn from_binary(value: Complex64) -> Result<Self, NumberError> {
        if value.is_finite() { Ok(Self { value, typed: None }) } else { Err(NumberError::NotFinite) }
    }

    /// The nearest double-precision value.
    pub fn value(&self) -> Complex64 {
        self.value
    }

    /// The real and imaginary parts, exactly, each in the form `[-]digits[.digits][e[-]digits]`.
    pub fn decimals(&self) -> [String; 2] {
        self.typed.clone().unwrap_or_else(|| [expansion(self.value.re), expansion(self.value.im)])
    }

    /// Whether the double stands for this number: it came in binary, or is the shortest decimal of its double.
    pub fn is_double(&self) -> bool {
        self.typed.iter().flatten().all(|part| is_shortest(part))
    }

    /// `self + i imaginary`, if both are real.
    pub fn with_imaginary(self, imaginary: Self) -> Option<Self> {
        if self.value.im != 0.0 || imaginary.value.im != 0.0 {
            return None;
        }
        let value = Complex64::new(self.value.re, imaginary.value.re);
        let real_text = |number: Self| match number.typed {
            Some([re, _]) => re,
            None => expansion(number.value.re),
        };
        Some(Self { value, typed: Some([real_text(self), real_text(imaginary)]) })
    }
}

/// Whether a decimal has the digits with which its nearest double prints.
pub fn is_shortest(decimal: &str) -> bool {
    fn digits(text: &str) -> impl Iterator<Item = u8> {
        let mantissa = text.split('e').next().unwrap_or(text);
        mantissa.trim_matches(['-', '0', '.']).bytes().filter(|&byte| byte != b'.')
    }
    let value = decimal.parse().unwrap_or(f64::NAN);
    (value.is_normal() && digits(decimal).count() <= 15) || digits(decimal).eq(digits(&format!("{value:e}")))
}

/// Every digit of a double.
fn expansion(value: f64) -> String {
    /// No double has more significant decimal digits.
    const LONGEST: usize = 767;
    if value == 0.0 {
        return "0".into();
    }
    let text = format!("{value:.LONGEST$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let mantissa = mantissa.trim_end_matches('0').trim_end_matches('.');
    if exponent == "0" { mantissa.into() } else { format!("{mantissa}e{exponent}") }
}

impl FromStr for Number {
    type Err = NumberError;

    fn from_str(text: &str) -> Result<Self, NumberError> {
        if text.len() > MAX_LENGTH {
            return Err(NumberError::Length);
        }
        let plain;
        let text = if text.is_ascii() {
            text
        } else {
            plain = text.chars().map(plain_character).collect::<String>();
            &plain
        };
        // Julia's `im` alone is far more often the name of a column.
        let Some(parts) = parts(text.trim()).filter(|_| text.trim() != "im") else {
            let mut words = text.split(|c: char| !c.is_ascii_alphabetic());
            let special = ["nan", "nanj", "nani", "inf", "infj", "infi", "infinity", "indeterminate"];
            let named = words.any(|word| special.iter().any(|name| word.eq_ignore_ascii_case(name)));
            return Err(if named { NumberError::NotFinite } else { NumberError::Syntax });
        };
        let value = Complex64::new(nearest(&parts[0])?, nearest(&parts[1])?);
        Ok(Self { value, typed: Some(parts) })
    }
}

fn plain_character(character: char) -> char {
    match character {
        '−' | '–' | '‐' | '‑' => '-',
        'ⅈ' | '𝑖' => 'i',
        '×' | '·' => '*',
        other if other.is_whitespace() => ' ',
        other => other,
    }
}

fn nearest(decimal: &str) -> Result<f64, NumberError> {
    let value: f64 = decimal.parse().map_err(|_| NumberError::Syntax)?;
    if value.is_finite() && (value != 0.0 || decimal == "0") { Ok(value) } else { Err(NumberError::Range) }
}

/// The text inside one pair of brackets, with the type names that Python and Mathematica put before it.
fn bracketed(text: &str) -> Option<&str> {
    let names = ["np.complex128", "np.float64", "complex", "Complex"];
    let text = names.iter().find_map(|name| text.strip_prefix(name)).unwrap_or(text);
    [('(', ')'), ('[', ']'), ('{', '}')]
        .into_iter()
        .find_map(|(open, close)| text.strip_prefix(open)?.strip_suffix(close))
}

fn parts(text: &str) -> Option<[String; 2]> {
    let inner = bracketed(text);
    if let Some((re, im)) = inner.and_then(|inner| inner.split_once(',')) {
        return match (sum(re)?, sum(im)?) {
            ([Some(re), None], [Some(im), None]) => Some([re, im]),
            _ => None,
        };
    }
    Some(sum(inner.unwrap_or(text))?.map(|part| part.unwrap_or_else(|| "0".into())))
}

/// A real term, an imaginary term, or one of each in either order.
fn sum(text: &str) -> Option<[Option<String>; 2]> {
    let mut scanner = Scanner(text.trim());
    let mut parts = [None, None];
    loop {
        let first = parts == [None, None];
        let sign = scanner.sign();
        if sign.is_none() && !first {
            return None;
        }
        // Older numpy writes a negative imaginary part as `1+-2j`.
        let negative = sign == Some(true) || (sign == Some(false) && !first && scanner.eat("-"));
        let (digits, imaginary) = scanner.term()?;
        let signed = if negative && digits != "0" { format!("-{digits}") } else { digits };
        if parts[usize::from(imaginary)].replace(signed).is_some() {
            return None;
        }
        if scanner.0.is_empty() {
            return Some(parts);
        }
    }
}

struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    fn eat(&mut self, word: &str) -> bool {
        self.0.strip_prefix(word).map(|rest| self.0 = rest).is_some()
    }

    fn eat_spaced(&mut self, word: &str) -> bool {
        self.0.trim_start().strip_prefix(word).map(|rest| self.0 = rest.trim_start()).is_some()
    }

    /// Whether the sign is a minus, if there is one.
    fn sign(&mut self) -> Option<bool> {
        if self.eat_spaced("-") { Some(true) } else { self.eat_spaced("+").then_some(false) }
    }

    fn digits(&mut self) -> &'a str {
        let (digits, rest) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        self.0 = rest;
        digits
    }

    fn unit(&mut self) -> bool {
        ["im", "i", "j", "I", "J"].iter().any(|unit| self.eat_spaced(unit))
    }

    /// The digits of a term without its sign, and whether it is imaginary.
    fn term(&mut self) -> Option<(String, bool)> {
        if self.unit() {
            let scaled = self.eat_spaced("*") || self.0.starts_with(|c: char| c.is_ascii_digit() || c == '.');
            return Some((if scaled { self.decimal()? } else { "1".into() }, true));
        }
        let digits = self.decimal()?;
        let times = self.eat_spaced("*");
        let imaginary = self.unit();
        (imaginary || !times).then_some((digits, imaginary))
    }

    fn decimal(&mut self) -> Option<String> {
        let whole = self.digits();
        let fraction = if self.eat(".") { self.digits() } else { "" };
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        // Mathematica marks the precision after a backquote.
        if self.eat("`") {
            self.0 = self.0.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.' || c == '`');
        }
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        let mut text = String::with_capacity(whole.len() + fraction.len() + 8);
        text.push_str(if whole.is_empty() { "0" } else { whole });
        if !fraction.is_empty() {
            text.extend([".", fraction]);
        }
        if ["e", "E", "d", "D", "*^", "*10^"].iter().any(|mark| self.eat(mark)) {
            let sign = if !self.eat("+") && self.eat("-") { "-" } else { "" };
            let exponent = Some(self.digits()).filter(|digits| !digits.is_empty())?.trim_start_matches('0');
            if text != "0" && !exponent.is_empty() {
                text.extend(["e", sign, exponent]);
            }
        }
        Some(text)
    }
}
