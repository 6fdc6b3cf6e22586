//! The place in the tokens, and the formula so far.

use std::ops::Range;

use crate::builtin::Builder;
use crate::condition::Condition;
use crate::error::FormulaError;
use crate::scope::Scope;
use crate::token::{Token, Tokens};
use crate::tree::{Formula, Op};

/// The deepest nesting of brackets, signs and powers, and of definitions.
pub const MAX_DEPTH: usize = 64;

pub(super) type Parsed<T = usize> = Result<T, FormulaError>;

/// A condition as a factor, as in `(x < 1)*a`. The other factors count only where it holds.
#[derive(Clone)]
pub(super) struct Restricted {
    pub node: usize,
    pub condition: Condition,
    /// None for the condition alone.
    pub factors: Option<usize>,
}

/// The bars of absolute values within one pair of brackets.
#[derive(Clone, Copy, Default)]
pub(super) struct Bars {
    pub are_open: bool,
    /// Whether a bar that was taken to close one could have opened another, as the second in `|2|x|-1|`.
    pub in_doubt: bool,
}

pub(super) struct Parser<'a> {
    pub formula: Formula,
    pub scope: Scope<'a>,
    pub tokens: Tokens,
    pub next: usize,
    pub depth: usize,
    pub bars: Bars,
    pub restricted: Vec<Restricted>,
}

pub(super) fn closing(opening: &Token) -> Option<char> {
    let pairs = [('(', ')'), ('[', ']'), ('{', '}')];
    pairs.into_iter().find(|pair| *opening == Token::Sign(pair.0)).map(|pair| pair.1)
}

pub(super) fn is_whole(token: &Token) -> bool {
    matches!(token, Token::Number(literal) if literal.bytes().all(|byte| byte.is_ascii_digit()))
}

impl Parser<'_> {
    pub(super) fn ahead(&self, count: usize) -> &Token {
        self.tokens.get(self.next + count).map_or(&Token::End, |token| &token.0)
    }

    pub(super) fn peek(&self) -> &Token {
        self.ahead(0)
    }

    pub(super) fn span(&self) -> Range<usize> {
        self.tokens[self.next].1.clone()
    }

    pub(super) fn here(&self) -> usize {
        self.span().start
    }

    pub(super) fn fault(&self, message: impl Into<String>) -> FormulaError {
        self.formula.fault(self.span(), message)
    }

    pub(super) fn unexpected(&self, message: &str) -> FormulaError {
        self.fault(match self.peek() {
            Token::Sign('=') => "unexpected '=': a condition compares with <, <=, > or >=",
            _ => message,
        })
    }

    pub(super) fn eat(&mut self, sign: char) -> bool {
        let found = *self.peek() == Token::Sign(sign);
        self.next += usize::from(found);
        found
    }

    pub(super) fn expect(&mut self, sign: char) -> Parsed<()> {
        let shown = if sign == '⟩' { '|' } else { sign };
        if self.eat(sign) { Ok(()) } else { Err(self.unexpected(&format!("expected '{shown}' here"))) }
    }

    /// For nodes that span the text from `start` to the last token read.
    pub(super) fn since(&mut self, start: usize) -> Builder<'_> {
        Builder { span: start..self.tokens[self.next - 1].1.end.max(start), formula: &mut self.formula }
    }

    pub(super) fn push(&mut self, op: Op, start: usize) -> usize {
        self.since(start).push(op)
    }

    pub(super) fn deeper<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.fault(format!("the formula is nested deeper than the limit of {MAX_DEPTH}")));
        }
        self.formula.check_size(&self.span())?;
        let found = inside(self)?;
        self.depth -= 1;
        Ok(found)
    }

    /// Something in brackets of any kind.
    pub(super) fn bracketed<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let close = closing(self.peek()).ok_or_else(|| self.fault("expected '(' here"))?;
        self.next += 1;
        let outside = std::mem::take(&mut self.bars);
        let found = inside(self)?;
        self.bars = outside;
        self.expect(close).map(|()| found)
    }

    pub(super) fn is_variable(&self, name: &str) -> bool {
        name == self.scope.reading.variable.as_deref().unwrap_or("x")
    }
}
