//! A formula's series at a complex x, without overflow on the way.
//!
//! Far out on a ray, 1/(1 + exp(x)) is tiny though its divisor is out of range. So a value is a jet times a power
//! of e. It also records the asymptotic regime of the formula, which must not change between the axis and the ray.

use std::f64::consts::PI;

use titchmarsh_numbers::{Analytic, Cx, Field, Jet, Real, scaled_erfc};

use crate::{Function, Program, Rational64, Value};

/// An exponent beyond this is kept apart from its jet.
const LARGE: f64 = 40.0;
/// An argument beyond this size grows with x, as far as a look at one distant point can tell.
const GROWING: f64 = 100.0;
/// The most that the argument of a base may be far out. Nearer in, lower terms add up to 0.27π.
const CUT_ANGLE: f64 = 0.7 * PI;
/// A term that is this many powers of e below another is lost in every precision.
const NEGLIGIBLE: f64 = 700.0;

/// `jet · e^log`.
#[derive(Clone, Debug)]
pub struct ScaledJet<T> {
    jet: Jet<Cx<T>>,
    /// A whole number.
    pub log: f64,
    /// A hash of which way each growing exponent points, and of the poles and cuts that may have been passed.
    pub regime: u64,
    /// Whether the value oscillates on the real axis.
    waves: bool,
}

impl<T: Real> ScaledJet<T> {
    /// The first `length` Taylor coefficients in s of a formula at t = centre + step s.
    pub fn at(program: &Program<T>, centre: Cx<T>, step: Cx<T>, length: usize) -> Self {
        let line = |value, slope| Jet::line(Cx::real(value) + centre.scale(slope), step.scale(slope), length);
        program.run(|value, slope| Self { jet: line(value, slope), log: 0.0, regime: 0, waves: false })
    }

    /// The coefficients, of which there is at least one.
    pub fn series(&self) -> Vec<Cx<T>> {
        self.plain().shift(Cx::zero()).into_stored()
    }

    /// The natural logarithm of the size.
    pub fn size(&self) -> f64 {
        self.log + self.jet.value().magnitude().ln()
    }

    fn plain(&self) -> Jet<Cx<T>> {
        self.jet_at(0.0)
    }

    /// The jet that goes with another power of e.
    fn jet_at(&self, log: f64) -> Jet<Cx<T>> {
        match self.log - log {
            0.0 => self.jet.clone(),
            drop if drop < -NEGLIGIBLE => Jet::new(Vec::new(), self.jet.length()),
            rise => self.jet.scale(Cx::real(T::from_f64(rise.min(2.0 * NEGLIGIBLE)).exp())),
        }
    }

    fn with(&self, jet: Jet<Cx<T>>, log: f64) -> Self {
        Self { jet, log, ..*self }
    }

    fn marked(self, mark: bool) -> Self {
        Self { regime: self.regime.wrapping_mul(31).wrapping_add(1 + u64::from(mark)), ..self }
    }

    fn is_growing(&self) -> bool {
        self.size() > GROWING.ln()
    }

    /// Marks a function of an oscillation off the axis, where it has poles or grows beyond all bounds.
    fn nonlinear(&self) -> Self {
        self.clone().marked(self.waves && self.log > -LARGE && !self.jet.value().im.is_zero())
    }

    /// Marks a base whose principal branch may not be the continuation from the axis.
    fn as_base(&self) -> Self {
        let value = self.jet.value().to_double();
        self.nonlinear().marked(value.im != 0.0 && (self.log != 0.0 || value.arg().abs() > CUT_ANGLE))
    }

    /// Marks the side to which a growing argument points.
    fn as_exponent(&self) -> Self {
        self.nonlinear().marked(self.is_growing() && self.jet.value().re < T::zero())
    }

    /// exp(factor · self).
    fn exponential(&self, factor: Cx<T>) -> Self {
        let exponent = self.plain().scale(factor);
        let real = exponent.value().to_f64();
        let log = if real.abs() > LARGE { real.round() } else { 0.0 };
        self.with(exponent.shift(Cx::from_f64(-log)).exp(), log)
    }

    /// erf or erfc. Far out, erfc u = exp(−u²) times a factor of moderate size for Re u ≥ 0.
    fn error_function(&self, function: Function) -> Self {
        let (plain, is_left) = (self.plain(), self.jet.value().re < T::zero());
        let exponent = self.times(self).negated().as_exponent().marked(self.is_growing() && is_left);
        let gaussian = exponent.exponential(Cx::one());
        if gaussian.log == 0.0 {
            return exponent.with(plain.apply(function), 0.0);
        }
        let right = if is_left { -&plain } else { plain };
        let slope =
            (&gaussian.jet * &right.derivative()).scale(Cx::real(-T::pi().sqrt().recip().mul_count(2)));
        let small = slope.integral(gaussian.jet.value() * scaled_erfc(right.value()));
        let (level, is_added) = match (function, is_left) {
            (Function::Erf, _) => (if is_left { -1.0 } else { 1.0 }, is_left),
            (_, true) => (2.0, false),
            (_, false) => return gaussian.with(small, gaussian.log),
        };
        let small = gaussian.with(if is_added { small } else { -&small }, gaussian.log);
        Self::constant(T::from_f64(level)).plus(&small)
    }

