//! From text to a formula without names: parameters, definitions, constants and the variable.

use std::sync::Arc;

use crate::builtin::{self, Builder};
use crate::delta::DELTA;
use crate::error::FormulaError;
use crate::parse::{MAX_DEPTH, read};
use crate::scope::{Meaning, VARIABLES};
use crate::tree::{Formula, Op, Reading};

/// Names and their values. Of two with one name, the first counts. A value may use the other names.
type Parameters = [(String, Formula)];

impl Formula {
    /// Reads a formula. Its names stay open until [`Formula::bind`].
    pub fn parse(text: &str) -> Result<Self, FormulaError> {
        let text: Arc<str> = text.into();
        read(&text, &|_| Meaning::Open).or_else(|first| {
            Self::read_with(&text, |_| false)
                .map_err(|second| if second.span.start > first.span.start { second } else { first })
        })
    }

    /// Reads a text as if some names were set, and others that might be functions too.
    fn read_with(text: &Arc<str>, is_set: impl Fn(&str) -> bool) -> Result<Self, FormulaError> {
        let is_called = |name: &str| {
            let mut places =
                text.match_indices(name).map(|(place, _)| text[place + name.len()..].trim_start());
            builtin::canonical(name).is_none()
                && !["and", "or", "else"].contains(&name)
                && places.any(|after| after.starts_with(['(', '[']) || after.starts_with("\\left"))
        };
        read(text, &|name| if is_set(name) || is_called(name) { Meaning::Open } else { Meaning::Unset })
    }

    /// Whether a parameter may have this name.
    pub fn is_free_name(name: &str) -> bool {
        let is_open = |formula: Self| matches!(formula.nodes(), [only] if only.op == Op::Name(name.into()));
        read(&name.into(), &|_| Meaning::Open).is_ok_and(is_open)
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.nodes()
            .iter()
            .filter_map(|node| if let Op::Name(name) = &node.op { Some(&**name) } else { None })
    }

    /// Whether the formula would use a parameter of this name, which it has no value for yet.
    pub fn mentions(&self, name: &str) -> bool {
        let has = |formula: &Self| formula.names().any(|found| found == name);
        let again = || Self::read_with(&self.text().into(), |other| other == name);
        let is_called = || builtin::canonical(name).is_some() && self.text().contains(&format!("{name}("));
        has(self)
            || (self.reading().is_provisional && (is_called() || again().is_ok_and(|formula| has(&formula))))
    }

    /// The value of a parameter as it stands now, if it is a constant in terms of these earlier ones.
    /// Any other is a definition, which is left to [`Formula::bind`].
    pub fn as_constant_of(&self, earlier: &Parameters, complex: bool) -> Option<Self> {
        let is_known = |name: &str| match earlier.iter().find(|known| known.0 == name) {
            Some((_, value)) => value.names().next().is_none() && !value.reading().is_provisional,
            None => name == "e" || (complex && name == "i"),
        };
        let bound =
            self.names().all(is_known).then(|| Binder::new(earlier, complex).resolve(self).ok())??;
        Some(bound).filter(|bound| !bound.varies())
    }

    /// Gives every name its value. Unless they are parameters, `e` and `Pi` are the constants, and `r`, `t` or `z`
    /// is the variable of a formula without x.
    pub fn bind(&self, parameters: &Parameters) -> Result<Self, FormulaError> {
        Binder::new(parameters, false).resolve(self)
    }

    /// Binds every parameter, so that a fault shows in one that no formula uses too.
    pub fn check_all(parameters: &Parameters, complex: bool) -> Result<(), FormulaError> {
        let mut names = Self::empty("".into());
        parameters.iter().for_each(|(name, _)| _ = names.push(Op::Name(name.as_str().into()), 0..0));
        Binder::new(parameters, complex).prepare(&names)
    }

