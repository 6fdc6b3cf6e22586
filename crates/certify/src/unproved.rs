//! Why there is no certificate.

use titchmarsh_formula::short;

/// The hypothesis that could not be proved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum Unproved {
    #[error("a coefficient given as a Rust function cannot be enclosed; give it as a formula")]
    Function,
    #[error("a table has more than the limit of {most} rows for a certificate")]
    Knots { most: usize },
    #[error("λ is not a finite number on a known side of the real axis")]
    Lambda,
    #[error("the coefficients could not be shown to be integrable next to x = {}", short(*x))]
    Integrability { x: f64 },
    #[error("the sign of a condition in abs, min, max or if could not be decided near x = {}", short(*x))]
    Condition { x: f64 },
    #[error("the coefficients could not be shown to be analytic and bounded near x = {}", short(*x))]
    Analyticity { x: f64 },
    #[error(
        "the coefficients could not be shown to be finite, with the leading one and the weight positive, for all large x"
    )]
    Definiteness,
    #[error(
        "{term} could not be shown to keep one sign for large x; if large terms in it cancel, write it without them, and otherwise take λ off the real axis, where the Weyl disc applies"
    )]
    Sign { term: String },
    #[error(
        "for large x, {positive} is positive and {negative} negative; such a tail is certified only off the real axis, by the Weyl disc"
    )]
    Order { positive: String, negative: String },
    #[error(
        "the coefficients could not be continued to a sector of complex x with their arguments bounded, as periodic and rough ones cannot; such a tail is certified only off the real axis, by the Weyl disc"
    )]
    Sector,
    #[error(
        "|q| could not be shown to stay below a multiple of x^(n/(n − 1)), which is what proves the limit-point case at order n"
    )]
    Growth,
    #[error(
        "infinity is not limit-point, so the Weyl disc does not shrink, and the signs of the coefficients could not be shown to single out the Friedrichs solutions"
    )]
    Friedrichs,
    #[error(
        "the Weyl disc shrinks too slowly, as seen up to x = {x:.0}, so take λ further from the real axis: {obstacle}"
    )]
    SlowDisc { x: f64, obstacle: Box<Unproved> },
    #[error("the way to x = {x:.3e} or beyond is past the limit on work, which is {steps} steps")]
    TooLong { steps: usize, x: f64 },
    #[error(
        "the enclosure is too wide with {bits} bits: λ is at or very near a pole, or too many digits are asked for"
    )]
    Precision { bits: u32 },
    #[error(
        "q − λw and the other coefficients could not be shown to be positive for all large x, which the count of eigenvalues needs; levels in a gap of the spectrum have no index"
    )]
    NoBarrier,
    #[error(
        "the boundary condition could not be shown to be self-adjoint with a definite rank of B; write it with whole numbers"
    )]
    Boundary,
    #[error("the boundary condition is only nearly self-adjoint; write its entries exactly, such as 1/3")]
    Skew,
    #[error(
        "the end x = {} is singular, and could be shown neither to be a regular singular point of order 2 with principal solutions nor to satisfy Hardy's inequality with room to spare, as a hard core does",
        short(*x)
    )]
    Singular { x: f64 },
    #[error(
        "the weight could not be shown to be positive near x = {}, which the count of eigenvalues needs",
        short(*x)
    )]
    Weight { x: f64 },
    #[error(
        "channels and systems with an end that is not regular are certified only off the real axis, by the Weyl disc"
    )]
    System,
    #[error(
        "the weight, or A, could not be shown to be finite and positive semidefinite next to the end; rows of it that have entries off the diagonal must make a definite matrix"
    )]
    Semidefinite,
    #[error("the end x = {} of this system is not limit-point, so its Weyl disc does not shrink", short(*x))]
    Circle { x: f64 },
    #[error("a system may have at most {most} entries in U")]
    Size { most: usize },
    #[error("a condition that couples the ends has no M")]
    Coupled,
    #[error("towards −∞, with −x in place of x: {0}")]
    Reflected(Box<Unproved>),
    #[error(
        "eigenvalue {index} is not where it was found: {below} eigenvalues lie below that interval and {above} below its upper end"
    )]
    Index { index: usize, below: usize, above: usize },
}

impl Unproved {
    /// The same for an obstacle that was met with −x in place of x.
    pub(crate) fn at_the_left_end(mut self) -> Self {
        match &mut self {
            Self::Integrability { x }
            | Self::Condition { x }
            | Self::Analyticity { x }
            | Self::TooLong { x, .. }
            | Self::Singular { x }
            | Self::Circle { x }
            | Self::Weight { x } => *x = 0.0 - *x,
            Self::Boundary | Self::Skew | Self::System => {}
            _ => return Self::Reflected(self.into()),
        }
        self
    }
}
