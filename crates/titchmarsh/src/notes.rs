//! What the user is told about how a problem was read.

use titchmarsh_operator::{Operator, Role};

/// How the formulas of an operator were read, where that could mislead.
pub(crate) fn reading_notes(operator: &Operator) -> Vec<String> {
    let mut notes = Vec::new();
    for (role, source) in &operator.coefficients {
        let (Some(formula), name) = (source.formula(), role.name(operator.nu)) else { continue };
        notes.extend(formula.notes().iter().map(|note| format!("in {name}, {note}")));
        if let Some(fixed) = formula.fixed_variable().filter(|_| *role == Role::Lower(0)) {
            notes.push(format!(
                "{name} is constant, since {fixed} is set; leave {fixed} unset to make it the variable"
            ));
        }
    }
    notes
}
