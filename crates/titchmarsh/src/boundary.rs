//! The boundary condition as the caller gives it.

use std::fmt;
use std::str::FromStr;

use nalgebra::DMatrix;
use titchmarsh_operator::Side;

use crate::{Error, Result};

/// A self-adjoint condition at an end, or one that couples both.
///
/// It parses from `dirichlet`, `friedrichs`, `neumann`, `periodic`, `antiperiodic`, `bloch:θ`, `like:F` or rows such as `1,0,0,0;0,0,0,1`, and prints in the same way.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// U = 0: y and its first ν − 1 derivatives vanish. At an end that is not regular, the square-integrable
    /// solutions, or the principal ones if there are more, which is Friedrichs' condition.
    #[default]
    Dirichlet,
    /// V = 0.
    Neumann,
    /// The ν rows (A B), of rank ν and with A Bᵀ symmetric. Each entry is a number or a constant formula,
    /// which may be linear in `lambda` if the problem stays self-adjoint.
    Rows(Vec<Vec<String>>),
    /// (U; V) is the same at both ends.
    Periodic,
    /// (U; V) changes its sign from one end to the other.
    Antiperiodic,
    /// (U; V) gains the factor e^(iθ) from the left end to the right, for θ a number or a constant formula.
    Bloch(String),
    /// At a limit-circle end of order 2: p (y F′ − y′ F) tends to zero, for this formula F.
    Like(String),
}

impl Boundary {
    /// The rows (A B) of a ν×2ν matrix.
    pub fn from_matrix(rows: &DMatrix<f64>) -> Self {
        Self::Rows(
            rows.row_iter().map(|row| row.iter().map(|entry| format!("{entry:e}")).collect()).collect(),
        )
    }

    /// Whether it is a condition on both ends.
    pub(crate) fn couples(&self) -> bool {
        matches!(self, Self::Periodic | Self::Antiperiodic | Self::Bloch(_))
    }

    /// The rows at one end as text, unless the condition is Dirichlet's.
    ///
    /// A condition that couples the ends has rows for twice as many solutions, of which the second half are constant.
    /// At the left end those take the values (U; −V), and at the right end they are compared with them. Bloch's factor
    /// doubles that again, into real and imaginary parts.
    pub(crate) fn rows(&self, nu: usize, end: Side) -> Option<Vec<Vec<String>>> {
        let selecting = |i: usize| (0..2 * nu).map(|k| u8::from(k == nu + i).to_string()).collect();
        let factor = match self {
            Self::Dirichlet | Self::Like(_) => return None,
            Self::Neumann => return Some((0..nu).map(selecting).collect()),
            Self::Rows(rows) => return Some(rows.clone()),
            Self::Bloch(angle) => {
                let angle = if end == Side::Left { "0" } else { angle };
                [["cos", "-sin"], ["sin", "cos"]]
                    .map(|row| row.map(|part| format!("{part}({angle})")).to_vec())
                    .to_vec()
            }
            Self::Antiperiodic if end == Side::Right => vec![vec!["-1".to_string()]],
            _ => vec![vec!["1".to_string()]],
        };
        let moving = factor.len() * nu;
        let entry = |i: usize, k: usize| match (i / moving, k / moving) {
            (0, 0) | (1, 2) => u8::from(i % moving == k % moving).to_string(),
            (half @ 0, 1) | (half @ 1, 3) if i % nu == k % nu => {
                format!("{}({})", ["-", ""][half], factor[i % moving / nu][k % moving / nu])
            }
            _ => "0".to_string(),
        };
        Some((0..2 * moving).map(|i| (0..4 * moving).map(|k| entry(i, k)).collect()).collect())
    }
}

/// Splits a row at the commas outside parentheses, or at spaces if it has no comma.
fn entries(row: &str) -> Vec<String> {
    if !row.contains(',') {
        return row.split_whitespace().map(String::from).collect();
    }
    let mut depth = 0_i32;
    let separates = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    row.split(separates).map(|entry| entry.trim().into()).collect()
}

impl FromStr for Boundary {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "dirichlet" | "friedrichs" => Ok(Self::Dirichlet),
            "periodic" => Ok(Self::Periodic),
            "antiperiodic" => Ok(Self::Antiperiodic),
            word if word.starts_with("bloch:") => {
                Ok(Self::Bloch(text.split_once(':').unwrap_or_default().1.trim().into()))
            }
            "neumann" => Ok(Self::Neumann),
            word if word.starts_with("like:") => {
                Ok(Self::Like(text.split_once(':').unwrap_or_default().1.trim().into()))
            }
            word if !word.contains([',', ';', ' ']) => Err(Error::Boundary(format!(
                "{text:?} is not dirichlet, neumann, periodic, antiperiodic, bloch:θ, like:F, or rows (A B) such as 1,0,0,0;0,0,0,1"
            ))),
            _ => Ok(Self::Rows(text.split(';').filter(|row| !row.trim().is_empty()).map(entries).collect())),
        }
    }
}

impl fmt::Display for Boundary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Dirichlet => f.write_str("dirichlet"),
            Self::Neumann => f.write_str("neumann"),
            Self::Periodic => f.write_str("periodic"),
            Self::Antiperiodic => f.write_str("antiperiodic"),
            Self::Like(function) => write!(f, "like:{function}"),
            Self::Bloch(angle) => write!(f, "bloch:{angle}"),
            Self::Rows(rows) => {
                f.write_str(&rows.iter().map(|row| row.join(",")).collect::<Vec<_>>().join(";"))
            }
        }
    }
}
