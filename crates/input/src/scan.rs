//! The values of a parameter in a scan, typed as `a:b:N`.

use titchmarsh_formula::{Formula, Point};
use titchmarsh_numbers::{Real, Wide};

use crate::{MAX_POINTS, Number, Spacing};

/// An end that is a formula is shown with this many digits more than were asked for, or than a double has.
const GUARD_DIGITS: u32 = 3;

/// N equally spaced values, both ends included.
#[derive(Clone, Debug)]
pub struct Scan {
    /// N.
    pub count: u64,
    typed: [String; 2],
    spacing: Spacing,
    digits: Option<u32>,
}

/// A number, or the value of a constant formula such as `pi/2`.
fn end(text: &str, digits: Option<u32>) -> Result<Number, String> {
    let constant = || {
        let point = Formula::parse(text).and_then(|formula| Point::constant(formula.bind(&[])?)).ok()?;
        match digits {
            Some(digits) => {
                point.value::<Wide<18>>().ok()?.to_decimal((digits.min(320) + GUARD_DIGITS) as usize)
            }
            None => format!("{:e}", point.x),
        }
        .parse()
        .ok()
    };
    let number = text.parse::<Number>().ok().or_else(constant).filter(|number| number.value().im == 0.0);
    number.ok_or_else(|| format!("the end {text:?} is no real number or constant formula"))
}

impl Scan {
    /// The scan that the value of a parameter stands for, if it is none of a formula. Inner values have `digits` digits.
    pub fn parse(text: &str, digits: Option<u32>) -> Result<Option<Self>, String> {
        if !text.contains(':') || Formula::parse(text).is_ok() {
            return Ok(None);
        }
        let [from, to, count] = text.split(':').map(str::trim).collect::<Vec<_>>()[..] else {
            return Err("write a scan as start:end:values, such as 0:20:21".into());
        };
        let count = match count.replace('_', "").parse::<f64>() {
            Ok(count) if count > MAX_POINTS as f64 => {
                return Err(format!("the limit is {MAX_POINTS:e} values"));
            }
            Ok(count) if count >= 1.0 && count.fract() == 0.0 => count as u64,
            _ => return Err("the number of values comes last, and must be a whole number, 1 or more".into()),
        };
        let ends = [end(from, digits)?, end(to, digits)?];
        if count == 1 && ends[0].decimals() != ends[1].decimals() {
            return Err("one value cannot include both ends".into());
        }
        let spacing = Spacing::new(&ends[0], &ends[1], 0, count);
        // Any notation of a number serves, and a formula stays exact.
        let typed =
            [from, to].map(|text| text.parse().map_or(text.into(), |own: Number| own.decimals()[0].clone()));
        Ok(Some(Self { count, typed, spacing, digits: digits.map(|digits| digits.min(320) + GUARD_DIGITS) }))
    }

    /// Value `index` as the text of a formula, and as a decimal number.
    pub fn at(&self, index: u64) -> [String; 2] {
        let decimal = self.spacing.text_at(index, self.digits);
        let is_end = index == 0 || index + 1 == self.count;
        [if is_end { self.typed[usize::from(index > 0)].clone() } else { decimal.clone() }, decimal]
    }
}

#[test]
fn ends_are_exact_and_inner_values_are_as_they_print() {
    let scan = |text, digits| Scan::parse(text, digits).expect("a scan").expect("a scan");
    assert_eq!(scan("0:1:11", None).at(3), ["3e-1", "3e-1"]);
    assert_eq!(scan("0 : pi : 3", None).at(2)[0], "pi");
    assert!(scan("0:pi:3", Some(30)).at(1)[0].starts_with("1.57079632679489661923132169163"));
    assert!(Scan::parse("4/3", None).is_ok_and(|scan| scan.is_none()));
    assert!(
        ["0:1", "0:1:0", "0:1:1", "0:1:0.1", "0:x:3", "0:i:3"]
            .iter()
            .all(|text| Scan::parse(text, None).is_err())
    );
}
