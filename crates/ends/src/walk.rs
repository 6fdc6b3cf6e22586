//! The choice of the match point X and of the start there.
//!
//! The planner walks outwards. A cell passes if its defect, damped by the decay between it and the left end,
//! is below the goal. X is where the last cell that does not pass ends, so nothing beyond X matters, however
//! narrow or distant. The walk ends where the damping alone suffices, or where the tail can hold no surprise.
//! Sizes are binary logarithms of errors in the norm of the frame.

use titchmarsh_numbers::{Cx, rough_exp2, rough_log2};
use titchmarsh_operator::Position;
use titchmarsh_transport::{Cell, RUNGS, Region, Stall, Verdict};

use crate::defect::{Circle, Local};
use crate::tile::Tile;
use crate::{Mode, Plan, Planner, Request, Start};

/// The most cells that one plan may visit.
pub(crate) const MAX_VISITS: usize = 100_000;
/// X is placed to within this part of the way to it, in steps.
const RESOLUTION: f64 = 0.15;
/// A cell with more phase than this costs more to cross than a trial of the series in it does.
const COSTLY_PHASE: f64 = 100.0;
/// A way is long if its phase is this many times the number of stages.
const LONG_WAY: f64 = 12.0;
/// Above this size the series says nothing.
const USELESS: f64 = -3.0;
/// Behind a barrier lies perhaps a resonance, which may undo this many bits of damping beyond those of the goal.
const RESONANCE_BITS: f64 = 8.0;
/// The reflections from a lasting oscillation may add up over this many bits more than one cell shows.
const COHERENCE_BITS: f64 = 8.0;

/// The run of passing cells that reaches to where the walk is.
#[derive(Clone, Copy)]
struct Run {
    position: Position,
    start: Start,
    damping: f64,
    size: f64,
    /// The sum of the damped defects, over the goal.
    load: f64,
}

struct Walk<'a> {
    planner: &'a Planner,
    request: &'a Request,
    tile: Tile,
    damping: f64,
    /// Im λ ∫ w |y|² up to here, for the solution that has the norm one here.
    absorbed: f64,
    /// |q − λ w| in the present cell.
    size: f64,
    phase: f64,
    /// The phase within the run, which counts only if the run is broken.
    pending_phase: f64,
    /// The phase after the last cell of which no part would have passed.
    settled_phase: f64,
    run: Option<Run>,
    reached: Position,
    visits_left: usize,
    /// Whole octaves of the tail in which every cell passed, and the cells in the present one.
    quiet: usize,
    cells_in_octave: Option<usize>,
    is_done: bool,
}

impl Planner {
    /// The plan by damping alone for a real λ, where all beyond `from` is barrier and so no resonance can undo it.
    pub fn in_barrier(&self, lambda: f64, request: &Request) -> Result<Plan, Stall> {
        let request = Request { mode: Mode::Disc, goal: 0.5 * (request.goal + RESONANCE_BITS), ..*request };
        let plan = self.walk(Tile::point(Cx::real(lambda)), &request, MAX_VISITS)?;
        Ok(Plan { start: Start::Contraction, error: 0.0, ..plan })
    }

    /// The error of a start at a position that knows nothing of what lies beyond.
    pub fn disc_radius(&self, lambda: Cx<f64>, position: Position, request: &Request) -> Result<f64, Stall> {
        let radius = |cell: &Cell<f64>, size: f64| worst_defect(size / (lambda.im * cell.weight), request);
        self.mesh.first_cell(position, Region::point(lambda), radius)
    }

    pub(crate) fn walk(&self, tile: Tile, request: &Request, visits: usize) -> Result<Plan, Stall> {
        let mut walk = Walk {
            planner: self,
            request,
            tile,
            damping: 0.0,
            absorbed: 0.0,
            size: 0.0,
            phase: 0.0,
            pending_phase: 0.0,
            settled_phase: 0.0,
            run: None,
            reached: request.from,
            visits_left: visits,
            quiet: 0,
            cells_in_octave: Some(0),
            is_done: false,
        };
        self.mesh.walk(request.from, self.mesh.far_end(), &mut |cell| walk.visit(cell))?;
        match walk.run {
            Some(run) if walk.is_done || request.mode == Mode::Pinned => {
                let foreseen = request.goal + run.damping + rough_log2(run.load);
                let error = if walk.is_done { foreseen } else { foreseen.max(0.0) };
                Ok(Plan {
                    position: run.position,
                    start: run.start,
                    error,
                    phase: walk.phase,
                    pace: rough_log2(run.size),
                })
            }
            _ => Err(Stall::Steps(self.mesh.sampler().x(walk.reached))),
        }
    }
}

