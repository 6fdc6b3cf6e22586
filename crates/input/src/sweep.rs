//! Equally spaced points, both ends included.

use dashu_int::IBig;
use dashu_int::ops::UnsignedAbs;

/// The most points in a sweep. Indices stay exact in a double, with room to spare.
pub const MAX_POINTS: u64 = 1_000_000_000_000;

/// `count` equally spaced real numbers.
#[derive(Clone, Debug)]
pub struct Spacing {
    ends: [f64; 2],
    decimals: [String; 2],
    steps: u64,
}

impl Spacing {
    /// The spacing of the real (`part` 0) or imaginary (`part` 1) parts between two numbers.
    pub fn new(from: &crate::Number, to: &crate::Number, part: usize, count: u64) -> Self {
        Self {
            ends: [from, to].map(|end| [end.value().re, end.value().im][part]),
            decimals: [from, to].map(|end| end.decimals()[part].clone()),
            steps: count.saturating_sub(1),
        }
    }

    /// Point `index` in double precision.
    ///
    /// The weighted mean rounds once where the ends are integers, so 0 to 1 passes through 0.3 and
    /// not 0.30000000000000004.
    #[inline]
    pub fn at(&self, index: u64) -> f64 {
        let [from, to] = self.ends;
        if index == 0 || from == to {
            return from;
        }
        if index == self.steps {
            return to;
        }
        // The signed conversion is one instruction, and `MAX_POINTS` fits it.
        let (index, steps) = (index as i64 as f64, self.steps as i64 as f64);
        (from * (steps - index) + to * index) / steps
    }

    /// Whether doubles stand for both ends.
    pub fn has_doubles(&self) -> bool {
        self.decimals.iter().all(|end| crate::is_shortest(end))
    }

    /// Point `index` in decimal. The ends are as typed. The inner points have `digits` digits or more, or
    /// without `digits` are the doubles as they print, unless those cannot tell such ends apart.
    pub fn text_at(&self, index: u64, digits: Option<u32>) -> String {
        let [from, to] = self.ends;
        let is_crowded = (to - from).abs() <= 1e-13 * to.abs() * self.steps as f64 && !self.has_doubles();
        match digits {
            None if index != 0 && index != self.steps && !is_crowded => format!("{:e}", self.at(index)),
            _ => self.decimal_at(index, digits.unwrap_or(3)),
        }
    }

    /// Point `index` in decimal, exact where it terminates and otherwise cut after `digits` digits or more.
    pub fn decimal_at(&self, index: u64, digits: u32) -> String {
        if index == 0 || index == self.steps {
            return self.decimals[usize::from(index != 0)].clone();
        }
        let [(from, from_exponent), (to, to_exponent)] = self.decimals.each_ref().map(|text| scaled(text));
        let exponent = from_exponent.min(to_exponent) - i64::from(digits + self.steps.ilog10() + 1);
        let power = |own: i64| IBig::from(10).pow((own - exponent) as usize);
        let sum = from * power(from_exponent) * (self.steps - index) + to * power(to_exponent) * index;
        written(&(sum / self.steps), exponent)
    }
}

/// A decimal of [`crate::Number::decimals`] as an integer and its power of ten.
fn scaled(decimal: &str) -> (IBig, i64) {
    let (mantissa, exponent) = decimal.split_once('e').unwrap_or((decimal, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let integer = format!("{whole}{fraction}").parse().unwrap_or_default();
    (integer, exponent.parse::<i64>().unwrap_or_default() - fraction.len() as i64)
}

fn written(integer: &IBig, exponent: i64) -> String {
    let all = integer.unsigned_abs().to_string();
    let digits = all.trim_end_matches('0');
    if digits.is_empty() {
        return "0".into();
    }
    let sign = if *integer < IBig::ZERO { "-" } else { "" };
    let point = all.len() as i64 + exponent;
    match usize::try_from(point) {
        Ok(0) => format!("{sign}0.{digits}"),
        Ok(point) if point < digits.len() => format!("{sign}{}.{}", &digits[..point], &digits[point..]),
        Ok(point) => format!("{sign}{digits:0<point$}"),
        Err(_) => format!("{sign}0.{}{digits}", "0".repeat(point.unsigned_abs() as usize)),
    }
}
