//! The derivatives of p as formulas: those of f by the rules of calculus on an expression graph with shared
//! parts, and from them those of p by Leibniz's rule.

use num_complex::Complex64;
use rustc_hash::FxHashMap;
use titchmarsh_formula::{Binary, Formula, Function, Op, Program, Value};
use titchmarsh_numbers::{Analytic, Field, Jet};

use crate::coefficient::{Coefficient, Point};
use crate::fault::Unsupported;
use crate::nest::RealValue;
use crate::scalar::C;

/// A graph of this size takes about 100 MB.
const MAX_NODES: usize = 1_000_000;

/// Operands are indices of earlier nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Node {
    /// The bits of the real and the imaginary part.
    Number([u64; 2]),
    X,
    Sum(usize, usize),
    Product(usize, usize),
    Inverse(usize),
    WholePower(usize, i32),
    /// The exponent is a number.
    Power(usize, usize),
    /// A power of x over x, and its own exponent.
    LowerPower(usize, usize),
    /// The function's place in [`Function::ALL`], and its argument.
    Call(usize, usize),
}

#[derive(Default)]
struct Graph {
    nodes: Vec<Node>,
    places: FxHashMap<Node, usize>,
    slopes: FxHashMap<usize, usize>,
}

fn from_bits([re, im]: [u64; 2]) -> C {
    C::new(f64::from_bits(re), f64::from_bits(im))
}

