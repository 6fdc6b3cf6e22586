//! A listing for people, as text or as LaTeX.

use dashu_int::IBig;
use dashu_int::ops::UnsignedAbs;

use super::contents::{Expansion, Kind, Listing};
use crate::bound::Bound;
use crate::entries::Coefficient;
use crate::monomial::Monomial;
use crate::words::{Letter, Sum};

/// About so many characters of LaTeX source fill a line of a page.
const LATEX_LINE: usize = 130;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Notation {
    Text,
    Latex,
}

/// Whether a term is subtracted, and the term.
type Signed = (bool, String);

/// A bound in four digits, rounded up so that it stays one.
fn upwards(bound: f64) -> (f64, i32) {
    let exponent = bound.log10().floor() as i32;
    ((bound / 10f64.powi(exponent) * 1e3).ceil() / 1e3, exponent)
}

impl Notation {
    fn pick<T>(self, text: T, latex: T) -> T {
        if self == Self::Text { text } else { latex }
    }

    fn indexed(self, name: &str, m: impl Into<usize>) -> String {
        let m = m.into();
        self.pick(format!("{name}_{m}"), format!("{name}_{{{m}}}"))
    }

    fn power(self, base: String, exponent: usize) -> String {
        match self {
            _ if exponent == 1 => base,
            Self::Text => format!("{base}^{exponent}"),
            Self::Latex if base.contains(['\'', '^']) => format!("({base})^{{{exponent}}}"),
            Self::Latex => format!("{base}^{{{exponent}}}"),
        }
    }

    fn slope(self, m: impl Into<usize>) -> String {
        format!("r {}'", self.indexed("P", m))
    }

    fn words(self, sum: &Sum) -> Vec<Signed> {
        let run = |run: &[Letter]| {
            let letter = match run[0] {
                Letter::Slope(m) => self.slope(m),
                Letter::T(m) => self.indexed("T", m),
                Letter::V(m) => self.indexed("V", m),
                Letter::P(m) => self.indexed("P", m),
                Letter::S(m) => self.indexed("S", m),
            };
            self.power(letter, run.len())
        };
        let product =
            |letters: &[Letter]| letters.chunk_by(Letter::eq).map(run).collect::<Vec<_>>().join(" ");
        sum.0.iter().map(|word| (word.negative, product(&word.letters))).collect()
    }

    fn term(self, order: usize, (coefficient, monomial): &(Coefficient, Monomial)) -> Signed {
        let times = self.pick("*", " ");
        let root = if order == 4 { "i" } else { self.pick("w", "\\omega") };
        let parts = coefficient.numerator.iter().enumerate().filter(|(_, c)| !c.is_zero());
        let negative = parts.clone().next().is_some_and(|(_, c)| *c < IBig::ZERO);
        let part = |(l, c): (usize, &IBig)| {
            let size = (l == 0 || !c.unsigned_abs().is_one()).then(|| c.unsigned_abs().to_string());
            let factors: Vec<_> =
                size.into_iter().chain((l > 0).then(|| self.power(root.into(), l))).collect();
            ((*c < IBig::ZERO) != negative, factors.join(times))
        };
        let parts: Vec<Signed> = parts.map(part).collect();
        let bare = Self::Text.sum(&parts);
        let numerator = if parts.len() > 1 { format!("({bare})") } else { bare.clone() };
        let number = match &coefficient.denominator {
            one if one.is_one() => Some(numerator).filter(|numerator| numerator != "1"),
            below => Some(self.pick(format!("{numerator}/{below}"), format!("\\frac{{{bare}}}{{{below}}}"))),
        };
        let derivative = |k: usize| match (k, self) {
            (0, _) => "p".to_string(),
            (_, Self::Text) => format!("p{k}"),
            (1..=3, _) => format!("p{}", "'".repeat(k)),
            _ => format!("p^{{({k})}}"),
        };
        let r =
            Some(monomial.root_power()).filter(|&power| power > 0).map(|power| self.power("r".into(), power));
        let p = monomial.factors().map(|(k, power)| self.power(derivative(k), power));
        (negative, number.into_iter().chain(r).chain(p).collect::<Vec<_>>().join(times))
    }

    fn sum(self, terms: &[Signed]) -> String {
        let Some(((negative, first), rest)) = terms.split_first() else { return "0".into() };
        let (mut sum, mut line) = (format!("{}{first}", if *negative { "-" } else { "" }), 0);
        for (negative, term) in rest {
            if self == Self::Latex && sum.len() - line + term.len() > LATEX_LINE {
                sum += " \\\\\n  &\\quad {}";
                line = sum.len();
            }
            sum += if *negative { " - " } else { " + " };
            sum += term;
        }
        sum
    }

