//! The part of one step in the form, with its error.

use titchmarsh_numbers::{Cx, Field, Packed, Real};
use titchmarsh_operator::{Position, Side, Stretch};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::Failure;

use crate::cell::{Cell, RESOLVED, Task};
use crate::form::largest;
use crate::limit::Octaves;
use crate::sums::partner;
use crate::sweep::{State, Station, regauge};
use crate::tangent::Scalar;
use crate::walk::{Step, Walk};

/// The most cells that are halved for their changes.
const MAX_HALVINGS: usize = 20_000;

impl<S: Scalar> Walk<'_, S> {
    /// What a change of size one does to F in the norm, and to the form for entries of z of these sizes.
    pub fn effect(
        &self,
        side: Side,
        (direction, coefficient): (usize, usize),
        product: impl Fn(usize, usize) -> S,
    ) -> S {
        let (elements, n) = (&self.variation(side).elements[coefficient], 2 * self.weyl.nu());
        let has_lambda = direction <= self.tangent.names.len() && elements.iter().any(|own| own.has_lambda);
        let term = |own| product(partner(n, own).0, own.column) * S::from_f64(own.factor.abs());
        let sum = elements.iter().map(term).fold(S::zero(), |sum, term| sum + term);
        if has_lambda { sum * largest([self.lambda]) } else { sum }
    }

    /// Adds one cell and moves the solutions across it, unless its series fall short.
    pub fn add_cell(
        &mut self,
        step: &Step<'_, S>,
        (cell, segment): (&dyn Cell<S>, usize),
        windows: &[Vec<S>],
        from_right: bool,
        state: &mut State<S>,
    ) -> bool {
        let (side, n, directions) = (step.side, step.scales.len(), self.form.sizes.len());
        let (variation, epsilon, leeway) =
            (self.variation(side), self.cells(side).epsilon(), self.cells(side).leeway());
        let (own, figures) = cell.figures().split_at(variation.elements.len());
        let changes = &variation.pieces[segment].changes;
        let changes = &changes[..changes.partition_point(|change| change.direction < step.directions)];
        let length = S::from_f64(cell.length());
        let shift = (cell.gauge() - state.gauge) / 2;
        let scales: Vec<_> =
            (0..n).map(|j| step.scales[j].scale_by_two(if 2 * j < n { -shift } else { shift })).collect();
        let in_norm = |i: usize, j: usize| S::from_f64(scales[i] * scales[j]).recip();
        let mut columns = state.columns.clone();
        regauge(&mut columns, n, cell.gauge() - state.gauge);

        let reach = largest(columns.iter().enumerate().map(|(k, z)| z.scale(S::from_f64(scales[k % n]))))
            .powi(2)
            * length;
        let weights: Vec<_> = changes
            .iter()
            .map(|change| self.effect(side, (change.direction, change.coefficient), in_norm))
            .collect();
        let is_resolved = |k: usize| {
            figures[k].is_resolved(leeway)
                || S::from_f64(figures[k].truncation / leeway) * weights[k] * reach
                    <= self.form.sizes[changes[k].direction]
        };
        let flaw = |k: usize| {
            let excess = own[k].truncation - RESOLVED * epsilon * leeway * own[k].noise;
            S::from_f64(if excess < 0.0 { 0.0 } else { excess }) * self.effect(side, (0, k), in_norm)
        };
        let flaw = (0..own.len()).fold(S::zero(), |sum, k| sum + flaw(k)) * length;
        if !(flaw.to_f64() <= 16.0 * RESOLVED * leeway && (0..changes.len()).all(is_resolved)) {
            return false;
        }

        let task = Task {
            lambda: self.lambda,
            state: &columns,
            from_right,
            scales: &scales,
            changes: (changes.len(), self.tangent.names.len() + 1),
            windows,
        };
        let Some(sums) = cell.sums(&task) else { return false };

        let means = &sums.means;
        let size = (0..n).fold(S::zero(), |sum, j| sum + (means[j] * S::from_f64(scales[j])).powi(2)).sqrt();
        // The error of a step covers the rounding of the coefficients, unless it was taken in more bits.
        let rounded = |k: usize| S::from_f64(own[k].size) * self.effect(side, (0, k), in_norm) * length;
        let flaw = (0..if leeway < 1.0 { own.len() } else { 0 }).fold(flaw, |sum, k| sum + rounded(k));
        let error =
            size * (step.error + self.rounding * (S::from_f64(epsilon * sums.growth) + flaw.div_count(2)));
        let off = |j: usize| error / S::from_f64(scales[j]);
        // A condition that couples the ends has a column for each copy of the equation.
        let (count, square) = (state.columns.len() / n, self.form.square);
        let (copies, whole) = (count / self.columns, square * directions);
        self.densities.fill(0.0);
        let share =
            windows.first().map_or(S::one(), |factors| factors.iter().copied().fold(S::zero(), S::larger));
        for (k, change) in changes.iter().enumerate() {
            for (window, entries) in self.form.entries.chunks_exact_mut(whole).enumerate() {
                let part = &sums.forms[(window.min(windows.len()) * changes.len() + k) * count * count..];
                for (place, entry) in entries[change.direction * square..][..square].iter_mut().enumerate() {
                    let (a, b) = (place / self.columns * copies, place % self.columns * copies);
                    (0..copies).for_each(|copy| *entry += part[(a + copy) * count + b + copy]);
                }
            }
            let (key, own, length) =
                ((change.direction, change.coefficient), figures[k], (length * share).mul_count(copies));
            let terms = self.effect(side, key, |i, j| means[i] * means[j]) * length;
            let errors =
                self.effect(side, key, |i, j| means[i] * off(j) + off(i) * (means[j] + off(j))) * length;
            let inexact = S::from_f64(own.truncation + 2.0 * epsilon * leeway * own.noise + 2.0 * own.size)
                * self.rounding;
            self.form.sizes[change.direction] += terms * S::from_f64(own.size.max(own.noise));
            self.form.errors[change.direction] += errors * S::from_f64(own.size) + terms * inexact;
            self.densities[change.direction] += own.size * weights[k].to_f64();
        }
        state.columns = sums.state;
        regauge(&mut state.columns, n, state.gauge - cell.gauge());
        true
    }

    /// Adds a stretch, in as many cells as its series need.
    pub fn cross(
        &mut self,
        step: &Step<'_, S>,
        stretch: Stretch,
        from_right: bool,
        state: &mut State<S>,
    ) -> Result<(), Stall> {
        let (segment, parts) =
            (self.sampler(step.side).spans()[stretch.span].segment, self.cells(step.side).cells(stretch)?);
        let (windows, count) = (self.windows(step.side, stretch)?, parts.len());
        let (before, mut densities) =
            ((count > 1).then(|| (self.form.clone(), state.clone())), vec![0.0; self.densities.len()]);
        // The rounding of the steps from knot to knot adds up like the root of their number.
        let rounding =
            self.rounding * S::from_f64(2.0 * self.cells(step.side).epsilon() * ((count - 1) as f64).sqrt());
        let is_added = (0..count).map(|k| &parts[if from_right { count - 1 - k } else { k }]).all(|cell| {
            let is_added = self.add_cell(
                &Step { error: step.error + rounding, ..*step },
                (&**cell, segment),
                &windows,
                from_right,
                state,
            );
            densities.iter_mut().zip(&self.densities).for_each(|(most, own)| *most = own.max(*most));
            is_added
        });
        if is_added {
            self.densities = densities;
            return Ok(());
        } else if let Some(before) = before {
            (self.form, *state) = before;
        }
        let middle = stretch.lo.midpoint(stretch.hi);
        self.halvings += 1;
        if self.halvings > MAX_HALVINGS
            || stretch.hi - stretch.lo <= (8.0 * f64::EPSILON * middle.abs()).max(1e-280)
        {
            return Err(Stall::Unresolved(
                self.sampler(step.side).shown(Position { span: stretch.span, at: middle }),
            ));
        }
        let mut halves = [Stretch { hi: middle, ..stretch }, Stretch { lo: middle, ..stretch }];
        halves.rotate_left(usize::from(from_right));
        halves.into_iter().try_for_each(|half| self.cross(step, half, from_right, state))
    }

    /// Adds a stretch that ends at a singular point, octave by octave from its other edge.
    pub fn approach(
        &mut self,
        step: &Step<'_, S>,
        stretch: Stretch,
        from_right: bool,
        state: &mut State<S>,
    ) -> Result<(), Failure> {
        let (point, mut edge) = if from_right { (stretch.lo, stretch.hi) } else { (stretch.hi, stretch.lo) };
        let x = self.sampler(step.side).shown(Position { span: stretch.span, at: point });
        let mut octaves = Octaves::new(self.form.sizes.len(), false);
        while (edge - point).abs() > (64.0 * f64::EPSILON * point.abs()).max(1e-270) {
            let next = edge.midpoint(point);
            self.cross(
                step,
                Stretch { lo: edge.min(next), hi: edge.max(next), ..stretch },
                from_right,
                state,
            )?;
            if let Some(limit) =
                octaves.add(self.form.clone(), self.rounding).map_err(|own| self.diverges(Some(own), x))?
            {
                self.form = limit;
                return Ok(());
            }
            edge = next;
        }
        Err(self.diverges(None, x))
    }

    /// The solutions as the cells of a side see them: each copy of the equation that moves by itself, and x outwards.
    pub fn on_side(&self, side: Side, station: &Station<S>, whole: &[Cx<S>]) -> (State<S>, Vec<f64>) {
        let (nu, n) = (self.weyl.nu(), station.scales.len());
        let index = move |first: usize, j: usize| if j < nu { first + j } else { n - first - 2 * nu + j };
        let mut columns = Vec::new();
        for (z, first) in
            whole.chunks(n).flat_map(|z| (0..(n / 4).max(nu)).step_by(nu).map(move |first| (z, first)))
        {
            columns.extend((0..2 * nu).map(|j| {
                if side == Side::Left && j % 2 == 1 { -z[index(first, j)] } else { z[index(first, j)] }
            }));
        }
        (
            State { columns, gauge: station.gauge, error: S::zero() },
            (0..2 * nu).map(|j| station.scales[index(0, j)]).collect(),
        )
    }

    /// Adds the step between two stations, of which the inner one comes first. `solutions` gives those at either. Returns its length.
    pub fn add_step(
        &mut self,
        stations: [&Station<S>; 2],
        solutions: &dyn Fn(usize) -> Vec<Cx<S>>,
        error: S,
    ) -> Result<f64, Failure> {
        let side =
            if stations.iter().any(|own| own.place.side == Side::Left) { Side::Left } else { Side::Right };
        let [inner, outer] = stations.map(|own| own.place.on(side));
        let span = &self.sampler(side).spans()[inner.span];
        let at = if outer.span == inner.span {
            outer.at
        } else if outer.span > inner.span {
            span.hi
        } else {
            span.lo
        };
        let (stretch, from_right) =
            (Stretch { span: inner.span, lo: at.min(inner.at), hi: at.max(inner.at) }, at < inner.at);
        let is_singular = self.singular_edges(side, stretch);
        let first = usize::from(is_singular[usize::from(from_right)]);
        let (mut state, scales) = self.on_side(side, stations[first], &solutions(first));
        let step = Step { side, scales: &scales, error, directions: self.form.sizes.len() };
        if span.unit == 0.0 {
            self.add_masses(&step, stretch, &state);
        } else if is_singular.contains(&true) {
            self.approach(&step, stretch, is_singular[0], &mut state)?;
            self.densities.fill(f64::INFINITY);
        } else {
            self.cross(&step, stretch, from_right, &mut state)?;
        }
        Ok(span.unit * (stretch.hi - stretch.lo))
    }

    pub fn add_masses(&mut self, step: &Step<'_, S>, stretch: Stretch, state: &State<S>) {
        let (n, columns, directions) = (step.scales.len(), self.columns, self.form.sizes.len());
        let (copies, segment) =
            (state.columns.len() / n / columns, self.sampler(step.side).spans()[stretch.span].segment);
        let y = |a: usize, copy: usize, row: usize| state.columns[(a * copies + copy) * n + row];
        let scaled = state.columns.iter().enumerate().map(|(k, z)| z.scale(S::from_f64(step.scales[k % n])));
        let off = largest(scaled) * (step.error + self.rounding.mul_count(4));
        for (direction, element, strength) in
            self.variation(step.side).pieces[segment].masses.iter().filter(|own| own.0 < directions)
        {
            let is_plain = !element.has_lambda || *direction > self.tangent.names.len();
            let part =
                S::narrow(*strength) * S::from_f64(element.factor) * S::from_f64(stretch.hi - stretch.lo);
            let change =
                if is_plain { Cx::one() } else { self.lambda }.scale(part.scale_by_two(-state.gauge));
            let rows = [n - 1 - element.row, element.column];
            let entry = |k: usize| {
                let term = |copy| change * y(k / columns, copy, rows[0]) * y(k % columns, copy, rows[1]);
                (0..copies).map(term).fold(Cx::zero(), |sum, term| sum + term)
            };
            let [u, v] = rows.map(|row| largest(state.columns.iter().skip(row).step_by(n).copied()));
            let [of_u, of_v] = rows.map(|row| off / S::from_f64(step.scales[row]));
            let size = largest([change]).mul_count(copies);
            self.form.add(*direction, entry, size * u * v, size * (of_u * (v + of_v) + u * of_v));
        }
        self.densities.fill(f64::INFINITY);
    }
}
