//! A problem and its settings as the user typed them, at the command line or in Python.

use titchmarsh::{
    Asymptotics, AsymptoticsBuilder, Boundary, Error, Method, Problem, Result, Solver, SolverBuilder,
};
use titchmarsh_formula::{Formula, Point};

use crate::TableSource;

/// The operator and its boundary condition, as text.
#[derive(Clone, Debug)]
pub struct Statement {
    /// 2ν.
    pub order: usize,
    /// p_0, or `None` for zero.
    pub q: Option<String>,
    /// Each k with its p_k.
    pub p: Vec<(usize, String)>,
    /// w.
    pub weight: Option<String>,
    /// A of a general system.
    pub system_a: Option<String>,
    /// B of a general system.
    pub system_b: Option<String>,
    /// The left end.
    pub left: Option<String>,
    /// The right end.
    pub right: Option<String>,
    /// The point at which M is taken.
    pub base: Option<String>,
    /// Names and values. A value may use the other names, and x.
    pub parameters: Vec<(String, String)>,
    /// The condition at the left end, or at both.
    pub bc: String,
    /// The condition at the right end.
    pub bc_right: Option<String>,
    /// The tables by name.
    pub tables: Vec<(String, TableSource)>,
    /// The curve through their points.
    pub interpolation: Option<String>,
    /// Whether they have the next higher splines.
    pub is_raised: bool,
    /// A formula besides those of the problem that may use its parameters and tables.
    pub operator: Option<String>,
    /// For each key that came from a file, such as `q`, `p.1` or `parameters.a`, its place there.
    pub places: Vec<(String, String)>,
}

impl Default for Statement {
    fn default() -> Self {
        let (p, parameters, tables, interpolation, is_raised, places) = Default::default();
        let [q, weight, system_a, system_b, left, right, base, bc_right, operator] = Default::default();
        let bc = "dirichlet".into();
        Self {
            order: 2,
            q,
            p,
            weight,
            system_a,
            system_b,
            left,
            right,
            base,
            parameters,
            bc,
            bc_right,
            tables,
            interpolation,
            is_raised,
            operator,
            places,
        }
    }
}

/// Puts each entry of `new` in the place of the one with its name. One that `new` repeats stays repeated.
fn replace<K: PartialEq, V>(entries: &mut Vec<(K, V)>, new: Vec<(K, V)>) {
    entries.retain(|entry| new.iter().all(|other| other.0 != entry.0));
    entries.extend(new);
}

impl Statement {
    /// This problem with the order and the left condition of `flags`, and with whatever else that has.
    pub fn overridden(&self, flags: Self) -> Self {
        let has_q = flags.q.is_some() || flags.p.iter().any(|p| p.0 == 0);
        let mut new = Self {
            q: if has_q { flags.q } else { self.q.clone() },
            p: self.p.iter().filter(|p| p.0 != 0 || !has_q).cloned().collect(),
            weight: flags.weight.or(self.weight.clone()),
            system_a: flags.system_a.or(self.system_a.clone()),
            system_b: flags.system_b.or(self.system_b.clone()),
            left: flags.left.or(self.left.clone()),
            right: flags.right.or(self.right.clone()),
            base: flags.base.or(self.base.clone()),
            bc_right: flags.bc_right.or(self.bc_right.clone()),
            interpolation: flags.interpolation.or(self.interpolation.clone()),
            operator: flags.operator,
            order: flags.order,
            bc: flags.bc,
            ..self.clone()
        };
        replace(&mut new.p, flags.p);
        new.places.retain(|(key, _)| flags.tables.iter().all(|own| *key != format!("tables.{}", own.0)));
        new.parameters.retain(|known| flags.tables.iter().all(|own| own.0 != known.0));
        new.tables.retain(|known| flags.parameters.iter().all(|own| own.0 != known.0));
        replace(&mut new.parameters, flags.parameters);
        replace(&mut new.tables, flags.tables);
        let (before, after) = (self.texts(), new.texts());
        new.places.retain(|(key, _)| before.iter().all(|old| old.0 != *key || after.contains(old)));
        new.places.retain(|(key, _)| key != "order" || self.order == flags.order);
        // What served only a formula that has been replaced is no mistake of the file.
        let is_left_over = |new: &Self, name: &str| {
            new.place(&format!("parameters.{name}")).is_some() && self.uses(name) && !new.uses(name)
        };
        while let Some(at) = new.parameters.iter().position(|known| is_left_over(&new, &known.0)) {
            new.parameters.remove(at);
        }
        let is_needed =
            |name: &str| new.place(&format!("tables.{name}")).is_none() || !self.uses(name) || new.uses(name);
        new.tables = new.tables.iter().filter(|known| is_needed(&known.0)).cloned().collect();
        if new.tables.is_empty() && !self.tables.is_empty() {
            new.interpolation = None;
        }
        new
    }