impl Graph {
    fn add(&mut self, node: Node) -> usize {
        *self.places.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    fn number(&mut self, value: C) -> usize {
        self.add(Node::Number([value.re, value.im].map(f64::to_bits)))
    }

    fn known(&self, place: usize) -> Option<C> {
        if let Node::Number(bits) = self.nodes[place] { Some(from_bits(bits)) } else { None }
    }

    fn sum(&mut self, a: usize, b: usize) -> usize {
        match (self.known(a), self.known(b)) {
            (Some(a), Some(b)) => self.number(a + b),
            (Some(zero), _) if zero.is_zero() => b,
            (_, Some(zero)) if zero.is_zero() => a,
            _ => self.add(Node::Sum(a.min(b), a.max(b))),
        }
    }

    fn product(&mut self, a: usize, b: usize) -> usize {
        match (self.known(a), self.known(b)) {
            (Some(factor), _) => self.scaled(b, factor),
            (_, Some(factor)) => self.scaled(a, factor),
            _ => self.add(Node::Product(a.min(b), a.max(b))),
        }
    }

    fn scaled(&mut self, a: usize, factor: C) -> usize {
        match self.nodes[a] {
            _ if factor.is_zero() => self.number(factor),
            _ if factor == C::one() => a,
            Node::Number(bits) => self.number(from_bits(bits) * factor),
            Node::Product(first, rest) if self.known(first).is_some() => {
                let factor = self.scaled(first, factor);
                self.product(factor, rest)
            }
            _ => {
                let factor = self.number(factor);
                self.add(Node::Product(factor, a))
            }
        }
    }

    fn whole_power(&mut self, a: usize, exponent: i32) -> usize {
        match exponent {
            ..0 => {
                let inverse = self.add(Node::Inverse(a));
                self.whole_power(inverse, -exponent)
            }
            0 => self.number(C::one()),
            1 => a,
            _ => self.add(Node::WholePower(a, exponent)),
        }
    }

    fn power(&mut self, a: usize, exponent: C) -> usize {
        let exponent = self.number(exponent);
        self.add(Node::Power(a, exponent))
    }

    fn call(&mut self, function: Function, a: usize) -> usize {
        self.add(Node::Call(function as usize, a))
    }

    /// Copies a formula that has no `if`, with its constant parts worked out.
    fn formula(&mut self, formula: &Formula) -> Result<usize, Unsupported> {
        let mut moved: Vec<usize> = Vec::new();
        for (index, node) in formula.nodes().iter().enumerate() {
            let place = match node.op {
                Op::X => self.add(Node::X),
                Op::Neg(a) => self.scaled(moved[a], -C::one()),
                Op::Call(function, a) if node.varies => self.call(function, moved[a]),
                Op::Binary(op, a, b) if node.varies => {
                    let whole = formula.nodes()[b].exact.filter(|exponent| exponent.is_integer());
                    let whole = whole.and_then(|exponent| i16::try_from(exponent.to_integer()).ok());
                    self.binary(op, moved[a], moved[b], whole)
                }
                _ => self.number(Program::new(&formula.rooted_at(index))?.value(C::zero())),
            };
            moved.push(place);
        }
        Ok(moved[formula.root()])
    }

    fn binary(&mut self, op: Binary, a: usize, b: usize, whole: Option<i16>) -> usize {
        match (op, self.known(b), whole) {
            (Binary::Add, ..) => self.sum(a, b),
            (Binary::Sub, ..) => {
                let opposite = self.scaled(b, -C::one());
                self.sum(a, opposite)
            }
            (Binary::Mul, ..) => self.product(a, b),
            (Binary::Div, Some(divisor), _) => self.scaled(a, divisor.recip()),
            (Binary::Div, ..) => {
                let inverse = self.add(Node::Inverse(b));
                self.product(a, inverse)
            }
            (Binary::Pow, _, Some(whole)) => self.whole_power(a, whole.into()),
            (Binary::Pow, Some(exponent), _) => self.power(a, exponent),
            (Binary::Pow, ..) => {
                let log = self.call(Function::Log, a);
                let exponent = self.product(b, log);
                self.call(Function::Exp, exponent)
            }
        }
    }

    /// The derivative of a node.
    fn slope(&mut self, place: usize) -> usize {
        if let Some(&slope) = self.slopes.get(&place) {
            return slope;
        }
        let slope = match self.nodes[place] {
            Node::Number(_) => self.number(C::zero()),
            Node::X => self.number(C::one()),
            Node::Sum(a, b) => {
                let (a, b) = (self.slope(a), self.slope(b));
                self.sum(a, b)
            }
            Node::Product(a, b) => {
                let (first, second) = (self.chain(b, a), self.chain(a, b));
                self.sum(first, second)
            }
            Node::Inverse(a) => self.power_slope(place, a, -C::one()),
            Node::Power(a, exponent) if self.nodes[a] != Node::X => {
                self.power_slope(place, a, self.known(exponent).unwrap_or_default())
            }
            Node::Power(_, exponent) | Node::LowerPower(_, exponent) => {
                let exponent = self.known(exponent).unwrap_or_default();
                let less = self.number(exponent - C::one());
                let lower = self.add(Node::LowerPower(place, less));
                self.scaled(lower, exponent)
            }
            Node::WholePower(a, exponent) => {
                let lower = self.whole_power(a, exponent - 1);
                let slope = self.chain(lower, a);
                self.scaled(slope, C::real(exponent.into()))
            }
            Node::Call(function, a) => {
                let outer = self.outer_slope(Function::ALL[function], place, a);
                self.chain(outer, a)
            }
        };
        self.slopes.insert(place, slope);
        slope
    }

    /// `outer` times the derivative of `inner`.
    fn chain(&mut self, outer: usize, inner: usize) -> usize {
        let inner = self.slope(inner);
        self.product(outer, inner)
    }

    /// (a^e)′ = e a^e (a′/a), which stays in range where a^(e−1), a^(e−2), … would not.
    fn power_slope(&mut self, place: usize, a: usize, exponent: C) -> usize {
        let inverse = self.add(Node::Inverse(a));
        let rate = self.chain(inverse, a);
        let slope = self.product(place, rate);
        self.scaled(slope, exponent)
    }

    /// f′(a), where `place` is f(a).
    fn outer_slope(&mut self, function: Function, place: usize, a: usize) -> usize {
        use Function::*;
        let (base, exponent, factor) = match function {
            Exp => (place, 1, 1.0),
            Log => (a, -1, 1.0),
            Sqrt => (place, -1, 0.5),
            Sin => (self.call(Cos, a), 1, 1.0),
            Cos => (self.call(Sin, a), 1, -1.0),
            Tan => (self.call(Cos, a), -2, 1.0),
            Atan => {
                let (one, square) = (self.number(C::one()), self.whole_power(a, 2));
                (self.sum(one, square), -1, 1.0)
            }
            Asinh => {
                let (one, square) = (self.number(C::one()), self.whole_power(a, 2));
                let sum = self.sum(one, square);
                (self.power(sum, C::real(-0.5)), 1, 1.0)
            }
            Erf | Erfc => {
                let square = self.whole_power(a, 2);
                let exponent = self.scaled(square, -C::one());
                let factor = std::f64::consts::FRAC_2_SQRT_PI;
                (self.call(Exp, exponent), 1, if function == Erf { factor } else { -factor })
            }
            Sinh => (self.call(Cosh, a), 1, 1.0),
            Cosh => (self.call(Sinh, a), 1, 1.0),
            Tanh => (self.call(Sech, a), 2, 1.0),
            Sech => {
                let tanh = self.call(Tanh, a);
                (self.product(place, tanh), 1, -1.0)
            }
        };
        let power = self.whole_power(base, exponent);
        self.scaled(power, C::real(factor))
    }
}

/// Formulas for f, f′, … in x.
#[derive(Clone, Debug)]
pub(super) struct Derivatives {
    nodes: Vec<Node>,
    results: Vec<usize>,
}

/// A function of a complex number, in real arithmetic if that will do.
fn either(z: C, real: impl Fn(RealValue<f64>) -> RealValue<f64>, complex: impl Fn(C) -> C) -> C {
    let value = (z.im == 0.0).then(|| real(RealValue(z.re)).0).filter(|value| !value.is_nan());
    value.map_or_else(|| complex(z), C::real)
}

impl Derivatives {
    /// As far as the derivative of order `count`.
    pub fn new(formula: &Formula, count: usize) -> Result<Self, Unsupported> {
        let mut graph = Graph::default();
        let f = graph.formula(formula)?;
        // Taking the nodes in order keeps the recursion shallow, however long the formula is.
        (0..=f).for_each(|place| _ = graph.slope(place));
        let mut results = vec![f];
        for k in 0..count {
            results.push(graph.slope(results[k]));
            if graph.nodes.len() > MAX_NODES {
                return Err(Unsupported::Setting(format!(
                    "the derivatives of this formula are too large for the symbolic method: the limit is M = {k}"
                )));
            }
        }
        Ok(Self { nodes: graph.nodes, results })
    }

