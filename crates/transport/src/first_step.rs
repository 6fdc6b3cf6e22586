//! The first step from a position outwards, and the norm that suits it.

use titchmarsh_numbers::Real;
use titchmarsh_operator::Position;

use crate::{Balance, Cell, Mesh, Region, Stall, Verdict};

impl<T: Real> Mesh<T> {
    /// Looks at the first cell from a position on that is one step, and at the size of q − λ w on it. At the right
    /// end that is the last one.
    pub fn first_cell<R>(
        &self,
        position: Position,
        region: Region,
        mut look: impl FnMut(&Cell<T>, f64) -> R,
    ) -> Result<R, Stall> {
        let mut found = None;
        let spans = &self.sampler().spans()[position.span..];
        let is_last = spans[usize::from(position.at == spans[0].hi)..].iter().all(|span| span.unit == 0.0);
        let towards = if is_last { Position::default() } else { self.far_end() };
        self.walk(position, towards, &mut |cell| {
            if cell.is_point() {
                return Verdict::Next;
            }
            let distance = region.distance(cell.shift);
            if !(distance <= cell.radius) {
                return Verdict::Split;
            }
            found = Some(look(cell, cell.size_within(distance)));
            Verdict::Stop
        })?;
        found.ok_or_else(|| Stall::Unresolved(self.sampler().shown(position)))
    }

    /// The norm that suits the solutions just beyond a position.
    pub fn balance_at(&self, position: Position, region: Region) -> Result<Balance, Stall> {
        self.first_cell(position, region, Balance::on_step)
    }
}
