//! A problem and its settings as the user typed them, at the command line or in Python.

use titchmarsh::{
    Asymptotics, AsymptoticsBuilder, Boundary, Error, Method, Problem, Result, Solver, SolverBuilder,
};
use titchmarsh_formula::Formula;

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
}

impl Statement {
    /// The problem. Whatever would have no effect on it is refused.
    pub fn problem(&self) -> Result<Problem> {
        let mut problem = Problem::new(self.order, self.q.as_deref().unwrap_or("0"))?;
        for (name, value) in &self.parameters {
            problem = problem.parameter(name, value)?;
        }
        for (place, (k, p)) in self.p.iter().enumerate() {
            if *k == 0 && self.q.is_some() {
                return Err(Error::Argument("p_0 is q, so it is given twice".into()));
            }
            if self.p[..place].iter().any(|earlier| earlier.0 == *k) {
                return Err(Error::Argument(format!("p_{k} is given twice")));
            }
            problem = problem.coefficient(*k, p)?;
        }
        let boundaries: [Boundary; 2] =
            [self.bc.parse()?, self.bc_right.as_deref().unwrap_or("dirichlet").parse()?];
        problem = self.weight.iter().try_fold(problem, Problem::weight)?;
        problem = self.system_a.iter().try_fold(problem, Problem::system_a)?;
        problem = self.system_b.iter().try_fold(problem, Problem::system_b)?;
        problem = self.left.iter().try_fold(problem, Problem::left)?.boundary(boundaries[0].clone())?;
        problem =
            self.right.iter().try_fold(problem, Problem::right)?.boundary_right(boundaries[1].clone())?;
        problem = self.base.iter().try_fold(problem, Problem::base)?;

        let texts = |boundary: Boundary| match boundary {
            Boundary::Rows(rows) => rows.concat(),
            Boundary::Bloch(text) | Boundary::Like(text) => vec![text],
            _ => Vec::new(),
        };
        let rows = boundaries.map(texts).concat();
        let others =
            [&self.q, &self.weight, &self.system_a, &self.system_b, &self.left, &self.right, &self.base]
                .into_iter()
                .flatten();
        let formulas: Vec<&str> =
            self.p.iter().map(|p| &p.1).chain(others).chain(&rows).map(String::as_str).collect();
        check_parameters(&self.parameters, &formulas).map(|()| problem)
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
        if self.left.is_some() || self.right.is_some() {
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
    check_parameters(parameters, &[coefficient])?;
    let builder = Asymptotics::builder(order, coefficient);
    Ok(parameters.iter().fold(builder, |builder, (name, value)| builder.parameter(name, value)))
}

/// Refuses a parameter that is set twice, or that neither a formula nor another parameter uses.
fn check_parameters(parameters: &[(String, String)], formulas: &[&str]) -> Result<()> {
    for (place, (name, _)) in parameters.iter().enumerate() {
        let later = &parameters[place + 1..];
        if later.iter().any(|other| other.0 == *name) {
            return Err(Error::Argument(format!("the parameter {name} is set twice")));
        }
        let others = parameters[..place].iter().chain(later);
        let mut texts = formulas.iter().copied().chain(others.map(|other| other.1.as_str()));
        // A text that does not parse is refused elsewhere, with a better message.
        let may_mention = |text: &str| match Formula::parse(text) {
            Ok(formula) => formula.mentions(name),
            Err(_) => text.contains(name.as_str()) || !text.trim_start().starts_with("[["),
        };
        if !texts.any(may_mention) {
            return Err(Error::Argument(format!("the parameter {name} is set, but no formula uses it")));
        }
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
        let problem = statement.problem()?;
        let mut builder =
            problem.solver().method(self.method).derivative(self.derivative).decimal_lambda(true);
        builder = self.tol.into_iter().fold(builder, SolverBuilder::tolerance);
        builder = self.digits.into_iter().fold(builder, SolverBuilder::digits);
        builder = self.terms.into_iter().fold(builder, SolverBuilder::terms);
        self.match_at.into_iter().fold(builder, SolverBuilder::match_point).build()
    }
}