    /// Each key with its text.
    fn texts(&self) -> Vec<(String, String)> {
        let single = [
            ("q", &self.q),
            ("weight", &self.weight),
            ("system_a", &self.system_a),
            ("system_b", &self.system_b),
            ("left", &self.left),
            ("right", &self.right),
            ("base", &self.base),
            ("bc", &Some(self.bc.clone())),
            ("bc_right", &self.bc_right),
            ("operator", &self.operator),
        ];
        let single = single.into_iter().filter_map(|(key, text)| Some((key.into(), text.clone()?)));
        let p = self.p.iter().map(|(k, text)| (format!("p.{k}"), text.clone()));
        let named = self.parameters.iter().map(|(name, text)| (format!("parameters.{name}"), text.clone()));
        single.chain(p).chain(named).collect()
    }

    /// Whether a formula, or another parameter, uses a name.
    fn uses(&self, name: &str) -> bool {
        self.texts().iter().any(|(key, text)| match text.parse() {
            _ if !key.starts_with("bc") => {
                key.strip_prefix("parameters.") != Some(name) && may_mention(text, name)
            }
            Ok(Boundary::Rows(rows)) => rows.iter().flatten().any(|entry| may_mention(entry, name)),
            Ok(Boundary::Bloch(text) | Boundary::Like(text)) => may_mention(&text, name),
            _ => false,
        })
    }

    fn place(&self, key: &str) -> Option<&str> {
        self.places.iter().find(|place| place.0 == key).map(|place| &*place.1)
    }

    /// Adds to an error the place of a key in its file, if it came from one.
    fn at(&self, key: &str, mut error: Error) -> Error {
        if let Some(place) = self.place(key) {
            match &mut error {
                Error::Formula { message, .. } | Error::Argument(message) | Error::NotLimitPoint(message) => {
                    *message = format!("{place}: {message}");
                }
                Error::Boundary(message) => *message = format!("{place}: {message}"),
                _ => {}
            }
        }
        error
    }

    /// The same for a fault of the whole problem, whose key is told from the formula at fault or from the message.
    pub fn located(&self, error: Error) -> Error {
        let (texts, message) = (self.texts(), error.to_string());
        let key = match &error {
            Error::Formula { text, .. } => {
                let inner = message.split("in the parameter ").nth(1).and_then(|rest| rest.split(':').next());
                let is_named =
                    |key: &str| inner.is_some_and(|name| key.strip_prefix("parameters.") == Some(name));
                let holders = texts.iter().filter(|own| own.1.contains(text.as_str()));
                holders.min_by_key(|own| (!is_named(&own.0), own.1 != *text)).map(|own| &*own.0)
            }
            Error::Boundary(_) if message.contains("right end") && self.bc_right.is_some() => {
                Some("bc_right")
            }
            Error::Boundary(_) => Some("bc"),
            _ => {
                let words = [
                    ("the base", "base"),
                    ("left end", "left"),
                    ("right end", "right"),
                    ("the weight", "weight"),
                    ("q ", "q"),
                ];
                words
                    .iter()
                    .find(|own| message.contains(own.0) && self.place(own.1).is_some())
                    .map(|own| own.1)
            }
        };
        self.at(key.unwrap_or_default(), error)
    }

