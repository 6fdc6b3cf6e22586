//! The functions that a formula may call, under all their names, in terms of the operations of [`Op`].
//!
//! Each identity keeps the relative accuracy and the range of the function that it stands for.

use std::ops::Range;

use crate::tree::{Binary, Formula, Function, Op};

/// For a message.
pub(crate) const LIST: &str = "exp, log, log10, sqrt, the trigonometric and hyperbolic functions and their \
                               inverses, erf, erfc, abs, sign, heaviside, min, max and if";

/// No parameter can have one of these names.
const RESERVED: [&str; 17] = [
    "exp", "log", "ln", "sqrt", "sin", "cos", "tan", "atan", "arctan", "sinh", "cosh", "tanh", "sech", "abs",
    "min", "max", "if",
];

/// Functions that are read in terms of others.
const OTHERS: [&str; 32] = [
    "cot",
    "sec",
    "csc",
    "coth",
    "csch",
    "asin",
    "acos",
    "acot",
    "asec",
    "acsc",
    "acosh",
    "atanh",
    "acoth",
    "asech",
    "acsch",
    "log10",
    "log2",
    "log1p",
    "expm1",
    "exp2",
    "cbrt",
    "square",
    "hypot",
    "pow",
    "rational",
    "abs",
    "sign",
    "heaviside",
    "unitstep",
    "ramp",
    "clip",
    "dble",
];

/// Functions with a condition among their arguments.
const CASES: [&str; 5] = ["if", "merge", "piecewise", "which", "boole"];

#[rustfmt::skip]
const SYNONYMS: [(&str, &str); 25] = [
    ("ln", "log"), ("log_e", "log"), ("alog", "log"), ("alog10", "log10"), ("log_10", "log10"),
    ("log₁₀", "log10"), ("log_2", "log2"), ("log₂", "log2"), ("power", "pow"), ("fabs", "abs"),
    ("absolute", "abs"), ("sgn", "sign"), ("signum", "sign"), ("heavisidetheta", "heaviside"),
    ("cosec", "csc"), ("cosech", "csch"), ("cuberoot", "cbrt"), ("minimum", "min"), ("fmin", "min"),
    ("dmin1", "min"), ("maximum", "max"), ("fmax", "max"), ("dmax1", "max"), ("where", "if"), ("ifelse", "if"),
];

pub(crate) fn is_reserved(name: &str) -> bool {
    RESERVED.contains(&name)
}

pub(crate) fn takes_conditions(function: &str) -> bool {
    CASES.contains(&function)
}

/// Our name for a function, from any of its spellings: `ArcSinh`, `arsinh`, `ASINH`, or Fortran's `dasinh`.
pub(crate) fn canonical(name: &str) -> Option<&'static str> {
    let known = |name: &str| {
        let all = Function::ALL.map(Function::name).into_iter().chain(OTHERS).chain(CASES);
        let synonym = SYNONYMS.iter().find(|pair| pair.0 == name).map(|pair| pair.1);
        all.chain(["min", "max"]).find(|&known| known == name).or(synonym)
    };
    let name = name.to_lowercase();
    let inverse = |prefix| known(&format!("a{}", name.strip_prefix(prefix)?));
    // `dV` is no Fortran, and `dsech` could be a derivative.
    let in_fortran = |bare: &&str| {
        "exp log log10 sqrt abs sign sin cos tan asin acos atan sinh cosh tanh erf erfc"
            .split(' ')
            .any(|function| function == *bare)
    };
    known(&name)
        .or_else(|| inverse("arc"))
        .or_else(|| inverse("ar"))
        .or_else(|| known(name.strip_prefix('d').filter(in_fortran)?))
}

/// Why a function that people ask for is not there, if there is more to say than that it is unknown.
pub(crate) fn advice(name: &str) -> Option<&'static str> {
    Some(match &*name.to_lowercase() {
        "sinc" => "it is sin(x)/x to some and sin(pi*x)/(pi*x) to others; write the one that you mean",
        "lg" => "write log10 or log2",
        "atan2" | "arctan2" => "write atan(y/x)",
        "theta" | "θ" | "step" => "for the step, write heaviside; a product needs *",
        "gamma" | "γ" | "beta" | "zeta" | "ζ" | "psi" | "delta" | "δ" => "a product needs *",
        _ => return None,
    })
}

/// Adds nodes that all stand for one stretch of the text.
pub(crate) struct Builder<'a> {
    pub formula: &'a mut Formula,
    pub span: Range<usize>,
}

