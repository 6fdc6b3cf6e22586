//! Sums, products, powers and fractions.

use super::parser::{Bars, Parsed, Parser, is_whole};
use crate::builtin;
use crate::token::Token;
use crate::tree::{Binary, Function, Op};

impl Parser<'_> {
    pub(super) fn sum(&mut self) -> Parsed {
        let start = self.here();
        let mut left = self.product()?;
        loop {
            let op = match self.peek() {
                Token::Sign('+') => Binary::Add,
                Token::Sign('-') => Binary::Sub,
                _ => return Ok(left),
            };
            self.next += 1;
            let right = self.product()?;
            left = self.push(Op::Binary(op, left, right), start);
        }
    }

    fn product(&mut self) -> Parsed {
        let start = self.here();
        let (mut left, mut op) = (self.signed()?, Binary::Mul);
        loop {
            op = if self.eat('*') {
                Binary::Mul
            } else if self.eat('/') {
                Binary::Div
            } else if self.eat_or(left) || !self.factor_follows() {
                return Ok(left);
            } else if op == Binary::Div {
                return Err(self.fault("is this factor above or below the line? Add * or brackets"));
            } else if self.bars.in_doubt && *self.peek() == Token::Sign('|') {
                return Err(self.fault("which bars belong together? Add * or write abs(…)"));
            } else {
                Binary::Mul
            };
            let right = self.signed()?;
            left = self.multiply(op, left, right, start);
        }
    }

    /// Whether a product without a sign goes on, as in `2x` or `(1+x)(2+x)`.
    pub(super) fn factor_follows(&mut self) -> bool {
        match self.peek() {
            Token::Name(_) => !self.inline_choice_follows() && !self.is_word("else"),
            Token::Sign('|') => !self.bars.are_open,
            token => matches!(token, Token::Builtin(_) | Token::Sign('(' | '[' | '{' | '⟨' | '√')),
        }
    }

    fn signed(&mut self) -> Parsed {
        self.deeper(|this| {
            let start = this.here();
            if this.eat('-') {
                let operand = this.signed()?;
                let Some(condition) = this.as_condition(operand) else {
                    return Ok(this.push(Op::Neg(operand), start));
                };
                let one = this.since(start).number("1");
                let factor = this.push(Op::Neg(one), start);
                Ok(this.restrict(condition, Some(factor), start))
            } else if this.eat('+') {
                this.signed()
            } else {
                this.power()
            }
        })
    }

    pub(super) fn superscript(&mut self, start: usize) -> Option<usize> {
        let Token::Superscript(negative, digits) = self.peek().clone() else { return None };
        self.next += 1;
        let size = self.push(Op::Number(digits), start);
        Some(if negative { self.push(Op::Neg(size), start) } else { size })
    }

    fn power(&mut self) -> Parsed {
        let start = self.here();
        let mut base = self.atom()?;
        let exponent = if let Some(exponent) = self.superscript(start) {
            exponent
        } else if self.eat('^') {
            let exponent = self.signed()?;
            let (last, span) = self.tokens[self.next - 1].clone();
            if matches!(last, Token::Number(_)) && span.end == self.here() && self.factor_follows() {
                // LaTeX raises one digit, as in `\omega^2x^2` or `x^2e^{-x}`.
                let text = self.formula.text();
                if !(span.len() == 1 && (text.contains('\\') || text.contains("^{"))) {
                    return Err(self.fault("is this factor in the exponent or not? Add * or brackets"));
                }
            }
            exponent
        } else {
            return Ok(base);
        };
        // Mathematica's E. Alone, or squared, it is more likely an energy that has not been set.
        let nodes = self.formula.nodes();
        if nodes[exponent].exact.is_none()
            && nodes[base].op == Op::Name("E".into())
            && !self.scope.is_set("E")
        {
            base = self.since(start).euler();
        }
        Ok(self.push(Op::Binary(Binary::Pow, base, exponent), start))
    }

    pub(super) fn atom(&mut self) -> Parsed {
        let start = self.here();
        match self.peek().clone() {
            Token::Number(literal) => {
                let is_zero =
                    literal.split('e').next().is_some_and(|s| s.bytes().all(|b| b"0.".contains(&b)));
                if !is_zero && !literal.parse().is_ok_and(|value: f64| (1e-300..=1e300).contains(&value)) {
                    return Err(self.fault("this number is outside the limits 1e-300 and 1e300"));
                }
                self.next += 1;
                Ok(self.push(Op::Number(if is_zero { "0".into() } else { literal }), start))
            }
            Token::Name(name) => self.named(name, false),
            Token::Builtin(name) if ["frac", "dfrac", "tfrac"].contains(&&*name) => self.fraction(),
            Token::Builtin(name) => self.named(name, true),
            Token::Sign('(' | '[' | '{') => self.bracketed(|this| Ok(this.expression()?.0)),
            Token::Sign(bar @ ('|' | '⟨')) => {
                self.next += 1;
                let outside =
                    std::mem::replace(&mut self.bars, Bars { are_open: bar == '|', in_doubt: false });
                let inside = self.sum()?;
                self.expect(if bar == '|' { bar } else { '⟩' })?;
                let could_open =
                    bar == '|' && !matches!(self.peek(), Token::Sign(sign) if !"([{√".contains(*sign));
                self.bars = Bars { in_doubt: outside.in_doubt || could_open, ..outside };
                self.apply("abs", &[inside], start)
            }
            Token::Sign('√') if *self.ahead(1) != Token::Sign('√') => {
                self.next += 1;
                let operand = self.atom()?;
                Ok(self.push(Op::Call(Function::Sqrt, operand), start))
            }
            Token::End => Err(self.fault("the formula ends where a number, a name or '(' should follow")),
            _ => Err(self.fault("expected a number, a name or '(' here")),
        }
    }

    /// An argument of a LaTeX command: a group, or else one digit, letter or command.
    pub(super) fn group(&mut self) -> Parsed {
        let span = self.span();
        match self.peek().clone() {
            Token::Sign('{') => self.bracketed(Self::value),
            Token::Number(digits) if is_whole(self.peek()) && digits.len() > 1 => {
                self.tokens[self.next] = (Token::Number(digits[1..].into()), span.start + 1..span.end);
                Ok(self.formula.push(Op::Number(digits[..1].into()), span.start..span.start + 1))
            }
            Token::Number(_) | Token::Name(_) if span.len() == 1 => self.symbol(false),
            Token::Builtin(name) if builtin::canonical(&name).is_none() && !name.ends_with("frac") => {
                self.symbol(true)
            }
            _ => Err(self.fault("expected '{' here")),
        }
    }

    fn fraction(&mut self) -> Parsed {
        let (span, follows_whole) = (self.span(), self.next > 0 && is_whole(&self.tokens[self.next - 1].0));
        let is_exponent = self.next > 1 && self.tokens[self.next - 2].0 == Token::Sign('^');
        self.next += 1;
        let (above, below) = (self.group()?, self.group()?);
        let is_number = |node: usize| matches!(self.formula.nodes()[node].op, Op::Number(_));
        if follows_whole && !is_exponent && is_number(above) && is_number(below) {
            return Err(self.formula.fault(span, "is this a sum or a product? Add + or *"));
        }
        Ok(self.push(Op::Binary(Binary::Div, above, below), span.start))
    }
}
