//! Channels of order 2 that only q couples, each as a scalar equation of its own.

use titchmarsh_formula::{Formula, Scale, Tail};

use super::{Element, Hamiltonian};
use crate::{Class, Continuum, Operator, Oscillation, Role, Segment, Source};

/// The most channels that are taken one by one. The bound on their couplings costs the square of this for each λ.
const MAX_CHANNELS: usize = 32;

impl Hamiltonian {
    /// The role and the channels of an element of channels of order 2, with its factor in q, in w or in 1/p.
    pub fn in_channels(&self, element: &Element) -> (Role, [usize; 2], f64) {
        match element.in_hamiltonian(self.size) {
            (i, j, factor) if i >= self.size => (Role::Leading, [i - self.size, j - self.size], factor),
            (i, j, factor) if element.has_lambda => (Role::Weight, [i, j], factor),
            (i, j, factor) => (Role::Lower(0), [i, j], -factor),
        }
    }

    /// Whether these are channels of order 2 with a diagonal p and w, and not too many.
    pub fn is_coupled_by_q(&self) -> bool {
        let is_allowed = |own: &Element| matches!(self.in_channels(own), (role, [i, j], _) if i == j || role == Role::Lower(0));
        self.channels == Some(self.size) && self.size <= MAX_CHANNELS && self.elements.iter().all(is_allowed)
    }

    /// The equation of each channel on the last segment, without the couplings. The coefficients must be formulas.
    pub(crate) fn uncoupled(&self, operator: &Operator, last: &Segment) -> Option<Vec<Operator>> {
        (self.is_coupled_by_q() && operator.is_exact()).then_some(())?;
        let coefficient = |k: usize, wanted: Role| {
            let mut sum: Option<Formula> = None;
            for own in &self.elements {
                let (role, channels, factor) = self.in_channels(own);
                if (role, channels) != (wanted, [k, k]) {
                    continue;
                }
                let (label, source) = &operator.coefficients[own.term];
                let mut names = vec![("a".to_string(), source.formula()?.clone())];
                if label.is_inverted() && factor != 1.0 {
                    return None;
                } else if factor == 1.0 && sum.is_none() {
                    sum = names.pop().map(|name| name.1);
                    continue;
                }
                // So many digits hold any double that is not tiny exactly.
                let text = format!("({factor:.120e})*a{}", if sum.is_some() { " + b" } else { "" });
                names.extend(sum.map(|sum| ("b".to_string(), sum)));
                sum = Some(Formula::parse(&text).ok()?.bind(&names).ok()?);
            }
            sum.or_else(|| Formula::parse("0").ok())
        };
        // The inverse of a p that is given in full has no such label.
        let is_given =
            |own: &Element| own.row >= self.size || operator.coefficients[own.term].0.is_inverted();
        self.elements.iter().all(is_given).then_some(())?;
        let channel = |k: usize| {
            let mut coefficients = Vec::new();
            for role in [Role::Lower(0), Role::Leading, Role::Weight] {
                let formula = coefficient(k, role)?;
                if role == Role::Lower(0) || formula.nodes()[formula.root()].exact != Some(1.into()) {
                    coefficients.push((role, Source::Formula(formula)));
                }
            }
            let (left, right, is_reflected) =
                (last.start.clone(), operator.right.clone(), operator.is_reflected);
            Some(Operator {
                nu: 1,
                is_reflected,
                left,
                right,
                coefficients,
                masses: Vec::new(),
                system: None,
            })
        };
        (0..self.size).map(channel).collect()
    }

    /// The class of an end from those of the channels, if the couplings are too weak to change it. At infinity they must
    /// vanish beside the weights, and at a finite end beside the centrifugal term.
    pub(crate) fn class_of_channels(
        &self,
        tails: &[Option<Tail>],
        classes: &[Class],
        is_finite: bool,
    ) -> Option<Class> {
        let scale = |own: &Element| Some(tails[own.term].as_ref()?.terms().first()?.scale.clone());
        let (beside, power) = if is_finite { (Role::Leading, 0.5) } else { (Role::Weight, -0.5) };
        let of_channel = |k: usize| {
            let own = self
                .elements
                .iter()
                .filter(|own| matches!(self.in_channels(own), (role, [i, _], _) if (role, i) == (beside, k)));
            own.filter_map(scale).max_by(Scale::compare)
        };
        let sizes: Vec<Scale> = (0..self.size).map(of_channel).collect::<Option<_>>()?;
        let most = if is_finite { Scale::power(1.9, 0.0) } else { Scale::default() };
        let is_weak = |own: &Element| match (self.in_channels(own).1, scale(own)) {
            ([i, j], Some(scale)) if i != j => {
                scale.times_power(&sizes[i], power).times_power(&sizes[j], power).compare(&most).is_lt()
            }
            _ => true,
        };
        let has_default = |class: &Class| match is_finite {
            true => class.oscillation == Oscillation::Never,
            false => class.square_integrable == Some(1) || class.is_bounded_below(),
        };
        (self.elements.iter().all(is_weak) && classes.iter().all(has_default)).then_some(())?;
        let continuum = classes.iter().map(|class| class.continuum).fold(Continuum::Empty, Continuum::union);
        let has = |oscillation: Oscillation| classes.iter().any(|class| class.oscillation == oscillation);
        let kinds = [Oscillation::Always, Oscillation::Unknown, Oscillation::AboveContinuum];
        Some(Class {
            square_integrable: classes.iter().map(|class| class.square_integrable).sum(),
            oscillation: kinds.into_iter().find(|&kind| has(kind)).unwrap_or(Oscillation::Never),
            continuum,
        })
    }
}
