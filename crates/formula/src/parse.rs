//! Tokens to a [`Formula`], by recursive descent.

use std::ops::Range;
use std::sync::Arc;

use crate::builtin::{self, Builder};
use crate::condition::Condition;
use crate::error::FormulaError;
use crate::scope::{Meaning, Scope, VARIABLES};
use crate::token::{Token, Tokens, tokens};
use crate::tree::{Binary, Formula, Function, Op};

/// The longest formula, in characters.
pub const MAX_LENGTH: usize = 4096;
/// The deepest nesting of brackets, signs and powers, and of definitions.
pub const MAX_DEPTH: usize = 64;

type Parsed<T = usize> = Result<T, FormulaError>;

/// A condition as a factor, as in `(x < 1)*a`. The other factors count only where it holds.
#[derive(Clone)]
struct Restricted {
    node: usize,
    condition: Condition,
    /// None for the condition alone.
    factors: Option<usize>,
}

/// The bars of absolute values within one pair of brackets.
#[derive(Clone, Copy, Default)]
struct Bars {
    are_open: bool,
    /// Whether a bar that was taken to close one could have opened another, as the second in `|2|x|-1|`.
    in_doubt: bool,
}

struct Parser<'a> {
    formula: Formula,
    scope: Scope<'a>,
    tokens: Tokens,
    next: usize,
    depth: usize,
    bars: Bars,
    restricted: Vec<Restricted>,
}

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

fn closing(opening: &Token) -> Option<char> {
    let pairs = [('(', ')'), ('[', ']'), ('{', '}')];
    pairs.into_iter().find(|pair| *opening == Token::Sign(pair.0)).map(|pair| pair.1)
}

fn is_whole(token: &Token) -> bool {
    matches!(token, Token::Number(literal) if literal.bytes().all(|byte| byte.is_ascii_digit()))
}

impl Parser<'_> {
    fn ahead(&self, count: usize) -> &Token {
        self.tokens.get(self.next + count).map_or(&Token::End, |token| &token.0)
    }

    fn peek(&self) -> &Token {
        self.ahead(0)
    }

    fn span(&self) -> Range<usize> {
        self.tokens[self.next].1.clone()
    }

    fn here(&self) -> usize {
        self.span().start
    }

    fn fault(&self, message: impl Into<String>) -> FormulaError {
        self.formula.fault(self.span(), message)
    }

    fn unexpected(&self, message: &str) -> FormulaError {
        self.fault(match self.peek() {
            Token::Sign('=') => "unexpected '=': a condition compares with <, <=, > or >=",
            _ => message,
        })
    }

    fn eat(&mut self, sign: char) -> bool {
        let found = *self.peek() == Token::Sign(sign);
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, sign: char) -> Parsed<()> {
        let shown = if sign == '⟩' { '|' } else { sign };
        if self.eat(sign) { Ok(()) } else { Err(self.unexpected(&format!("expected '{shown}' here"))) }
    }

    /// For nodes that span the text from `start` to the last token read.
    fn since(&mut self, start: usize) -> Builder<'_> {
        Builder { span: start..self.tokens[self.next - 1].1.end.max(start), formula: &mut self.formula }
    }

    fn push(&mut self, op: Op, start: usize) -> usize {
        self.since(start).push(op)
    }

    fn deeper<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.fault(format!("the formula is nested deeper than the limit of {MAX_DEPTH}")));
        }
        self.formula.check_size(&self.span())?;
        let found = inside(self)?;
        self.depth -= 1;
        Ok(found)
    }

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

    fn is_variable(&self, name: &str) -> bool {
        name == self.scope.reading.variable.as_deref().unwrap_or("x")
    }

    /// A sum, or a choice as in `c ? a : b` or `a if c else b`. A condition may only stand in brackets.
    fn value(&mut self) -> Parsed {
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
    fn expression(&mut self) -> Parsed<(usize, bool)> {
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

    fn is_word(&mut self, word: &str) -> bool {
        matches!(self.peek(), Token::Name(name) if **name == *word)
            && (word == "if" || !self.scope.is_set(word))
    }

    /// Whether this `if` is Python's, with an `else` before the brackets close.
    fn inline_choice_follows(&mut self) -> bool {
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
    fn eat_or(&mut self, left: usize) -> bool {
        let found = !self.bars.are_open
            && [self.peek(), self.ahead(1)] == [&Token::Sign('|'), &Token::Sign('(')]
            && self.as_condition(left).is_some();
        if found {
            self.tokens[self.next].0 = Token::Sign('∨');
        }
        found
    }

    fn as_condition(&self, node: usize) -> Option<Condition> {
        let alone = self.restricted.iter().find(|known| known.node == node && known.factors.is_none());
        alone.map(|known| known.condition.clone())
    }

    fn restrict(&mut self, condition: Condition, factors: Option<usize>, start: usize) -> usize {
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

    fn sum(&mut self) -> Parsed {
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

    /// A product or a quotient. A condition among the factors goes to the outside, so that `(x < 1)*sqrt(1 - x)`
    /// is defined everywhere.
    fn multiply(&mut self, op: Binary, left: usize, right: usize, start: usize) -> usize {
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

    /// Whether a product without a sign goes on, as in `2x` or `(1+x)(2+x)`.
    fn factor_follows(&mut self) -> bool {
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

    fn superscript(&mut self, start: usize) -> Option<usize> {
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
            let (last, span) = &self.tokens[self.next - 1];
            if matches!(last, Token::Number(_)) && span.end == self.here() && self.factor_follows() {
                // LaTeX's commands start afresh, as in `x^2\sin x`.
                if !self.formula.text()[self.here()..].starts_with('\\') {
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

    fn atom(&mut self) -> Parsed {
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

    /// Something in brackets of any kind.
    fn bracketed<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let close = closing(self.peek()).ok_or_else(|| self.fault("expected '(' here"))?;
        self.next += 1;
        let outside = std::mem::take(&mut self.bars);
        let found = inside(self)?;
        self.bars = outside;
        self.expect(close).map(|()| found)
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

    /// An argument of a LaTeX command: a group, or else one digit, letter or command.
    fn group(&mut self) -> Parsed {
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

    /// A number, or a name that is not called.
    fn symbol(&mut self, is_builtin: bool) -> Parsed {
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
    fn named(&mut self, name: Arc<str>, is_builtin: bool) -> Parsed {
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

    fn apply(&mut self, function: &str, arguments: &[usize], start: usize) -> Parsed {
        let mut builder = self.since(start);
        builder.call(function, arguments).ok_or_else(|| {
            let wanted = match function {
                "min" | "max" => "two arguments or more",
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

    /// The arguments of `if(c, a, b)`, Fortran's `merge(a, b, c)`, `Boole[c]` or `Piecewise`.
    fn cases(&mut self, function: &str, start: usize) -> Parsed {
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
            // SymPy's is undefined where no case holds.
            _ => {
                let mut cases = pairs(self)?;
                match cases.pop() {
                    Some((last, Condition::All(parts))) if parts.is_empty() => (cases, last),
                    _ => {
                        return Err(self
                            .fault("the last case must be (…, True), so that there is a value everywhere"));
                    }
                }
            }
        };
        let mut builder = Builder { span: start..self.span().end, formula: &mut self.formula };
        Ok(cases
            .iter()
            .rfold(otherwise, |fails, (holds, condition)| condition.choose(&mut builder, *holds, fails)))
    }
}