    fn values(&self, x: f64) -> Vec<C> {
        let mut values: Vec<C> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            values.push(match *node {
                Node::Number(bits) => from_bits(bits),
                Node::X => C::real(x),
                Node::Sum(a, b) => values[a] + values[b],
                Node::Product(a, b) => values[a] * values[b],
                Node::Inverse(a) => values[a].recip(),
                Node::WholePower(a, exponent) => values[a].powi(exponent),
                Node::Power(a, exponent) => match values[exponent] {
                    e if e.im == 0.0 => either(values[a], |base| base.power(e.re, None), |base| base.pow(e)),
                    e => values[a].pow(e),
                },
                Node::LowerPower(above, _) => values[above].scale(x.recip()),
                Node::Call(function, a) => {
                    let function = Function::ALL[function];
                    either(values[a], |u| u.apply(function), |z| Jet::constant(z).apply(function).value())
                }
            });
        }
        self.results.iter().map(|&place| values[place]).collect()
    }

    /// u_k = r^k p^(k), where r = Q^(−1/n) and p = r′.
    ///
    /// The k-th derivative of n Q r′ + Q′ r = 0 gives u_k = −Σ_j (C(k, j)/n + C(k, j + 1)) g_{j+1} u_{k−j−1},
    /// with g_j = r^j Q^(j)/Q and u_{−1} = 1.
    pub fn at(&self, coefficient: &Coefficient, point: Point, order: usize) -> Vec<Complex64> {
        let (mut g, r, mut power) = (self.values(point.x), C::from(point.root.inv()), C::one());
        coefficient.normalize(&mut g, point.shift);
        for part in &mut g[1..] {
            power *= r;
            *part = if part.is_zero() { *part } else { *part * power };
        }
        let (mut u, share) = (Vec::<Complex64>::with_capacity(g.len()), 1.0 / order as f64);
        // Row k of Pascal's triangle.
        let mut binomials = vec![0.0; g.len() + 1];
        binomials[0] = 1.0;
        for k in 0..g.len() - 1 {
            let term = |j: usize| Complex64::from(g[j + 1]) * -(binomials[j] * share + binomials[j + 1]);
            u.push((0..k).fold(term(k), |sum, j| sum + term(j) * u[k - j - 1]));
            (0..=k).rev().for_each(|j| binomials[j + 1] += binomials[j]);
        }
        u
    }
}
