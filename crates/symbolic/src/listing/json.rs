//! A listing for programs. Integers of any length are strings, so that readers keep them whole.

use super::contents::{Expansion, Kind, Listing};
use crate::bound::Bound;
use crate::entries::Coefficient;
use crate::exact::Exact;
use crate::monomial::Monomial;
use crate::words::{Letter, Sum, Word};

fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(","))
}

fn word(word: &Word) -> String {
    let letter = |letter: &Letter| match letter {
        Letter::Slope(m) => format!("\"rP'{m}\""),
        Letter::T(m) => format!("\"T{m}\""),
        Letter::V(m) => format!("\"V{m}\""),
        Letter::P(m) => format!("\"P{m}\""),
        Letter::S(m) => format!("\"S{m}\""),
    };
    let sign = if word.negative { -1 } else { 1 };
    format!(r#"{{"sign":{sign},"factors":{}}}"#, list(word.letters.iter().map(letter)))
}

fn sums(sums: &[Sum], first: usize) -> String {
    let sum = |(sum, m): (&Sum, usize)| format!(r#"{{"m":{m},"words":{}}}"#, list(sum.0.iter().map(word)));
    list(sums.iter().zip(first..).map(sum))
}

fn term((coefficient, monomial): (Coefficient, Monomial)) -> String {
    let mut powers = Vec::new();
    for (k, power) in monomial.factors() {
        powers.resize(k, 0);
        powers.push(power);
    }
    format!(
        r#"{{"numerator":{},"denominator":"{}","r":{},"p":{}}}"#,
        list(coefficient.numerator.iter().map(|c| format!("\"{c}\""))),
        coefficient.denominator,
        monomial.root_power(),
        list(powers.iter().map(usize::to_string)),
    )
}

fn expansion(expansion: &Expansion) -> String {
    let n = expansion.matrices.order;
    let matrix = |(kind, m, matrix): (Kind, usize, &Exact)| {
        let name = ["V", "S", "P", "rP'"][kind as usize];
        let row = |j| list((0..n).map(|k| list(expansion.field.entry(matrix, j, k).into_iter().map(term))));
        format!(r#"{{"name":"{name}","m":{m},"entries":{}}}"#, list((0..n).map(row)))
    };
    let Bound { tail, norm, decay, epsilon } = expansion.bound;
    let [norm, epsilon] =
        [norm, epsilon].map(|value| value.map_or("null".into(), |value| format!("{value:e}")));
    let (matrices, alpha, x) = (list(expansion.each().map(matrix)), tail.alpha, tail.match_point);
    let bound =
        format!(r#"{{"alpha":{alpha:?},"x":{x:?},"norm":{norm},"decay":{decay:?},"epsilon":{epsilon}}}"#);
    format!(r#","order":{n},"matrices":{matrices},"bound":{bound}"#)
}

pub(super) fn listing(listing: &Listing) -> String {
    let (s, f) = (sums(&listing.words.dominant, 2), sums(&listing.words.remainders, 1));
    let rest = listing.expansion.as_ref().map(expansion).unwrap_or_default();
    format!("{{\"terms\":{},\"s\":{s},\"f\":{f}{rest}}}\n", listing.terms)
}
