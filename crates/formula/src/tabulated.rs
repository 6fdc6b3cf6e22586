//! Formulas that call tables: where they hold, where their knots lie, and the plain formula between two knots.

use std::collections::HashMap;

use titchmarsh_numbers::Analytic;

use crate::point::short;
use crate::program::NOT_LINEAR;
use crate::tree::Reading;
use crate::{Binary, Formula, FormulaError, Interval, Op, Point, Program, Spline};

/// The branches of a table's argument that are looked at for the ends of its range.
const MAX_BRANCHES: usize = 64;
/// Just beside a place is this part of its size, or of the table's range, away from it.
const BESIDE: f64 = 1e-9;

impl Formula {
    /// A table at x, as the value of its name.
    pub fn of_table(name: &str, spline: Spline) -> Self {
        let mut formula = Self::empty(name.into());
        let x = formula.push(Op::X, 0..name.len());
        formula.push(Op::Table(spline, x), 0..name.len());
        formula.read_as(Reading { variable: Some("x".into()), ..Reading::default() })
    }

    /// Each table at an argument that varies, with the node of that.
    fn tables(&self) -> impl Iterator<Item = (&Spline, usize)> {
        self.nodes().iter().filter(|node| node.varies).filter_map(|node| match &node.op {
            Op::Table(spline, argument) => Some((spline, *argument)),
            _ => None,
        })
    }

    /// Whether it has knots.
    pub fn is_tabulated(&self) -> bool {
        self.tables().next().is_some()
    }

    /// The formula with each choice made as it is at x.
    pub fn chosen_at(&self, x: f64) -> Self {
        let choices = self.choices_at(x);
        self.branch(self.root(), |index| choices.get(&index).copied())
    }

    /// The operand that each choice takes at x.
    fn choices_at(&self, x: f64) -> HashMap<usize, usize> {
        let mut choices = HashMap::new();
        for (index, node) in self.nodes().iter().enumerate() {
            if let Op::If { negative, then, otherwise } = node.op {
                let condition = Program::new(&self.branch(negative, |own| choices.get(&own).copied()));
                choices.insert(
                    index,
                    if condition.is_ok_and(|own| own.value(x) < 0.0) { then } else { otherwise },
                );
            }
        }
        choices
    }

    /// The value at zero and the slope of a part without choices, if it is linear.
    fn line(&self, node: usize) -> Option<(f64, f64)> {
        let program = Program::<f64>::new(&self.rooted_at(node)).ok()?;
        program.as_line().or(program.as_constant().map(|value| (value, 0.0)))
    }

    fn signed(&mut self, decimal: &str, span: &std::ops::Range<usize>) -> usize {
        let size = self.push(Op::Number(decimal.trim_start_matches('-').into()), span.clone());
        if decimal.starts_with('-') { self.push(Op::Neg(size), span.clone()) } else { size }
    }

    /// The x at which a linear part has a value.
    fn solved(&self, node: usize, decimal: &str) -> Option<Point> {
        let (mut line, span) = (self.rooted_at(node), &self.nodes()[node].span);
        let (root, (value, slope)) = (line.root(), self.line(node)?);
        let (target, factor) = (line.signed(decimal, span), line.linear_factor(root, usize::MAX));
        let rest = line.push(Op::Binary(Binary::Sub, target, root), span.clone());
        let Some(factor) = factor.filter(|&factor| !line.nodes()[factor].varies) else {
            return Some(Point::zero_of(
                &line.rooted_at(rest),
                0,
                (decimal.parse::<f64>().ok()? - value) / slope,
            ));
        };
        let quotient = line.push(Op::Binary(Binary::Div, rest, factor), span.clone());
        let quotient = line.rooted_at(quotient);
        Point::constant(quotient.with_number("0", |index| quotient.nodes()[index].op == Op::X)).ok()
    }

