//! Tokens to a [`Formula`], by recursive descent.

mod arithmetic;
mod calls;
mod cases;
mod parser;

use std::sync::Arc;

pub use self::parser::MAX_DEPTH;
use self::parser::{Bars, Parsed, Parser};
use crate::error::FormulaError;
use crate::scope::{Meaning, Scope};
use crate::token::{Token, tokens};
use crate::tree::Formula;

/// The longest formula, in characters.
pub const MAX_LENGTH: usize = 4096;

/// Reads a text, where `lookup` says what each name stands for. The names are left in place.
pub(crate) fn read<'a>(text: &Arc<str>, lookup: &'a dyn Fn(&str) -> Meaning<'a>) -> Parsed<Formula> {
    if let Some((past, _)) = text.char_indices().nth(MAX_LENGTH) {
        let message = format!("the formula is longer than the limit of {MAX_LENGTH} characters");
        return Err(FormulaError::new(text, past..text.len(), message));
    }
    let mut scope = Scope::new(lookup);
    let (tokens, formula) = (tokens(text, &mut scope)?, Formula::empty(text.clone()));
    let mut parser =
        Parser { tokens, formula, scope, next: 0, depth: 0, bars: Bars::default(), restricted: Vec::new() };
    parser.heading();
    let root = parser.value()?;
    match parser.peek() {
        Token::End => Ok(parser.formula.rooted_at(root).read_as(parser.scope.reading)),
        Token::Sign(')' | ']' | '}' | '⟩') => Err(parser.fault("this bracket closes nothing")),
        Token::Sign(',') => Err(parser.fault("unexpected comma: decimals take a point")),
        _ => Err(parser.unexpected("expected an operator here")),
    }
}

impl Parser<'_> {
    /// Passes over `V(r) =`, `V[r_] :=`, `V =`, `@(r)`, `lambda r:` or `r ->`, and keeps the variable's name.
    fn heading(&mut self) {
        use Token::{Builtin, Name, Sign};
        for _ in 0..2 {
            let (length, variable) = match [0, 1, 2, 3, 4].map(|count| self.ahead(count)) {
                [Name(_) | Builtin(_), Sign('(' | '['), Name(v) | Builtin(v), Sign(')' | ']'), Sign('=')] => {
                    (5, Some(v))
                }
                [Sign('@'), Sign('('), Name(v), Sign(')'), _] => (4, Some(v)),
                [Name(word), Name(v), Sign(':'), ..] if &**word == "lambda" => (3, Some(v)),
                [Name(v), Sign('→'), ..] => (2, Some(v)),
                [Name(name) | Builtin(name), Sign('='), ..] if &**name != "x" => (2, None),
                _ => return,
            };
            if let Some(variable) = variable.map(|name| name.trim_end_matches('_').into()) {
                self.scope.reading.variable = Some(variable);
            }
            self.next += length;
        }
    }
}
