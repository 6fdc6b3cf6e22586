//! Names, and calls of functions.

use std::sync::Arc;

use super::parser::{Parsed, Parser, closing, is_whole};
use crate::builtin;
use crate::delta::DELTA;
use crate::scope::{Meaning, VARIABLES};
use crate::token::Token;
use crate::tree::{Binary, Op};

impl Parser<'_> {
    /// A number, or a name that is not called.
    pub(super) fn symbol(&mut self, is_builtin: bool) -> Parsed {
        let (Token::Name(name) | Token::Builtin(name)) = self.peek().clone() else { return self.atom() };
        let start = self.here();
        let op = match &*name {
            _ if self.is_variable(&name) => Op::X,
            "x" => {
                let variable = self.scope.reading.variable.as_deref().unwrap_or_default();
                return Err(
                    self.fault(format!("the variable of this formula is {variable}, so it cannot have x"))
                );
            }
            "pi" => Op::Pi,
            "PI" if is_builtin => Op::Pi,
            "e" | "E" if is_builtin => {
                self.next += 1;
                return Ok(self.since(start).euler());
            }
            _ => Op::Name(name),
        };
        self.next += 1;
        Ok(self.push(op, start))
    }

    /// A name, and its arguments if it is a function. Every call is resolved here.
    pub(super) fn named(&mut self, name: Arc<str>, is_builtin: bool) -> Parsed {
        let (span, function) = (self.span(), builtin::canonical(&name));
        let is_called = matches!(self.ahead(1), Token::Sign('(' | '['));
        if self.is_variable(&name) || ["x", "pi"].contains(&&*name) || (function.is_none() && !is_called) {
            return self.factor(is_builtin);
        }
        if let Some(function) = function.filter(|_| is_builtin || builtin::is_reserved(&name)) {
            return self.function(function);
        }
        match (self.scope.meaning(&name), function) {
            (Meaning::Defined(definition), _) if is_called && definition.varies() => {
                self.next += 1;
                let argument = self.bracketed(Self::value)?;
                let builder = self.since(span.start);
                builder.formula.substitute(definition, Some(argument), &builder.span)
            }
            (Meaning::Unset, Some(function)) if is_called || self.operand_follows() => {
                self.function(function)
            }
            (Meaning::Defined(_), Some(_)) if is_called => Err(self
                .fault(format!("{name} is both a parameter and a function; add * or rename the parameter"))),
            (_, Some(function)) if is_called => self.function(function),
            (_, Some(_)) => self.symbol(is_builtin),
            (Meaning::Unset, None) if ["delta", "δ", "DiracDelta"].contains(&&*name) => {
                self.next += 1;
                let argument = self.bracketed(Self::value)?;
                let delta = self.push(Op::Name(DELTA.into()), span.start);
                Ok(self.push(Op::Binary(Binary::Pow, delta, argument), span.start))
            }
            // Until the name has a value, only the syntax is checked.
            (Meaning::Open, None) => {
                let mut all = self.symbol(is_builtin)?;
                self.bracketed(|this| {
                    loop {
                        let argument = this.expression()?.0;
                        all = this.push(Op::Binary(Binary::Mul, all, argument), span.start);
                        if !this.eat(',') {
                            return Ok(all);
                        }
                    }
                })
            }
            // A constant before a bracket is a factor, as in l(l + 1), unless it looks like a function.
            (Meaning::Defined(_), None) if builtin::advice(&name).is_none() => {
                if matches!(self.ahead(2), Token::Name(inside) if self.is_variable(inside) || VARIABLES.contains(&&**inside))
                    && matches!(self.ahead(3), Token::Sign(')' | ']'))
                {
                    return Err(
                        self.fault(format!("{name} is a constant and no function; a product needs *"))
                    );
                }
                self.factor(is_builtin)
            }
            (Meaning::Unset, None) if VARIABLES.contains(&&*name) || ["Pi", "PI"].contains(&&*name) => {
                self.factor(is_builtin)
            }
            _ => {
                let list = format!("there are {}; a product needs *", builtin::LIST);
                Err(self
                    .fault(format!("unknown function {name}: {}", builtin::advice(&name).unwrap_or(&list))))
            }
        }
    }

    fn factor(&mut self, is_builtin: bool) -> Parsed {
        if *self.ahead(1) == Token::Sign('[') && is_whole(self.ahead(2)) && *self.ahead(3) == Token::Sign(']')
        {
            return Err(self.fault("there are no arrays: give each parameter a name, such as a1"));
        }
        self.symbol(is_builtin)
    }

    /// Whether an exponent or an argument comes after this token.
    fn operand_follows(&self) -> bool {
        !matches!(self.ahead(1), Token::End)
            && !matches!(self.ahead(1), Token::Sign(sign) if !"^{|⟨√".contains(*sign))
    }

    fn arguments(&mut self) -> Parsed<Vec<usize>> {
        self.bracketed(|this| {
            let mut arguments = vec![this.value()?];
            while this.eat(',') {
                arguments.push(this.value()?);
            }
            Ok(arguments)
        })
    }

    pub(super) fn apply(&mut self, function: &str, arguments: &[usize], start: usize) -> Parsed {
        let mut builder = self.since(start);
        builder.call(function, arguments).ok_or_else(|| {
            let wanted = match function {
                "min" | "max" => "two arguments or more",
                "clip" => "three arguments",
                "pow" | "hypot" | "rational" => "two arguments",
                _ => "one argument; decimals take a point",
            };
            builder.formula.fault(builder.span.clone(), format!("{function} takes {wanted}"))
        })
    }

    /// A call of a built-in function, from its name on.
    fn function(&mut self, function: &'static str) -> Parsed {
        let (span, start) = (self.span(), self.here());
        let spelling = self.formula.text()[span.clone()].to_string();
        self.next += 1;
        if builtin::takes_conditions(function) {
            return self.bracketed(|this| this.cases(function, start));
        }
        if spelling == "\\sqrt" && *self.peek() != Token::Sign('(') {
            let index =
                if *self.peek() == Token::Sign('[') { Some(self.bracketed(Self::value)?) } else { None };
            let operand = self.group()?;
            return match index {
                None => self.apply("sqrt", &[operand], start),
                Some(index) if self.formula.nodes()[index].exact == Some(3.into()) => {
                    self.apply("cbrt", &[operand], start)
                }
                Some(index) => {
                    let one = self.since(start).number("1");
                    let exponent = self.push(Op::Binary(Binary::Div, one, index), start);
                    self.apply("pow", &[operand, exponent], start)
                }
            };
        }
        let exponent = match self.superscript(start) {
            None if self.eat('^') => Some(if self.eat('-') { None } else { Some(self.deeper(Self::atom)?) }),
            found => found.map(Some),
        };
        let is_count = |node: &usize| {
            self.formula.nodes()[*node].exact.is_some_and(|e| e.is_integer() && *e.numer() > 0)
        };
        if exponent.is_some_and(|exponent| exponent.filter(is_count).is_none()) {
            let message = format!(
                "only a positive whole power may stand here, as −1 could mean the inverse function; write {function}(…)^…"
            );
            let span = self.since(start).span;
            return Err(self.formula.fault(span, message));
        }
        let bracket = self.peek().clone();
        let mut arguments =
            if closing(&bracket).is_some() { self.arguments()? } else { vec![self.bare_argument()?] };
        if function == "log" && arguments.len() == 2 {
            // Mathematica and Julia put the base first, and Python and SymPy last.
            match &*spelling {
                "Log" if bracket == Token::Sign('[') => arguments.reverse(),
                _ if spelling.contains('.') => {}
                _ => return Err(self.formula.fault(span, "which argument is the base? Write log(a)/log(b)")),
            }
        }
        let is_raised = matches!(self.peek(), Token::Sign('^') | Token::Superscript(..));
        let is_bracket = matches!(self.tokens[self.next - 2].0, Token::Sign(')'));
        if is_raised && (exponent.is_some() || (bracket == Token::Sign('{') && !is_bracket)) {
            return Err(self.fault("is this a power of the argument or of the function? Add brackets"));
        }
        let value = self.apply(function, &arguments, start)?;
        exponent.flatten().map_or(Ok(value), |exponent| self.apply("pow", &[value, exponent], start))
    }

    /// An argument without brackets, as in `sin x`, `cos 2πx` or `ln|x|`. It must be plain where it ends.
    fn bare_argument(&mut self) -> Parsed {
        let start = self.here();
        let is_symbol = |token: &Token| matches!(token, Token::Name(name) | Token::Builtin(name) if builtin::canonical(name).is_none() && !name.ends_with("frac"));
        let mut argument = match self.peek() {
            token if is_symbol(token) => self.symbol(matches!(token, Token::Builtin(_)))?,
            Token::Sign('|' | '⟨') => {
                let size = self.deeper(Self::atom)?;
                if !matches!(self.peek(), Token::Sign('^') | Token::Superscript(..)) {
                    return Ok(size);
                }
                size
            }
            Token::Number(_) | Token::Builtin(_) | Token::Sign('√') => self.deeper(Self::atom)?,
            _ => return Err(self.fault("expected '(' here")),
        };
        // Constants may come before the variable, and nothing after it.
        let is_variable = |this: &Self| match &this.tokens[this.next - 1].0 {
            Token::Name(name) | Token::Builtin(name) => {
                this.is_variable(name) || VARIABLES.contains(&&**name)
            }
            token => !matches!(token, Token::Number(_)),
        };
        while !is_variable(self) && is_symbol(self.peek()) && self.factor_follows() {
            let factor = self.symbol(matches!(self.peek(), Token::Builtin(_)))?;
            argument = self.push(Op::Binary(Binary::Mul, argument, factor), start);
        }
        let next = self.ahead(usize::from(*self.peek() == Token::Sign('*')));
        let is_function =
            matches!(next, Token::Name(name) | Token::Builtin(name) if builtin::canonical(name).is_some());
        let goes_on = matches!(self.peek(), Token::Sign('*' | '/' | '^') | Token::Superscript(..));
        if !is_function && (goes_on || self.factor_follows()) {
            return Err(self.fault("is this in the function's argument or not? Add brackets"));
        }
        Ok(argument)
    }
}