    /// Refuses bound formulas of one problem if one took a name for the variable and another calls it otherwise.
    /// That name is more likely a parameter that has not been set.
    pub fn check_one_variable<'a>(
        formulas: impl Iterator<Item = &'a Self> + Clone,
    ) -> Result<(), FormulaError> {
        let called = |formula: &'a Self| {
            let reading = formula.reading();
            reading.variable.as_deref().or(reading.inferred.as_deref()).or(formula.varies().then_some("x"))
        };
        for formula in formulas.clone() {
            if let Some(name) = formula.reading().inferred.as_deref()
                && let Some(other) = formulas.clone().filter_map(called).find(|other| *other != name)
            {
                let place = formula.nodes().iter().position(|node| node.op == Op::X);
                return Err(formula.fault_at(place.unwrap_or(formula.root()), unknown(name, Some(other))));
            }
        }
        Ok(())
    }

    /// As [`Formula::bind`], and `i` is the imaginary unit unless it is a parameter.
    pub fn bind_complex(&self, parameters: &Parameters) -> Result<Self, FormulaError> {
        Binder::new(parameters, true).resolve(self)
    }

    /// How a text that could mislead was read, a sentence each. For a formula that [`Formula::bind`] returned.
    pub fn notes(&self) -> &[String] {
        &self.reading().notes
    }

    /// A parameter of this bound formula that could have been meant as its variable, if it does not vary.
    pub fn fixed_variable(&self) -> Option<&str> {
        self.reading().fixed.as_deref().filter(|_| !self.varies())
    }
}

struct Binder<'a> {
    parameters: &'a Parameters,
    complex: bool,
    /// The value of each parameter without names, once it has been needed.
    values: Vec<Option<Formula>>,
    /// The parameters whose values are being worked out.
    pending: Vec<usize>,
}

impl<'a> Binder<'a> {
    fn new(parameters: &'a Parameters, complex: bool) -> Self {
        Self { parameters, complex, values: vec![None; parameters.len()], pending: Vec::new() }
    }

    fn place(&self, name: &str) -> Option<usize> {
        self.parameters.iter().position(|known| known.0 == name)
    }

    /// Works out the parameters that a formula names.
    fn prepare(&mut self, formula: &Formula) -> Result<(), FormulaError> {
        for (index, node) in formula.nodes().iter().enumerate() {
            let Op::Name(name) = &node.op else { continue };
            let Some(place) = self.place(name).filter(|&place| self.values[place].is_none()) else {
                continue;
            };
            if let Some(first) = self.pending.iter().position(|&other| other == place) {
                let names: Vec<&str> =
                    self.pending[first..].iter().map(|&k| &*self.parameters[k].0).collect();
                let message = format!("{name} is defined by itself: {} → {name}", names.join(" → "));
                return Err(formula.fault_at(index, message));
            } else if self.pending.len() == MAX_DEPTH {
                let message = format!("the definitions are nested deeper than the limit of {MAX_DEPTH}");
                return Err(formula.fault_at(index, message));
            }
            self.pending.push(place);
            let value = self.resolve(&self.parameters[place].1).map_err(|mut error| {
                if !error.message.starts_with("in the parameter") {
                    error.message = format!("in the parameter {name}: {}", error.message);
                }
                error
            });
            self.values[place] = Some(value?);
            self.pending.pop();
        }
        Ok(())
    }

    /// The text again, now that it is known what each name is.
    fn reread(&mut self, formula: &Formula) -> Result<Formula, FormulaError> {
        let text: Arc<str> = formula.text().into();
        // A definition may have the name of a built-in function, which hides it from the first reading.
        let hidden = self.parameters.iter().enumerate().filter(|(place, (name, _))| {
            builtin::canonical(name).is_some() && text.contains(&**name) && !self.pending.contains(place)
        });
        let mut names = Formula::empty(text.clone());
        hidden.for_each(|(_, (name, _))| _ = names.push(Op::Name(name.as_str().into()), 0..0));
        self.prepare(&names)?;
        self.prepare(&Formula::read_with(&text, |name| self.place(name).is_some())?)?;
        read(&text, &|name| match self.place(name) {
            Some(place) => self.values[place].as_ref().map_or(Meaning::Open, Meaning::Defined),
            None => Meaning::Unset,
        })
    }

