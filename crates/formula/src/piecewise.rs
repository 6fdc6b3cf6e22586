//! A formula as a row of analytic branches, with the places where it is undefined.

use crate::builtin::canonical;
use crate::zeros::MAX_ZEROS;
use crate::{Binary, Formula, FormulaError, Function, Op, Point, short};

/// The most branches that a formula may have.
pub const MAX_BRANCHES: usize = 4 * MAX_ZEROS;

/// A formula without `if` that is analytic from `start` to the start of the next branch, ends apart.
#[derive(Clone, Debug)]
pub struct Branch {
    /// The left end.
    pub start: Point,
    /// The formula that holds.
    pub formula: Formula,
}

/// A formula on a half-line.
#[derive(Clone, Debug)]
pub struct Piecewise {
    /// From left to right.
    pub branches: Vec<Branch>,
    /// Where the list ends, if the breakpoints may go on for ever.
    pub horizon: Option<f64>,
}

/// What is known of each node on the interval in hand.
#[derive(Clone, Copy, PartialEq)]
enum Status {
    Open,
    Regular,
    Chosen(usize),
}

/// What a node asks of one of its operands.
#[derive(Clone, Copy, PartialEq)]
enum Demand {
    Sign { then: usize, otherwise: usize },
    NotZero,
    NotNegative,
    CosineNotZero,
    InTable,
}

impl Formula {
    /// Splits [left, ∞) wherever a condition changes, a divisor vanishes or a root has a branch point.
    pub fn piecewise(&self, left: &Point) -> Result<Piecewise, FormulaError> {
        self.piecewise_to(left, None)
    }

    /// The same up to a right end, if there is one.
    pub fn piecewise_to(&self, left: &Point, right: Option<&Point>) -> Result<Piecewise, FormulaError> {
        let mut whole = Piecewise { branches: Vec::new(), horizon: None };
        let mut stack = vec![(left.clone(), right.cloned(), vec![Status::Open; self.nodes().len()])];
        while let Some((start, mut end, mut status)) = stack.pop() {
            match whole.horizon {
                Some(horizon) if start.x >= horizon => break,
                Some(horizon) if end.as_ref().is_none_or(|end| horizon < end.x) => {
                    end = Some(Point::at(horizon)?)
                }
                _ => {}
            }
            let Some((node, operand, demand)) = self.next_demand(&mut status) else {
                whole.branches.push(Branch { start, formula: self.resolved(self.root(), &status) });
                continue;
            };
            let mut subject = self.resolved(operand, &status);
            if demand == Demand::InTable {
                self.check_table(node, &subject, [start.x, end.as_ref().map_or(f64::INFINITY, |end| end.x)])?;
                status[node] = Status::Regular;
                stack.push((start, end, status));
                continue;
            } else if demand == Demand::CosineNotZero {
                subject.push(Op::Call(Function::Cos, subject.root()), self.nodes()[node].span.clone());
            }
            let zeros = subject.zeros(&start, end.as_ref())?;
            whole.horizon = zeros.horizon.or(whole.horizon);
            if stack.len() + whole.branches.len() + zeros.points.len() > MAX_BRANCHES {
                return Err(self
                    .fault_at(node, format!("this has more than the limit of {MAX_BRANCHES} breakpoints")));
            }
            let starts: Vec<Point> = std::iter::once(start).chain(zeros.points).collect();
            let last = zeros.horizon.map(Point::at).transpose()?.or(end);
            let ends = starts.iter().skip(1).cloned().map(Some).chain([last]);
            let first_new = stack.len();
            for (start, end) in starts.iter().zip(ends) {
                status[node] = self.judge(node, &subject, demand, start, end.as_ref())?;
                stack.push((start.clone(), end, status.clone()));
            }
            stack[first_new..].reverse();
        }
        Ok(whole)
    }

    /// Between two neighbouring breakpoints, the parts that decide a choice or make a singular point where they vanish.
    pub fn vanishing_parts(&self, start: &Point, end: Option<&Point>) -> Result<Vec<Self>, FormulaError> {
        let (mut status, mut parts) = (vec![Status::Open; self.nodes().len()], Vec::new());
        while let Some((node, operand, demand)) = self.next_demand(&mut status) {
            let mut subject = self.resolved(operand, &status);
            if demand == Demand::InTable {
                status[node] = Status::Regular;
                continue;
            } else if demand == Demand::CosineNotZero {
                subject.push(Op::Call(Function::Cos, subject.root()), self.nodes()[node].span.clone());
            }
            status[node] = self.judge(node, &subject, demand, start, end)?;
            parts.push(subject);
        }
        Ok(parts)
    }