    /// The problem. Whatever would have no effect on it is refused.
    pub fn problem(&self) -> Result<Problem> {
        let mut problem = Problem::new(self.order, "0").map_err(|error| self.at("order", error))?;
        type Setter = fn(Problem, &str) -> Result<Problem>;
        let set = |problem: Problem, (key, text, setter): (&str, Option<&String>, Setter)| match text {
            Some(text) => setter(problem, text).map_err(|error| self.at(key, error)),
            None => Ok(problem),
        };
        problem = set(problem, ("q", self.q.as_ref(), |problem, q| problem.coefficient(0, q)))?;
        if let Some(interpolation) = &self.interpolation {
            let unused = || Error::Argument("the interpolation is set, but there is no table".into());
            let next = if self.tables.is_empty() { Err(unused()) } else { interpolation.parse() };
            problem = next
                .and_then(|own| problem.interpolation(own))
                .map_err(|error| self.at("interpolation", error))?;
        }
        for (place, (name, source)) in self.tables.iter().enumerate() {
            let fault = |fault: &str| Err(Error::Argument(format!("the table {name} {fault}")));
            let next = if self.tables[..place].iter().any(|own| own.0 == *name) {
                fault("is given twice")
            } else if self.parameters.iter().any(|own| own.0 == *name) {
                fault("has the name of a parameter")
            } else if Formula::is_free_name(name) && !self.uses(name) {
                fault(&format!("is given, but no formula uses it; call it as {name}(x)"))
            } else {
                source.table().and_then(|table| problem.table(name, &table))
            };
            problem = next.map_err(|error| self.at(&format!("tables.{name}"), error))?;
        }
        for (name, value) in &self.parameters {
            problem = problem
                .parameter(name, value)
                .map_err(|error| self.at(&format!("parameters.{name}"), error))?;
        }
        for (place, (k, p)) in self.p.iter().enumerate() {
            let next = if *k == 0 && self.q.is_some() {
                Err(Error::Argument("p_0 is q, so it is given twice".into()))
            } else if self.p[..place].iter().any(|earlier| earlier.0 == *k) {
                Err(Error::Argument(format!("p_{k} is given twice")))
            } else {
                problem.coefficient(*k, p)
            };
            problem = next.map_err(|error| self.at(&format!("p.{k}"), error))?;
        }
        let others: [(_, _, Setter); 8] = [
            ("weight", self.weight.as_ref(), |problem, text| problem.weight(text)),
            ("system_a", self.system_a.as_ref(), |problem, text| problem.system_a(text)),
            ("system_b", self.system_b.as_ref(), |problem, text| problem.system_b(text)),
            ("left", self.left.as_ref(), |problem, text| problem.left(text)),
            ("bc", Some(&self.bc), |problem, text| problem.boundary(text.parse()?)),
            ("right", self.right.as_ref(), |problem, text| problem.right(text)),
            ("bc_right", self.bc_right.as_ref(), |problem, text| problem.boundary_right(text.parse()?)),
            ("base", self.base.as_ref(), |problem, text| problem.base(text)),
        ];
        problem = others.into_iter().try_fold(problem, set)?;
        if self.is_raised && !self.tables.is_empty() {
            problem = problem.with_higher_splines()?;
        }
        let checked = check_parameters(&self.parameters, &|name| self.uses(name));
        checked.map(|()| problem).map_err(|(name, error)| self.at(&format!("parameters.{name}"), error))
    }

    /// The tables, read from their files.
    pub fn read_tables(&self) -> Result<Vec<(String, titchmarsh::Table)>> {
        let read = |(name, source): &(String, TableSource)| {
            Ok((name.clone(), source.table().map_err(|error| self.at(&format!("tables.{name}"), error))?))
        };
        self.tables.iter().map(read).collect()
    }

    /// Both ends, if they are finite whatever the tables are.
    pub fn finite_ends(&self) -> Option<[f64; 2]> {
        let parsed = |(name, text): &(String, String)| Some((name.clone(), Formula::parse(text).ok()?));
        let parameters: Vec<_> = self.parameters.iter().filter_map(parsed).collect();
        let value =
            |text: &str| Some(Point::constant(Formula::parse(text).ok()?.bind(&parameters).ok()?).ok()?.x);
        Some([value(self.left.as_deref().unwrap_or("0"))?, value(self.right.as_ref()?)?])
    }

    /// Whether the eigenfunctions are complex.
    pub fn is_complex(&self) -> bool {
        matches!(self.bc.parse(), Ok(Boundary::Bloch(_)))
    }