    fn resolve(&mut self, formula: &Formula) -> Result<Formula, FormulaError> {
        let again = if formula.reading().is_provisional { Some(self.reread(formula)?) } else { None };
        // A seed is no part of the text.
        let seed = formula.nodes().iter().find_map(|node| node.op.seed());
        let again = again.map(|again| seed.map_or(again.clone(), |seed| again.with_seed(seed)));
        let formula = again.as_ref().unwrap_or(formula);
        self.prepare(formula)?;
        let mut reading = Reading { is_provisional: false, ..formula.reading().clone() };
        // The name by which the variable has been met so far.
        let has_x = formula.nodes().iter().any(|node| node.op == Op::X);
        let mut variable =
            reading.variable.clone().or(reading.inferred.clone()).or(has_x.then(|| "x".into()));
        let (mut bound, mut moved) = (Formula::empty(formula.text().into()), Vec::<usize>::new());
        for (index, node) in formula.nodes().iter().enumerate() {
            let mut builder = Builder { formula: &mut bound, span: node.span.clone() };
            let Some(name) = (if let Op::Name(name) = &node.op { Some(name) } else { None })
                .filter(|name| &***name != DELTA)
            else {
                moved.push(builder.push(node.op.map(|operand| moved[operand])));
                continue;
            };
            let value = self.place(name).and_then(|place| self.values[place].as_ref());
            moved.push(match (value, &**name) {
                (Some(value), _) => {
                    let own = value.reading();
                    // A definition in x, or with a variable of its own declared, serves in any formula.
                    if let Some(inferred) = &own.inferred {
                        if variable.get_or_insert(inferred.clone()) != inferred {
                            let message = format!(
                                "in the parameter {name}: {}",
                                unknown(inferred, variable.as_deref())
                            );
                            return Err(formula.fault_at(index, message));
                        }
                        reading.inferred = Some(inferred.clone()).filter(|_| reading.variable.is_none());
                    } else if value.varies() && own.variable.is_none() && reading.variable.is_none() {
                        if let Some(inferred) = &reading.inferred {
                            return Err(formula.fault_at(index, unknown(inferred, Some("x"))));
                        }
                        variable = Some("x".into());
                    }
                    let new = own.notes.iter().filter(|note| !reading.notes.contains(note)).cloned();
                    reading.notes.extend(new.collect::<Vec<_>>());
                    let fixed = VARIABLES.contains(&&**name).then(|| name.clone());
                    reading.fixed = reading.fixed.or(fixed).or(own.fixed.clone());
                    bound.substitute(value, None, &node.span)?
                }
                (_, "e") => builder.euler(),
                (_, "Pi" | "PI" | "M_PI") => builder.push(Op::Pi),
                (_, "i" | "I") if self.complex => builder.push(Op::ImaginaryUnit),
                _ if VARIABLES.contains(&&**name) && variable.get_or_insert(name.clone()) == name => {
                    reading.inferred = Some(name.clone());
                    builder.push(Op::X)
                }
                _ => return Err(formula.fault_at(index, unknown(name, variable.as_deref()))),
            });
        }
        Ok(bound.rooted_at(moved[formula.root()]).read_as(reading))
    }
}

/// The message for a name without a value.
fn unknown(name: &str, variable: Option<&str>) -> String {
    let variable = variable.unwrap_or("x");
    let hint = match (name, name.strip_suffix(variable)) {
        ("i", _) => return "unknown name i: the coefficients are real".into(),
        ("E", _) => "; Euler's number is e".into(),
        _ if builtin::canonical(name).is_some() => format!("; for the function, write {name}({variable})"),
        (_, Some(factor)) if builtin::canonical(factor).is_some() => format!("; write {factor}({variable})"),
        (_, Some(factor)) if factor.chars().count() == 1 => {
            format!("; for a product, write {factor}*{variable}")
        }
        _ => String::new(),
    };
    format!("unknown name {name}: the variable is {variable}, and a parameter needs a value{hint}")
}