/// The most that anything beyond a point can change M there. It is the Weyl disc's factor |Q|/Im λ, as far as a
/// λ of finite precision can come close to a resonance.
fn worst_defect(ratio: f64, request: &Request) -> f64 {
    (1.0 + rough_log2(1.0 + ratio)).min(RESONANCE_BITS - request.goal)
}

impl Walk<'_> {
    fn visit(&mut self, cell: &Cell<f64>) -> Verdict {
        let (request, planner) = (self.request, self.planner);
        if self.visits_left == 0 || self.phase > request.max_phase {
            return Verdict::Stop;
        }
        self.visits_left -= 1;
        let here = Position { span: cell.stretch.span, at: cell.stretch.lo };
        let local = Local::over(cell, planner.mesh.nu(), planner.sine, &self.tile);
        self.size = local.size;
        let (needed, is_early) = (request.goal + self.damping, here < request.floor);
        let ratio = local.size / (self.tile.im[0] * cell.weight);
        let worst =
            worst_defect(if self.absorbed > 0.0 { ratio.min(2.0 / self.absorbed) } else { ratio }, request);
        if worst <= needed && !is_early {
            self.pass(here, Start::Contraction, worst);
            self.is_done = true;
            return Verdict::Stop;
        }
        if self.quiet > 1 && planner.outlook.is_out_of_range(cell) {
            self.is_done = true;
            return Verdict::Stop;
        }
        if here.span != self.reached.span {
            self.reached = here;
            self.fail(here, worst);
        }

        let damping = if request.mode == Mode::Undamped { 0.0 } else { local.damping() };
        let phase = local.top * cell.length;
        let may_pass = local.is_steady() && request.mode != Mode::Disc && !is_early;
        let penalty = planner.outlook.oscillates_at(here).then(|| COHERENCE_BITS + rough_log2(1.0 + phase));
        let penalty = penalty.unwrap_or(0.0);
        // The cell that opens a run needs its very best circle, which decides the number of stages.
        let ample = if self.run.is_some() { needed - penalty } else { f64::NEG_INFINITY };
        let most = self.most_stages();
        let mut circle = if may_pass { local.circle(-1.0, most, ample) } else { None };
        if phase > COSTLY_PHASE && self.tile.is_point() {
            let falls_short = |circle: &Circle| circle.least_term(most) + penalty > needed;
            circle = circle.map(|circle| {
                if falls_short(&circle) { local.measured(circle, self.tile.centre()) } else { circle }
            });
        }
        let roughness = local.roughness();
        let defect = match circle.map(|circle| (circle.least_term(most) + penalty).max(roughness)) {
            Some(defect) if defect <= USELESS => defect,
            _ => worst,
        };
        let opening = |circle: Circle| {
            let (stages, term) = circle.stages_for(needed - penalty, most);
            (Start::Series(stages), (term + penalty).max(roughness))
        };
        if let Some(circle) = circle.filter(|_| defect <= needed) {
            let (start, defect) =
                if self.run.is_none() { opening(circle) } else { (Start::Contraction, defect) };
            self.pass(here, start, defect);
            self.pending_phase += phase.min(request.most_phase_in_cell);
        } else if self.is_worth_splitting(cell, &local, worst, damping) {
            return Verdict::Split;
        } else if request.mode == Mode::Pinned {
            let start = circle.map_or(Start::Series(1), |circle| opening(circle).0);
            self.pass(here, start, defect.min(1.0));
            self.cells_in_octave = None;
        } else {
            let is_conceded = self.is_minor(phase);
            self.fail(here, worst);
            self.phase += if phase.is_finite() { phase } else { 0.0 };
            self.settled_phase = if is_conceded { self.settled_phase } else { self.phase };
        }
        if request.mode == Mode::Disc && self.tile.im[0] > 0.0 && planner.outlook.plain.is_some() {
            // The radius of the Weyl disc is the reciprocal of this, which is far less than that of one wavelength.
            let own = phase / ratio / planner.mesh.nu() as f64 / (1.0 + damping);
            self.absorbed = self.absorbed * rough_exp2(-damping) + if own.is_finite() { own } else { 0.0 };
        }
        self.damping += damping;
        self.reached = Position { at: cell.stretch.hi, ..here };
        self.cells_in_octave = self.cells_in_octave.map(|count| count + 1);
        if let Some(octave) = planner.outlook.octave_ending_at(self.reached) {
            let count = self.cells_in_octave.replace(0).filter(|_| planner.outlook.is_settled(octave));
            self.quiet = if count.is_some() { self.quiet + 1 } else { 0 };
            let is_calm =
                |count| planner.outlook.is_calm(octave, self.quiet, count, &self.tile, &local, needed);
            self.is_done = count.is_some_and(is_calm);
        }
        if self.is_done { Verdict::Stop } else { Verdict::Next }
    }

    /// After a long way more stages pay, up to the number whose last term is the smallest.
    fn most_stages(&self) -> usize {
        let most = self.request.most_stages;
        let is_long = self.request.may_add_stages && self.phase > LONG_WAY * most as f64;
        if is_long { (2 * most).min((-0.7 * self.request.goal) as usize).max(most) } else { most }
    }

    /// Whether a cell adds so little to the way that it may be given up without a look at its parts. One such
    /// cell does not excuse the next, because an oscillation needs short cells for ever.
    fn is_minor(&self, phase: f64) -> bool {
        self.phase + self.pending_phase + phase <= (1.0 + RESOLUTION) * self.settled_phase
    }

    fn is_worth_splitting(&self, cell: &Cell<f64>, local: &Local<'_>, worst: f64, damping: f64) -> bool {
        let request = self.request;
        let (lo, hi) = (cell.stretch.lo, cell.stretch.hi);
        if cell.stretch.span == request.floor.span && lo < request.floor.at && request.floor.at < hi {
            return true;
        }
        let is_one_step = (self.tile.centre() - Cx::real(cell.shift)).norm_sqr().sqrt() <= cell.radius;
        if !cell.can_split() || is_one_step {
            return false;
        }
        if !local.is_steady() {
            return true;
        }
        let needed = request.goal + self.damping + damping;
        let here = Position { span: cell.stretch.span, at: lo };
        if here < request.floor || self.is_minor(local.top * cell.length) {
            return false;
        }
        // A part of the cell may pass if its best point would, or if its series is too short to tell.
        let best = || {
            let (most, is_costly) =
                (self.most_stages(), local.top * cell.length > COSTLY_PHASE && self.tile.is_point());
            let circle = local.circle(1.0, most, needed)?;
            Some(if is_costly { local.measured(circle, self.tile.centre()) } else { circle }.least_term(most))
        };
        let is_blurred = || cell.ladder().iter().step_by(RUNGS).any(|size| size.is_infinite());
        worst <= needed
            || request.mode == Mode::Pinned
            || request.mode != Mode::Disc && (is_blurred() || best().is_none_or(|defect| defect <= needed))
    }

    fn pass(&mut self, position: Position, start: Start, defect: f64) {
        let run = self.run.get_or_insert(Run {
            position,
            start,
            damping: self.damping,
            size: self.size,
            load: 0.0,
        });
        // A size beyond the range of doubles is held at the end of that range.
        run.load += rough_exp2((defect - self.damping - self.request.goal).min(1000.0));
    }

    fn fail(&mut self, position: Position, worst: f64) {
        (self.quiet, self.cells_in_octave) = (0, None);
        if self.request.mode == Mode::Pinned {
            self.pass(position, Start::Series(1), worst.min(1.0));
        } else {
            self.run = None;
            self.phase += std::mem::take(&mut self.pending_phase);
        }
    }
}