    /// Refuses the table at a node, whose argument is given, unless it holds from `lo` to `hi`.
    pub(crate) fn check_table(
        &self,
        node: usize,
        argument: &Self,
        [lo, hi]: [f64; 2],
    ) -> Result<(), FormulaError> {
        let Op::Table(spline, _) = &self.nodes()[node].op else { return Ok(()) };
        let (value, slope) = argument.line(argument.root()).ok_or_else(|| self.fault_at(node, NOT_LINEAR))?;
        let change = |x: f64| if slope == 0.0 { 0.0 } else { slope * x };
        let Some(x) =
            [lo, hi].into_iter().find(|&x| !spline.covers(value + change(x), value.abs() + change(x).abs()))
        else {
            return Ok(());
        };
        let ([first, last], u, x) = (spline.ends().map(short), short(value + change(x)), short(x));
        let place = if u == x { format!("x = {x}") } else { format!("{u}, for x = {x}") };
        Err(self.fault_at(
            node,
            format!(
                "the table runs from {first} to {last}, is needed as far as {place}, and is never extrapolated; \
                 move that end, or say with if what lies beyond"
            ),
        ))
    }

    /// For a formula without choices, the knots strictly between two places, in no order. Each call of a table gives at
    /// most `count`, which are those nearest to the first place.
    pub fn knots(&self, from: f64, to: f64, count: usize) -> Vec<Point> {
        let mut knots = Vec::new();
        for (spline, argument) in self.tables() {
            let Some((value, slope)) = self.line(argument).filter(|line| line.1 != 0.0) else { continue };
            let (near, far) = (value + slope * from, value + slope * to);
            let all = spline.knots_in(Interval::between(near, far));
            let ordered = all.clone().map(|k| if near < far { k } else { all.start + all.end - 1 - k });
            let points = ordered.filter_map(|k| self.solved(argument, &spline.knots().text(k)));
            let is_inside =
                |own: &Point| Point::precedes(from.min(to), own.x) && Point::precedes(own.x, from.max(to));
            knots.extend(points.filter(is_inside).take(count));
        }
        knots
    }

    /// Adds one piece of a table at an argument, by Horner's scheme.
    fn piece(&mut self, spline: &Spline, piece: usize, argument: usize) -> usize {
        let span = self.nodes()[argument].span.clone();
        let (knot, first) =
            (self.signed(&spline.knots().text(piece), &span), self.signed(&spline.start_of(piece), &span));
        let mut push = |op: Op| self.push(op, span.clone());
        let number = |k: usize| Op::Datum(spline.clone(), piece as u32, k as u32);
        let (distance, width) =
            (push(Op::Binary(Binary::Sub, argument, knot)), push(number(spline.degree() + 2)));
        let (s, mut sum) = (push(Op::Binary(Binary::Div, distance, width)), None);
        for k in (0..=spline.degree()).rev() {
            let own = if k == 0 { first } else { push(number(k)) };
            let product = sum.map(|sum| push(Op::Binary(Binary::Mul, sum, s)));
            sum = Some(product.map_or(own, |product| push(Op::Binary(Binary::Add, own, product))));
        }
        sum.unwrap_or(first)
    }

    /// The formula with something else in place of each table that varies, given its node and the piece that holds at x.
    fn with_pieces(&self, x: f64, replace: impl Fn(&mut Self, &Spline, [usize; 2], usize) -> usize) -> Self {
        if !self.is_tabulated() {
            return self.clone();
        }
        self.substituted(|formula, index, place| {
            match (&self.nodes()[index].op, &formula.nodes()[place].op) {
                (Op::Table(spline, old), &Op::Table(_, new)) if self.nodes()[index].varies => {
                    let u =
                        Program::new(&self.rooted_at(*old).chosen_at(x)).map_or(f64::NAN, |own| own.value(x));
                    replace(formula, spline, [place, new], spline.piece_at(u))
                }
                _ => place,
            }
        })
    }

    /// The formula without tables that holds from the knot before x to the one after it.
    pub fn between_knots(&self, x: f64) -> Self {
        self.with_pieces(x, |formula, spline, [_, argument], piece| formula.piece(spline, piece, argument))
    }

    /// The same function everywhere, with the piece that holds at x and its two neighbours written out as choices.
    pub fn unfolded_near(&self, x: f64) -> Self {
        self.with_pieces(x, |formula, spline, [table, argument], piece| {
            let (count, span) = (spline.knots().values().len() - 1, formula.nodes()[table].span.clone());
            let (first, end) = (piece.saturating_sub(1), (piece + 2).min(count));
            let mut rest = (end < count).then_some(table);
            // From the right, so that each choice is between one piece and all that follows it.
            for knot in (first..=end).rev().filter(|&knot| knot > 0) {
                let then = if knot > first { formula.piece(spline, knot - 1, argument) } else { table };
                let at = formula.signed(&spline.knots().text(knot), &span);
                let negative = formula.push(Op::Binary(Binary::Sub, argument, at), span.clone());
                rest = Some(rest.map_or(then, |otherwise| {
                    formula.push(Op::If { negative, then, otherwise }, span.clone())
                }));
            }
            rest.unwrap_or(table)
        })
    }