    fn display(self, equations: impl Iterator<Item = (String, String)>) -> String {
        let lines: Vec<_> = equations.map(|(left, right)| left + self.pick(" = ", " &= ") + &right).collect();
        match self {
            Self::Text => lines.join("\n") + "\n\n",
            Self::Latex => format!("\\begin{{align*}}\n{}\n\\end{{align*}}\n\n", lines.join(" \\\\\n")),
        }
    }

    pub fn listing(self, listing: &Listing) -> String {
        let (terms, words) = (listing.terms, &listing.words);
        let mut page = self.pick(
            format!(
                "Algorithm 6.1 with M = {terms}, where r = Q^(-1/n), A_m = (I + P_m)^(-1), \
                 V_m = S_m - dg S_m and T_1 = 0:\n\n"
            ),
            format!(
                "% This needs amsmath.\n\\allowdisplaybreaks\nAlgorithm 6.1 with $M = {terms}$, where \
                 $r = Q^{{-1/n}}$, $A_m = (I + P_m)^{{-1}}$, $V_m = S_m - \\operatorname{{dg}} S_m$ and $T_1 = 0$:\n"
            ),
        );
        let dominant = |(sum, m): (&Sum, usize)| (self.indexed("S", m), self.sum(&self.words(sum)));
        page += &self.display(words.dominant.iter().zip(2..).map(dominant));
        let error = |(sum, m): (&Sum, usize)| {
            let earlier = (m > 1).then(|| format!("{} (I + {})", self.indexed("E", m), self.indexed("P", m)));
            let all: Vec<_> = earlier.map(|term| (false, term)).into_iter().chain(self.words(sum)).collect();
            (self.indexed("E", m + 1), format!("{} ({})", self.indexed("A", m), self.sum(&all)))
        };
        page += &self.display(words.remainders.iter().zip(1..).map(error));
        if let Some(expansion) = &listing.expansion {
            page += &self.matrices(expansion);
            page += &self.bound(terms, expansion.bound);
        }
        page.truncate(page.trim_end().len());
        page + "\n"
    }

    fn matrices(self, expansion: &Expansion) -> String {
        let n = expansion.matrices.order;
        let root = self.pick(format!(", w = exp(2 pi i/{n})"), format!(", $\\omega = e^{{2\\pi i/{n}}}$"));
        let root = if matches!(n, 2 | 4) { "" } else { &root };
        let mut page = self.pick(
            format!("Algorithm 6.2 with n = {n}, where p = r'{root} and pk is the k-th derivative of p:\n\n"),
            format!("Algorithm 6.2 with $n = {n}${root} and $p = r'$:\n"),
        );
        for (kind, m, matrix) in expansion.each() {
            let name = match kind {
                Kind::Slope => self.slope(m),
                _ => self.indexed(["V", "S", "P"][kind as usize], m),
            };
            page += &self.display((0..n * n).map(|place| {
                let (j, k) = (place / n, place % n);
                let entry = expansion.field.entry(matrix, j, k);
                let terms: Vec<_> = entry.iter().map(|term| self.term(n, term)).collect();
                let place = format!("{},{}", j + 1, k + 1);
                (self.pick(format!("{name}[{place}]"), format!("({name})_{{{place}}}")), self.sum(&terms))
            }));
        }
        page
    }

    fn bound(self, terms: usize, Bound { tail, norm, decay, epsilon }: Bound) -> String {
        let (alpha, x, name) = (tail.alpha, tail.match_point, self.indexed("E", terms));
        let number = |bound: f64| {
            let (digits, exponent) = upwards(bound);
            self.pick(format!("{digits}e{exponent}"), format!("{digits} \\times 10^{{{exponent}}}"))
        };
        let heading = self.pick(
            format!("Algorithm 6.3 for Q = lambda + x^{alpha}, Re lambda >= -1 and x >= X = {x}:\n\n"),
            format!(
                "Algorithm 6.3 for $Q = \\lambda + x^{{{alpha}}}$, $\\operatorname{{Re}} \\lambda \\ge -1$ and \
                 $x \\ge X = {x}$:\n"
            ),
        );
        let norm =
            norm.map(number).map_or("There is no bound on the error term: raise X.\n".into(), |norm| {
                self.pick(
                    format!("||{name}(x)|| <= {norm} (X/x)^{decay}\n"),
                    format!("\\[ \\|{name}(x)\\| \\le {norm} (X/x)^{{{decay}}} \\]\n"),
                )
            });
        let epsilon = epsilon.map(number).map_or("There is no bound (3.15): raise X.".into(), |epsilon| {
            self.pick(format!("epsilon(X) <= {epsilon}"), format!("\\[ \\epsilon(X) \\le {epsilon} \\]"))
        });
        heading + &norm + &epsilon
    }
}
