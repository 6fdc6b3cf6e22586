//! Conditions, as arguments and as factors.

use super::parser::{Parsed, Parser, Restricted, closing};
use crate::builtin::Builder;
use crate::condition::Condition;
use crate::token::Token;
use crate::tree::{Binary, Op};

impl Parser<'_> {
    /// A sum, or a choice as in `c ? a : b` or `a if c else b`. A condition may only stand in brackets.
    pub(super) fn value(&mut self) -> Parsed {
        let start = self.here();
        let (node, is_bare) = self.expression()?;
        if is_bare {
            let message = "a comparison belongs in brackets, as in (x < 1)*a, or in if(x < 1, a, b)";
            let mut signs = self.tokens.iter().filter(|token| token.1.start >= start);
            let sign = signs.find(|token| matches!(token.0, Token::Sign('<' | '>' | '≤' | '≥')));
            return Err(self.formula.fault(sign.map_or(self.span(), |token| token.1.clone()), message));
        }
        Ok(node)
    }

    /// The node, and whether it is a comparison without brackets.
    pub(super) fn expression(&mut self) -> Parsed<(usize, bool)> {
        let start = self.here();
        let first = self.sum()?;
        let (condition, holds) = if self.inline_choice_follows() {
            self.next += 1;
            let condition = self.condition()?;
            if !self.is_word("else") {
                return Err(self.unexpected("expected else here"));
            }
            self.next += 1;
            (condition, first)
        } else if matches!(self.peek(), Token::Sign('<' | '>' | '≤' | '≥' | '∧' | '∨' | '?')) {
            let is_bare = self.as_condition(first).is_none();
            let condition = self.condition_from(first, start)?;
            if !self.eat('?') {
                return Ok((self.restrict(condition, None, start), is_bare));
            }
            let holds = self.deeper(Self::value)?;
            self.expect(':')?;
            (condition, holds)
        } else {
            return Ok((first, false));
        };
        let fails = self.deeper(Self::value)?;
        Ok((condition.choose(&mut self.since(start), holds, fails), false))
    }

    pub(super) fn is_word(&mut self, word: &str) -> bool {
        matches!(self.peek(), Token::Name(name) if **name == *word)
            && (word == "if" || !self.scope.is_set(word))
    }

    /// Whether this `if` is Python's, with an `else` before the brackets close.
    pub(super) fn inline_choice_follows(&mut self) -> bool {
        let mut depth = 0;
        let mut same_level = self.tokens[self.next..].iter().map_while(|(token, _)| {
            depth += i32::from(closing(token).is_some())
                - i32::from(matches!(token, Token::Sign(')' | ']' | '}')));
            (depth >= 0).then_some(depth == 0 && matches!(token, Token::Name(name) if &**name == "else"))
        });
        matches!(self.peek(), Token::Name(name) if &**name == "if")
            && same_level.any(|is_else| is_else)
            && !self.scope.is_set("else")
    }

    /// Turns NumPy's `|` between two conditions into "or", and says whether it is one.
    pub(super) fn eat_or(&mut self, left: usize) -> bool {
        let found = !self.bars.are_open
            && [self.peek(), self.ahead(1)] == [&Token::Sign('|'), &Token::Sign('(')]
            && self.as_condition(left).is_some();
        if found {
            self.tokens[self.next].0 = Token::Sign('∨');
        }
        found
    }

    pub(super) fn as_condition(&self, node: usize) -> Option<Condition> {
        let alone = self.restricted.iter().find(|known| known.node == node && known.factors.is_none());
        alone.map(|known| known.condition.clone())
    }

    pub(super) fn restrict(&mut self, condition: Condition, factors: Option<usize>, start: usize) -> usize {
        let mut builder = self.since(start);
        let (holds, zero) = (factors.unwrap_or_else(|| builder.number("1")), builder.number("0"));
        let node = condition.choose(&mut builder, holds, zero);
        self.restricted.push(Restricted { node, condition, factors });
        node
    }

    fn condition(&mut self) -> Parsed<Condition> {
        if self.is_word("True") {
            self.next += 1;
            return Ok(Condition::All(Vec::new()));
        }
        let start = self.here();
        let first = self.sum()?;
        self.condition_from(first, start)
    }

    /// Chains such as `1 < x <= 2`, joined by "and" and then by "or".
    fn condition_from(&mut self, mut left: usize, start: usize) -> Parsed<Condition> {
        let (mut any, mut all) = (Vec::new(), Vec::new());
        loop {
            let count = all.len();
            while let Token::Sign(sign @ ('<' | '>' | '≤' | '≥')) = *self.peek() {
                self.next += 1;
                let right = self.sum()?;
                // a ≤ b is "not b − a < 0", and a ≥ b is "not a − b < 0".
                let (a, b) = if matches!(sign, '<' | '≥') { (left, right) } else { (right, left) };
                let node = self.push(Op::Binary(Binary::Sub, a, b), start);
                all.push(Condition::Sign { node, negative: matches!(sign, '<' | '>') });
                left = right;
            }
            if all.len() == count {
                let missing = || self.unexpected("expected a comparison here, as in if(x < 1, a, b)");
                all.push(self.as_condition(left).ok_or_else(missing)?);
            }
            if !self.eat('∧') {
                any.push(Condition::All(std::mem::take(&mut all)));
                if !self.eat('∨') {
                    return Ok(Condition::Any(any));
                }
            }
            left = self.sum()?;
        }
    }

    /// A product or a quotient. A condition among the factors goes to the outside, so that `(x < 1)*sqrt(1 - x)`
    /// is defined everywhere.
    pub(super) fn multiply(&mut self, op: Binary, left: usize, right: usize, start: usize) -> usize {
        let find = |node: usize| self.restricted.iter().find(|known| known.node == node).cloned();
        let sides = [find(left), find(right).filter(|_| op == Binary::Mul)];
        if sides.iter().all(Option::is_none) {
            return self.push(Op::Binary(op, left, right), start);
        }
        let [a, b] = [0, 1].map(|k| sides[k].as_ref().map_or(Some([left, right][k]), |side| side.factors));
        let factors = match (a, b) {
            (a, None) => a,
            (None, b) if op == Binary::Mul => b,
            (a, Some(b)) => {
                let a = a.unwrap_or_else(|| self.since(start).number("1"));
                Some(self.push(Op::Binary(op, a, b), start))
            }
        };
        let parts = sides.into_iter().flatten().flat_map(|side| match side.condition {
            Condition::All(parts) => parts,
            other => vec![other],
        });
        self.restrict(Condition::All(parts.collect()), factors, start)
    }

    /// Splits off the last case of a function that is undefined where none holds.
    fn with_last_case(&self, mut cases: Vec<(usize, Condition)>) -> Parsed<(Vec<(usize, Condition)>, usize)> {
        match cases.pop() {
            Some((last, Condition::All(parts))) if parts.is_empty() => Ok((cases, last)),
            _ => Err(self.fault("the last condition must be True, so that there is a value everywhere")),
        }
    }

    /// The arguments of `if(c, a, b)`, Fortran's `merge(a, b, c)`, `Boole[c]`, `Which` or `Piecewise`.
    pub(super) fn cases(&mut self, function: &str, start: usize) -> Parsed {
        let value_and_comma =
            |this: &mut Self| this.value().and_then(|value| this.expect(',').map(|()| value));
        let pairs = |this: &mut Self| {
            let mut pairs = Vec::new();
            while pairs.is_empty() || this.eat(',') {
                pairs.push(this.bracketed(|this| Ok((value_and_comma(this)?, this.condition()?)))?);
            }
            Ok(pairs)
        };
        let (cases, otherwise) = match function {
            "which" => {
                let mut cases = Vec::new();
                while cases.is_empty() || self.eat(',') {
                    let condition = self.condition()?;
                    self.expect(',')?;
                    cases.push((self.value()?, condition));
                }
                self.with_last_case(cases)?
            }
            "if" => {
                let condition = self.condition()?;
                self.expect(',')?;
                (vec![(value_and_comma(self)?, condition)], self.value()?)
            }
            "merge" => {
                let (holds, fails) = (value_and_comma(self)?, value_and_comma(self)?);
                (vec![(holds, self.condition()?)], fails)
            }
            "boole" => return self.condition().map(|condition| self.restrict(condition, None, start)),
            // Mathematica's has a list of pairs, and then a default or zero.
            _ if *self.peek() == Token::Sign('{') => (
                self.bracketed(pairs)?,
                if self.eat(',') { self.value()? } else { self.since(start).number("0") },
            ),
            _ => pairs(self).and_then(|cases| self.with_last_case(cases))?,
        };
        let mut builder = Builder { span: start..self.span().end, formula: &mut self.formula };
        Ok(cases
            .iter()
            .rfold(otherwise, |fails, (holds, condition)| condition.choose(&mut builder, *holds, fails)))
    }
}