    /// Whether no table is needed outside its range at x.
    fn is_covered(&self, x: f64) -> bool {
        let (choices, mut is_needed) = (self.choices_at(x), vec![false; self.nodes().len()]);
        is_needed[self.root()] = true;
        for (index, node) in self.nodes().iter().enumerate().rev() {
            match node.op {
                _ if !is_needed[index] => {}
                Op::If { negative, .. } => (is_needed[negative], is_needed[choices[&index]]) = (true, true),
                Op::Table(ref spline, argument) if node.varies => {
                    let argument = self.branch(argument, |own| choices.get(&own).copied());
                    if argument
                        .line(argument.root())
                        .is_some_and(|(value, slope)| !spline.covers(value + slope * x, 0.0))
                    {
                        return false;
                    }
                }
                _ => node.op.operands().for_each(|operand| is_needed[operand] = true),
            }
        }
        true
    }

    /// Each x at which a branch of the argument of a table reaches an end of it, with the length of that range.
    fn table_ends(&self) -> Vec<(Point, f64)> {
        let mut ends = Vec::new();
        for (spline, argument) in self.tables() {
            let mut open = vec![self.rooted_at(argument)];
            for _ in 0..MAX_BRANCHES {
                let Some(own) = open.pop() else { break };
                let choice = own.nodes().iter().enumerate().rev().find_map(|(index, node)| match node.op {
                    Op::If { then, otherwise, .. } => Some((index, [then, otherwise])),
                    _ => None,
                });
                if let Some((index, both)) = choice {
                    open.extend(
                        both.map(|chosen| own.branch(own.root(), |node| (node == index).then_some(chosen))),
                    );
                } else if let Some((_, slope)) = own.line(own.root()).filter(|line| line.1 != 0.0) {
                    let (knots, [first, last]) = (spline.knots(), spline.ends());
                    let points =
                        [0, knots.values().len() - 1].map(|index| own.solved(own.root(), &knots.text(index)));
                    ends.extend(
                        points.into_iter().flatten().map(|point| (point, (last - first) / slope.abs())),
                    );
                }
            }
        }
        ends
    }

    /// The left and the right end of the x for which the tables in some formulas hold. There is none on a side on
    /// which the formulas say what lies beyond the tables.
    pub fn range_of_tables(formulas: &[&Self]) -> [Option<Point>; 2] {
        let mut ends: Vec<_> = formulas.iter().flat_map(|formula| formula.table_ends()).collect();
        ends.sort_by(|a, b| a.0.x.total_cmp(&b.0.x));
        ends.dedup_by(|a, b| a.0.x == b.0.x);
        let is_covered =
            |x: f64| formulas.iter().all(|formula| !formula.is_tabulated() || formula.is_covered(x));
        let far = 1e6 * ends.iter().fold(0.0, |far: f64, (end, length)| far.max(end.x.abs()).max(*length));
        [-1.0, 1.0].map(|side: f64| {
            let is_last = |(end, length): &&(Point, f64)| {
                let step = side * (BESIDE * length).max(64.0 * f64::EPSILON * end.x.abs());
                is_covered(end.x - step) && !is_covered(end.x + step)
            };
            let mut last = ends.iter().filter(is_last);
            let found = if side < 0.0 { last.next() } else { last.next_back() };
            found.filter(|_| !is_covered(side * far)).map(|end| end.0.clone())
        })
    }
}

impl Program<Interval> {
    /// The most knots that one table has for t in a closed interval.
    pub fn knot_count(&self, t: Interval) -> usize {
        self.tables()
            .map(|(spline, value, slope)| spline.knots_in(value + slope * t).len())
            .max()
            .unwrap_or(0)
    }
}

impl<T: Analytic> Program<T> {
    /// Adds the t of those knots, which `ranges` finds for the same formula.
    pub fn add_knots(&self, ranges: &Program<Interval>, t: Interval, knots: &mut Vec<T>) {
        for ((spline, value, slope), (_, near, rate)) in self.tables().zip(ranges.tables()) {
            knots.extend(
                spline.knots_in(near + rate * t).map(|index| (spline.knot::<T>(index) - value) / slope),
            );
        }
    }
}