    /// What differs from the defaults, in one line.
    pub fn title(&self) -> String {
        let mut parts = vec![format!("order {}", self.order)];
        parts.extend(self.q.iter().map(|q| format!("q = {q}")));
        parts.extend(self.p.iter().map(|(k, p)| format!("p{k} = {p}")));
        parts.extend(self.weight.iter().map(|weight| format!("w = {weight}")));
        parts.extend(self.system_a.iter().map(|a| format!("A = {a}")));
        parts.extend(self.system_b.iter().map(|b| format!("B = {b}")));
        parts.extend(self.parameters.iter().map(|(name, value)| format!("{name} = {value}")));
        let file = |(name, source): &(String, TableSource)| {
            Some(format!("{name} from {}", source.path()?.file_name()?.display()))
        };
        parts.extend(self.tables.iter().filter_map(file));
        if !self.tables.is_empty() && self.left.is_some() != self.right.is_some() {
            parts.extend(self.left.iter().map(|left| format!("x > {left}")));
            parts.extend(self.right.iter().map(|right| format!("x < {right}")));
        } else if self.left.is_some() || self.right.is_some() {
            let (left, right) = (self.left.as_deref().unwrap_or("0"), self.right.as_deref().unwrap_or("inf"));
            let [left, right] = [left, right].map(|end| match end {
                "-inf" => "-∞",
                "inf" => "∞",
                end => end,
            });
            parts.push(format!("{left} < x < {right}"));
        }
        parts.extend(self.base.iter().map(|base| format!("base {base}")));
        for (text, place) in [(Some(&self.bc), ""), (self.bc_right.as_ref(), " on the right")] {
            match text.map(|text| (text, text.parse())) {
                None | Some((_, Ok(Boundary::Dirichlet))) => {}
                Some((_, Ok(Boundary::Neumann))) => parts.push(format!("Neumann{place}")),
                Some((text, Ok(Boundary::Rows(_)))) => parts.push(format!("(A B) = ({text}){place}")),
                Some((text, _)) => parts.push(format!("{text}{place}")),
            }
        }
        parts.join(", ")
    }
}

/// The equation y^(n) = Q y with its parameters.
pub fn lemma(order: usize, coefficient: &str, parameters: &[(String, String)]) -> Result<AsymptoticsBuilder> {
    let formulas =
        Statement { q: Some(coefficient.into()), parameters: parameters.into(), ..Statement::default() };
    check_parameters(parameters, &|name| formulas.uses(name)).map_err(|fault| fault.1)?;
    let builder = Asymptotics::builder(order, coefficient);
    Ok(parameters.iter().fold(builder, |builder, (name, value)| builder.parameter(name, value)))
}

/// A text that does not parse is refused elsewhere, with a better message.
fn may_mention(text: &str, name: &str) -> bool {
    match Formula::parse(text) {
        Ok(formula) => formula.mentions(name),
        Err(_) => text.contains(name) || !text.trim_start().starts_with("[["),
    }
}

/// Refuses a parameter that is set twice, or that nothing uses.
fn check_parameters<'a>(
    parameters: &'a [(String, String)],
    is_used: &dyn Fn(&str) -> bool,
) -> std::result::Result<(), (&'a str, Error)> {
    for (place, (name, _)) in parameters.iter().enumerate() {
        let fault = if parameters[place + 1..].iter().any(|other| other.0 == *name) {
            "is set twice"
        } else if !is_used(name) {
            "is set, but no formula uses it"
        } else {
            continue;
        };
        return Err((name, Error::Argument(format!("the parameter {name} {fault}"))));
    }
    Ok(())
}

/// The settings of a solver, each of which may be left out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// See [`SolverBuilder::tolerance`].
    pub tol: Option<f64>,
    /// See [`SolverBuilder::digits`].
    pub digits: Option<u32>,
    /// See [`SolverBuilder::method`].
    pub method: Method,
    /// See [`SolverBuilder::terms`].
    pub terms: Option<usize>,
    /// See [`SolverBuilder::match_point`].
    pub match_at: Option<f64>,
    /// See [`SolverBuilder::derivative`].
    pub derivative: bool,
}

impl Settings {
    /// A solver for which a double λ stands for the decimal that prints it.
    pub fn solver(self, statement: &Statement) -> Result<Solver> {
        self.solver_wrt(statement, &[])
    }

    /// The same with derivatives by some parameters.
    pub fn solver_wrt(self, statement: &Statement, wrt: &[String]) -> Result<Solver> {
        let problem = statement.problem()?;
        let mut builder =
            problem.solver().method(self.method).derivative(self.derivative).decimal_lambda(true).wrt(wrt);
        builder = self.tol.into_iter().fold(builder, SolverBuilder::tolerance);
        builder = self.digits.into_iter().fold(builder, SolverBuilder::digits);
        builder = self.terms.into_iter().fold(builder, SolverBuilder::terms);
        builder = self.match_at.into_iter().fold(builder, SolverBuilder::match_point);
        builder.build().map_err(|error| statement.located(error))
    }
}