    /// sinh and cosh of factor · self, where its real part is large.
    fn hyperbolic(&self, factor: Cx<T>) -> [Self; 2] {
        let half = Self::constant(T::from_f64(0.5));
        let [up, down] = [factor, -factor].map(|factor| self.exponential(factor).times(&half));
        [up.minus(&down), up.plus(&down)].map(|part| self.with(part.jet, part.log))
    }
}

impl<T: Real> Value<T> for ScaledJet<T> {
    fn constant(value: T) -> Self {
        Self { jet: Jet::constant(Cx::real(value)), log: 0.0, regime: 0, waves: false }
    }
    fn plus(&self, other: &Self) -> Self {
        let level =
            |term: &Self| if term.jet.stored().iter().all(|c| c.is_zero()) { f64::MIN } else { term.log };
        let log = if level(self) < level(other) { other.log } else { self.log };
        let shows = |term: &Self| term.waves && term.log > log - LARGE;
        Self {
            jet: &self.jet_at(log.max(self.log)) + &other.jet_at(log.max(other.log)),
            log,
            regime: self.regime.wrapping_mul(1021).wrapping_add(other.regime),
            waves: shows(self) || shows(other),
        }
    }
    fn negated(&self) -> Self {
        self.with(-&self.jet, self.log)
    }
    fn times(&self, other: &Self) -> Self {
        Self {
            jet: &self.jet * &other.jet,
            log: self.log + other.log,
            regime: self.regime.wrapping_mul(1031).wrapping_add(other.regime),
            waves: self.waves || other.waves,
        }
    }
    fn whole_power(&self, exponent: i32) -> Self {
        let base = if exponent < 0 { self.nonlinear() } else { self.clone() };
        base.with(self.jet.powi(exponent), self.log * f64::from(exponent))
    }
    fn power(&self, exponent: T, _: Option<Rational64>) -> Self {
        match self.log {
            0.0 => self.as_base().with(self.jet.pow(Cx::real(exponent)), 0.0),
            _ => self.apply(Function::Log).exponential(Cx::real(exponent)),
        }
    }
    fn apply(&self, function: Function) -> Self {
        use Function::*;
        let (plain, one) = (self.plain(), Cx::one());
        let argument = plain.value().to_double();
        let directly = |this: Self| this.with(plain.apply(function), 0.0);
        match function {
            Exp => self.as_exponent().exponential(one),
            Log => self.as_base().with(self.jet.ln().shift(Cx::from_f64(self.log)), 0.0),
            Sqrt => self.power(T::from_f64(0.5), None),
            Sinh | Cosh | Tanh | Sech if argument.re.abs() > LARGE => {
                let [sinh, cosh] = self.as_exponent().hyperbolic(one);
                match function {
                    Sinh => sinh,
                    Cosh => cosh,
                    Sech => cosh.with(cosh.jet.recip(), -cosh.log),
                    _ => directly(cosh),
                }
            }
            Erf | Erfc => self.error_function(function),
            // The next term is below e^(−2 log), and the plain value may be out of range.
            Asinh if self.log > 0.4 * NEGLIGIBLE => {
                let sign = Self::constant(T::from_f64(self.jet.value().re.to_f64().signum()));
                self.as_exponent()
                    .times(&sign)
                    .times(&Self::constant(T::from_f64(2.0)))
                    .apply(Log)
                    .times(&sign)
            }
            Sinh | Cosh | Tanh | Sech | Atan | Asinh => directly(self.as_exponent()),
            Sin | Cos | Tan => {
                let this = Self { waves: self.waves || self.is_growing(), ..self.nonlinear() };
                if argument.im.abs() <= LARGE || function == Tan {
                    return directly(this);
                }
                let [sinh, cosh] = this.hyperbolic(one.times_i());
                if function == Cos { cosh } else { sinh.with(sinh.jet.scale(-one.times_i()), sinh.log) }
            }
        }
    }
}

#[test]
fn scaled_series_agree_with_plain_ones_and_outlast_them() {
    let formula = |text| crate::Formula::parse(text).unwrap();
    let (centre, step) = (Cx::new(70.0, 45.0), Cx::new(0.3, 0.1));
    for text in ["1/(1 + exp(x))", "x^2*sech(x)", "sin(x)*exp(-x)", "cos(x)/cosh(x) - 2", "sinh(x)*x^(-4/3)"]
    {
        let got = ScaledJet::at(&Program::<f64>::new(&formula(text)).unwrap(), centre, step, 6).series();
        let expected = Program::<Cx<f64>>::new(&formula(text)).unwrap().jet(centre, step, 6);
        for (got, &expected) in got.into_iter().zip(expected.stored()) {
            assert!((got - expected).abs() < 1e-11 * expected.abs(), "{text}");
        }
    }
    let far = ScaledJet::at(
        &Program::<f64>::new(&formula("exp(x)/(1 + exp(x))")).unwrap(),
        centre.scale(1e3),
        step,
        2,
    );
    assert!((far.series()[0] - Cx::one()).abs() < 1e-15);
}