impl Builder<'_> {
    pub fn push(&mut self, op: Op) -> usize {
        self.formula.push(op, self.span.clone())
    }

    pub fn number(&mut self, literal: &str) -> usize {
        self.push(Op::Number(literal.into()))
    }

    pub fn euler(&mut self) -> usize {
        let one = self.number("1");
        self.push(Op::Call(Function::Exp, one))
    }

    /// An expression in u and v, in reverse Polish notation.
    fn expand(&mut self, code: &str, u: usize, v: usize) -> usize {
        let mut stack = Vec::new();
        for word in code.split(' ') {
            let mut pop = || stack.pop().unwrap_or(u);
            let binary = [Binary::Add, Binary::Sub, Binary::Mul, Binary::Div, Binary::Pow];
            let op = match (word, "+-*/^".find(word)) {
                ("u" | "v", _) => {
                    stack.push(if word == "u" { u } else { v });
                    continue;
                }
                (_, Some(sign)) => {
                    let (b, a) = (pop(), pop());
                    Op::Binary(binary[sign], a, b)
                }
                ("neg", _) => Op::Neg(pop()),
                ("if", _) => Op::If { otherwise: pop(), then: pop(), negative: pop() },
                _ => match Function::ALL.into_iter().find(|function| function.name() == word) {
                    Some(function) => Op::Call(function, pop()),
                    None => Op::Number(word.into()),
                },
            };
            stack.push(self.push(op));
        }
        stack[0]
    }

    /// A function by its [`canonical`] name, unless the number of arguments is wrong.
    pub fn call(&mut self, function: &str, arguments: &[usize]) -> Option<usize> {
        let (u, v) = (*arguments.first()?, *arguments.last()?);
        let code = match (function, arguments.len()) {
            ("min" | "max", 2..) => {
                let code = if function == "min" { "u v - u v if" } else { "u v - v u if" };
                return arguments.iter().copied().reduce(|u, v| self.expand(code, u, v));
            }
            ("acot" | "asec" | "acsc" | "acoth" | "asech" | "acsch", 1) => {
                let of_reciprocal = match &function[1..4] {
                    "cot" => "atan",
                    "sec" => "acos",
                    _ => "asin",
                };
                let reciprocal = self.expand("1 u /", u, v);
                return self.call(&format!("{of_reciprocal}{}", &function[4..]), &[reciprocal]);
            }
            ("clip", 3) => {
                let above = self.call("max", &arguments[..2])?;
                return self.call("min", &[above, v]);
            }
            ("dble", 1) => "u",
            ("cot", 1) => "u cos u sin /",
            ("sec", 1) => "1 u cos /",
            ("csc", 1) => "1 u sin /",
            ("coth", 1) => "1 u tanh /",
            ("csch", 1) => "u sech u tanh /",
            // The tangent of half the angle, and of a quarter of it, are finite at u = ±1 too.
            ("asin", 1) => "2 u 1 1 u - 1 u + * sqrt + / atan *",
            ("acos", 1) => "4 1 u - sqrt 2 sqrt 1 u + sqrt + / atan *",
            ("acosh", 1) => "2 u 1 - 2 / sqrt asinh *",
            ("atanh", 1) => "u 1 u - 1 u + * sqrt / asinh",
            ("log1p", 1) => "2 u 2 1 u + sqrt * / asinh *",
            ("expm1", 1) => "u 2 / tanh u exp 1 + *",
            ("log10", 1) => "u log 10 log /",
            ("log2", 1) => "u log 2 log /",
            ("log", 2) => "u log v log /",
            ("exp2", 1) => "2 u ^",
            ("cbrt", 1) if self.formula.nodes()[u].exact.is_some_and(|u| *u.numer() >= 0) => "u 1 3 / ^",
            ("cbrt", 1) => "u u neg 1 3 / ^ neg u 1 3 / ^ if",
            ("square", 1) => "u 2 ^",
            ("hypot", 2) => "u 2 ^ v 2 ^ + sqrt",
            ("pow", 2) => "u v ^",
            ("rational", 2) => "u v /",
            ("abs", 1) => "u u neg u if",
            ("ramp", 1) => "u 0 u if",
            ("sign", 1) => "u 1 neg u neg 1 0 if if",
            // Fortran's: the size of u with the sign of v.
            ("sign", 2) => "v u u u neg if u u neg u if if",
            ("heaviside", 1) => "u 0 u neg 1 0.5 if if",
            ("heaviside", 2) => "u 0 u neg 1 v if if",
            ("unitstep", 1) => "u 0 1 if",
            (_, 1) => {
                let function = Function::ALL.into_iter().find(|known| known.name() == function)?;
                return Some(self.push(Op::Call(function, u)));
            }
            _ => return None,
        };
        Some(self.expand(code, u, v))
    }
}