    /// Whether such a part depends on a parameter that has a seed.
    pub fn has_seeded_switch(&self) -> bool {
        let mut is_seeded = Vec::with_capacity(self.nodes().len());
        self.nodes().iter().enumerate().any(|(index, node)| {
            is_seeded.push(node.op.seed().is_some() || node.op.operands().any(|operand| is_seeded[operand]));
            self.demand(index).is_some_and(|(operand, _)| is_seeded[operand])
        })
    }

    fn resolved(&self, root: usize, status: &[Status]) -> Self {
        self.branch(
            root,
            |index| if let Status::Chosen(chosen) = status[index] { Some(chosen) } else { None },
        )
    }

    /// The first open node in the order of evaluation that asks something of an operand.
    fn next_demand(&self, status: &mut [Status]) -> Option<(usize, usize, Demand)> {
        let mut seen = vec![false; status.len()];
        let mut stack = vec![self.root()];
        while let Some(&index) = stack.last() {
            let op = &self.nodes()[index].op;
            let pending = match (op, status[index]) {
                (_, Status::Chosen(operand)) | (&Op::If { negative: operand, .. }, _) => {
                    Some(operand).filter(|&operand| !seen[operand])
                }
                _ => op.operands().find(|&operand| !seen[operand]),
            };
            if let Some(operand) = pending {
                stack.push(operand);
                continue;
            }
            if status[index] == Status::Open {
                match self.demand(index) {
                    Some((operand, demand)) => return Some((index, operand, demand)),
                    None => status[index] = Status::Regular,
                }
            }
            seen[index] = true;
            stack.pop();
        }
        None
    }

    fn demand(&self, node: usize) -> Option<(usize, Demand)> {
        let (operand, demand) = match self.nodes()[node].op {
            Op::If { negative, then, otherwise } => {
                return Some((negative, Demand::Sign { then, otherwise }));
            }
            Op::Binary(Binary::Div, _, divisor) => (divisor, Demand::NotZero),
            Op::Binary(Binary::Pow, base, exponent) => match self.nodes()[exponent].exact {
                Some(whole) if whole.is_integer() && *whole.numer() >= 0 => return None,
                Some(whole) if whole.is_integer() => (base, Demand::NotZero),
                _ => (base, Demand::NotNegative),
            },
            Op::Call(Function::Log | Function::Sqrt, argument) => (argument, Demand::NotNegative),
            Op::Call(Function::Tan, argument) => (argument, Demand::CosineNotZero),
            Op::Table(_, argument) => (argument, Demand::InTable),
            _ => return None,
        };
        self.nodes()[operand].varies.then_some((operand, demand))
    }

    /// Decides a node between two neighbouring zeros of its operand.
    fn judge(
        &self,
        node: usize,
        subject: &Self,
        demand: Demand,
        start: &Point,
        end: Option<&Point>,
    ) -> Result<Status, FormulaError> {
        if matches!(demand, Demand::NotZero | Demand::CosineNotZero) {
            return Ok(Status::Regular);
        }
        let (sign, lo, hi) =
            (subject.sign_between(start, end)?, start.x, end.map_or(f64::INFINITY, |end| end.x));
        match demand {
            Demand::Sign { then, otherwise } => Ok(Status::Chosen(if sign < 0.0 { then } else { otherwise })),
            _ if sign < 0.0 => {
                let text = &self.text()[self.nodes()[node].span.clone()];
                let called = text
                    .split(['(', '['])
                    .next()
                    .and_then(|name| canonical(name.rsplit(['.', '\\']).next()?));
                let what = match self.nodes()[node].op {
                    Op::Call(Function::Sqrt, _) if called.is_some_and(|name| name != "sqrt") => {
                        format!("the argument of {} is outside its domain", called.unwrap_or_default())
                    }
                    Op::Call(function, _) => format!("{} of a negative number", function.name()),
                    _ => "a fractional power of a negative number".to_string(),
                };
                Err(self.fault_at(
                    node,
                    format!("not defined for x between {} and {}: {what}", short(lo), short(hi)),
                ))
            }
            _ => Ok(Status::Regular),
        }
    }
}
