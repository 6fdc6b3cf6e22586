//! Algorithm 6.1 on non-commuting words, with no assumption about the order n.

use crate::limits::{self, OutOfRange};
use crate::recurrence::{Ring, Step, diagonalize, remainders};

/// A matrix of section 4, with its step m.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Letter {
    /// Q^(−1/n) P_m′.
    Slope(u8),
    /// T_m. T_1 is zero, but the paper keeps it.
    T(u8),
    /// V_m.
    V(u8),
    /// P_m.
    P(u8),
    /// S_m.
    S(u8),
}

/// A product of letters, with a sign.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Word {
    /// The factors, from left to right.
    pub letters: Vec<Letter>,
    /// Whether the product is subtracted.
    pub negative: bool,
}

/// A sum of words. The algorithm never makes the same word twice, so there is nothing to collect.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sum(pub Vec<Word>);

impl Ring for Sum {
    fn plus(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }
    fn negated(mut self) -> Self {
        self.0.iter_mut().for_each(|word| word.negative ^= true);
        self
    }
    fn times(&self, other: &Self) -> Self {
        let product = |a: &Word, b: &Word| Word {
            letters: [&a.letters[..], &b.letters].concat(),
            negative: a.negative != b.negative,
        };
        Self(self.0.iter().flat_map(|a| other.0.iter().map(move |b| product(a, b))).collect())
    }
}

/// The output of Algorithm 6.1.
#[derive(Clone, Debug)]
pub struct Words {
    /// S_2 to S_M. The last is the dominant part of E_M.
    pub dominant: Vec<Sum>,
    /// F_1 to F_{M−1}, where E_M = Σ_m A_{M−1} ⋯ A_m F_m (I + P_{m+1}) ⋯ (I + P_{M−1}).
    pub remainders: Vec<Sum>,
}

fn single(letter: Letter) -> Sum {
    Sum(vec![Word { letters: vec![letter], negative: false }])
}

fn letters_of(m: u8) -> Step<Sum> {
    let [s, v, p, slope, t] =
        [Letter::S, Letter::V, Letter::P, Letter::Slope, Letter::T].map(|kind| single(kind(m)));
    Step { s, v, p, slope, t: Some(t) }
}

impl Words {
    /// Runs the algorithm with M = `terms`.
    pub fn new(terms: usize) -> Result<Self, OutOfRange> {
        limits::check_words(terms)?;
        let mut dominant = Vec::new();
        let steps = diagonalize(terms + 1, single(Letter::V(1)), |m, s| {
            dominant.extend((m > 1).then_some(s));
            letters_of(m as u8)
        });
        let mut remainders = remainders(&steps[..terms - 1]);
        dominant.iter_mut().chain(&mut remainders).for_each(|sum| sum.0.sort());
        Ok(Self { dominant, remainders })
    }

    /// The number of words in E_M.
    pub fn count(&self) -> usize {
        self.remainders.iter().map(|sum| sum.0.len()).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads `-P1.S2 +T1`, where `D` stands for a slope.
    fn sum(text: &str) -> Sum {
        let letter = |name: &str| {
            let kinds = [Letter::Slope, Letter::T, Letter::V, Letter::P, Letter::S];
            kinds["DTVPS".find(&name[..1]).unwrap()](name[1..].parse().unwrap())
        };
        let word = |word: &str| Word {
            letters: word[1..].split('.').map(letter).collect(),
            negative: word.starts_with('-'),
        };
        let mut words: Vec<_> = text.split_whitespace().map(word).collect();
        words.sort();
        Sum(words)
    }

    fn order(word: &Word) -> u8 {
        let order = |letter: &Letter| match *letter {
            Letter::Slope(m) => m + 1,
            Letter::T(m) => m + 2,
            Letter::V(m) | Letter::P(m) | Letter::S(m) => m,
        };
        word.letters.iter().map(order).sum()
    }

    #[test]
    fn the_dominant_terms_are_those_printed_in_section_6() {
        let s = Words::new(6).unwrap().dominant;
        assert_eq!(s[0], sum("-D1 +V1.P1"));
        assert_eq!(s[1], sum("-D2 +T1 -P1.S2"));
        assert_eq!(s[2], sum("-D3 +T2 -P1.T1 +V2.P2 +P1.P1.S2"));
        let s6 = "-D5 +T4 -P1.T1.P2 +P1.P1.S2.P2 +P2.P1.T1 -P2.V2.P2 -P2.P1.P1.S2 -P2.T2 \
                  -P1.P1.P1.T1 +P1.P1.P1.P1.S2 +V3.P3";
        assert_eq!(s[4], sum(s6));
    }

    #[test]
    fn e5_is_as_printed_but_for_two_subscripts() {
        let f = Words::new(5).unwrap().remainders;
        assert_eq!(f[0], sum("+P1.P1.T1 -P1.P1.P1.S2"));
        // The paper has P2.S2 for P2.S3, a word of order 4 that cannot belong to E_5.
        let second = "-P1.T1.P2 +P1.P1.S2.P2 -P1.S2.P2 +T1.P2 -P2.S3 +P2.P1.T1 -P2.P1.P1.S2 -P2.T2 -P2.V2.P2";
        assert_eq!(f[1], sum(second));
        // The paper has P3.S2 for P3.S4.
        assert_eq!(f[2], sum("+T3 -P3.S4 +V3.P3 -P1.T1.P3 +P1.P1.S2.P3 +V2.P2.P3 +T2.P3"));
        assert_eq!(f[3], sum("-D4 +T4 +V4.P4"));
    }

    #[test]
    fn every_word_is_distinct_and_has_its_order() {
        for terms in 2..=16 {
            let words = Words::new(terms).unwrap();
            for (s, m) in words.dominant.iter().zip(2..) {
                assert!(s.0.iter().all(|word| order(word) == m));
            }
            for f in &words.remainders {
                assert!(f.0.iter().all(|word| usize::from(order(word)) >= terms));
                assert!(f.0.windows(2).all(|pair| pair[0].letters != pair[1].letters));
            }
        }
    }
}
