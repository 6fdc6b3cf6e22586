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
use crate::resonance_length::HARMONICS;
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
/// A system's series costs more beside its steps.
const LONG_WAY_OF_SYSTEM: f64 = 100.0;
/// Above this size the series says nothing.
const USELESS: f64 = -3.0;
/// A Weyl disc that is wider than this bounds nothing of use.
const NEAR_AXIS: f64 = 10.0;
/// Less damping than this cannot hide an error that has grown past first order.
const WATCHED_BITS: f64 = 20.0;

/// What lies behind a barrier, short of a level, may undo this many bits of damping beyond those of the goal.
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

/// What has built up between the start of a walk and where it is.
#[derive(Default)]
struct Way {
    damping: f64,
    /// Im λ ∫ w |y|², for the solution that has the norm one here.
    absorbed: f64,
    phase: f64,
    /// The phase within the run, which counts only if the run is broken.
    pending_phase: f64,
    /// The parts of those two that long steps spare.
    spared: f64,
    pending_spared: f64,
    /// The whole phase up to the last cell that was given up only after a look at its parts.
    examined_phase: f64,
    /// Whether the Weyl disc was somewhere too wide to bound what lies beyond.
    is_near_axis: bool,
}

/// Whole octaves of the tail in which every cell passed, and the cells of the present one if they all have.
#[derive(Default)]
struct Quiet {
    octaves: usize,
    cells: Option<usize>,
}

/// What a walk that ends by damping leaves open.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Unseen {
    /// A level in a well from here on would make the plan wrong.
    pub from: Position,
    /// Where the walk ended.
    pub reached: Position,
}

/// Why a walk has found its plan.
#[derive(Clone, Copy, PartialEq)]
enum Finish {
    /// Nothing beyond can matter.
    Proved,
    /// The damping suffices unless a level lies behind a barrier.
    Damped(Unseen),
}

struct Walk<'a> {
    planner: &'a Planner,
    request: &'a Request,
    tile: Tile,
    way: Way,
    quiet: Quiet,
    run: Option<Run>,
    reached: Position,
    /// A well before this place is followed by enough barrier for an arbitrary start to be right when it gets there.
    shielded: Position,
    visits_left: usize,
    finish: Option<Finish>,
}

impl Planner {
    /// The plan by damping alone for a real λ, where all beyond `from` is barrier and so no resonance can undo it.
    pub(crate) fn in_barrier(&self, lambda: f64, request: &Request) -> Result<Plan, Stall> {
        let request = Request { mode: Mode::Disc, goal: 0.5 * (request.goal + RESONANCE_BITS), ..*request };
        let (plan, _) = self.walk(Tile::point(Cx::real(lambda)), &request, MAX_VISITS)?;
        Ok(if plan.start == Start::Boundary {
            plan
        } else {
            Plan { start: Start::Contraction, error: 0.0, ..plan }
        })
    }

    /// The error of a start at a position that knows nothing of what lies beyond.
    pub fn disc_radius(&self, lambda: Cx<f64>, position: Position, request: &Request) -> Result<f64, Stall> {
        let radius = |cell: &Cell<f64>, size: f64| worst_defect(size / (lambda.im * cell.weight), request);
        self.mesh.first_cell(position, Region::point(lambda), radius)
    }

    /// The plan for a tile, and what it leaves open.
    pub(crate) fn walk(
        &self,
        tile: Tile,
        request: &Request,
        visits_left: usize,
    ) -> Result<(Plan, Option<Unseen>), Stall> {
        let (way, quiet, far) = (Way::default(), Quiet { octaves: 0, cells: Some(0) }, self.mesh.far_end());
        let mut walk = Walk {
            planner: self,
            request,
            tile,
            way,
            quiet,
            run: None,
            reached: request.from,
            shielded: request.from,
            visits_left,
            finish: None,
        };
        let arrived = self.mesh.walk(request.from, far, &mut |cell| walk.visit(cell))?;
        let Walk { way, finish, .. } = &walk;
        let is_watched = |damping: f64, phase: f64| {
            way.is_near_axis && (damping > WATCHED_BITS || self.mesh.nu() > 1 && phase > WATCHED_BITS)
        };
        match walk.run {
            Some(run) if finish.is_some() || request.mode == Mode::Pinned => {
                let foreseen = request.goal + run.damping + rough_log2(run.load);
                let error = if finish.is_some() { foreseen } else { foreseen.max(0.0) };
                let (position, start, pace) = (run.position, run.start, rough_log2(run.size));
                let plan = Plan {
                    position,
                    start,
                    error,
                    phase: way.phase,
                    spared: way.spared,
                    pace,
                    is_watched: is_watched(run.damping, way.phase),
                };
                Ok((plan, if let Some(Finish::Damped(unseen)) = finish { Some(*unseen) } else { None }))
            }
            _ if arrived && self.end.rows.is_some() => {
                let (phase, plan) =
                    (way.phase + way.pending_phase, Plan::at(far, Start::Boundary, f64::NEG_INFINITY));
                let spared = way.spared + way.pending_spared;
                Ok((Plan { phase, spared, is_watched: is_watched(way.damping, phase), ..plan }, None))
            }
            _ => Err(Stall::Steps(self.mesh.sampler().shown(walk.reached))),
        }
    }
}

/// The most that anything beyond a point can change M there, which is the Weyl disc's factor |Q|/Im λ.
fn disc_defect(ratio: f64) -> f64 {
    if ratio.is_finite() { 1.0 + rough_log2(1.0 + ratio) } else { f64::INFINITY }
}

/// The same unless a level lies beyond.
fn worst_defect(ratio: f64, request: &Request) -> f64 {
    disc_defect(ratio).min(RESONANCE_BITS - request.goal)
}

impl Walk<'_> {
    fn visit(&mut self, cell: &Cell<f64>) -> Verdict {
        let (request, planner) = (self.request, self.planner);
        if self.visits_left == 0 || self.way.phase > request.max_phase {
            return Verdict::Stop;
        }
        self.visits_left -= 1;
        let here = cell.edges()[0];
        if cell.is_point() {
            self.fail(here, 1.0, 1.0);
            return Verdict::Next;
        }
        let local = Local::over(cell, planner.mesh.nu(), planner.sine, &self.tile);
        let (damped, is_early) = (request.goal + self.way.damping, here < request.floor);
        let ratio = local.size / (self.tile.im[0] * cell.weight);
        let bound = |size: f64| {
            let ratio = (size / cell.weight + self.tile.radius()) / self.tile.im[0];
            let bound = if self.way.absorbed > 0.0 { ratio.min(2.0 / self.way.absorbed) } else { ratio };
            if request.is_differentiated { bound * ratio.max(1.0) } else { bound }
        };
        let (disc, worst) = (disc_defect(bound(local.size)), worst_defect(bound(local.size), request));
        // A cell's centre may lie at a turning point, which says nothing of its edge.
        let at_edge = bound(local.largest_size());
        self.way.is_near_axis |= disc > NEAR_AXIS;
        if damped <= RESONANCE_BITS - request.goal + request.behind_barrier() {
            self.shielded = here;
        }
        // Where only Im λ damps, there is no barrier to look behind, and the disc itself will soon be small.
        let is_absorbing = request.mode != Mode::Disc && local.is_damped_by(ratio);
        let (last_disc, last_worst) = (disc_defect(at_edge), worst_defect(at_edge, request));
        if (if is_absorbing { last_disc } else { last_worst }) <= damped && !is_early {
            self.pass(here, Start::Contraction, last_worst, local.size);
            let unseen = Unseen { from: self.shielded, reached: here };
            self.finish = Some(if last_disc <= damped { Finish::Proved } else { Finish::Damped(unseen) });
            return Verdict::Stop;
        }
        let needed = if disc > NEAR_AXIS { damped.min(request.behind_barrier()) } else { damped };
        if self.quiet.octaves > 1 && planner.outlook.is_out_of_range(cell) {
            self.finish = Some(Finish::Proved);
            return Verdict::Stop;
        }
        if cell.gauge != 0 {
            // So fast a change of p_ν is for the Euler start.
            return Verdict::Stop;
        }
        if here.span != self.reached.span {
            self.reached = here;
            self.fail(here, worst, local.size);
        }

        let damping = if request.mode == Mode::Undamped { 0.0 } else { local.damping() };
        let phase = local.top * cell.length;
        let is_long = local.is_steady() && request.mode != Mode::Disc;
        let counted = if is_long { phase.min(request.most_phase_in_cell) } else { phase };
        let may_pass = local.is_steady() && request.mode != Mode::Disc && !is_early;
        let penalty = match planner.outlook.oscillates_at(here) {
            true => COHERENCE_BITS + rough_log2(1.0 + phase),
            false if planner.outlook.ripple().is_some() => rough_log2(1.0 + phase),
            false => 0.0,
        };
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
            self.pass(here, start, defect, local.size);
            self.way.pending_phase += counted;
            self.way.pending_spared += phase - counted;
        } else if self.is_worth_splitting(cell, &local, worst, damping) {
            return Verdict::Split;
        } else if request.mode == Mode::Pinned {
            let start = circle.map_or(Start::Series(1), |circle| opening(circle).0);
            self.pass(here, start, defect.min(1.0), local.size);
            self.quiet.cells = None;
        } else {
            let is_conceded = self.is_minor(phase);
            self.fail(here, worst, local.size);
            if phase.is_finite() {
                (self.way.phase, self.way.spared) =
                    (self.way.phase + counted, self.way.spared + (phase - counted));
            }
            if !is_conceded {
                self.way.examined_phase = self.way.phase + self.way.spared;
            }
        }
        if request.mode == Mode::Disc && self.tile.im[0] > 0.0 && planner.outlook.plain.is_some() {
            // The radius of the Weyl disc is the reciprocal of this, which is far less than that of one wavelength.
            let own = phase / ratio / planner.mesh.nu() as f64 / (1.0 + damping);
            self.way.absorbed =
                self.way.absorbed * rough_exp2(-damping) + if own.is_finite() { own } else { 0.0 };
        }
        self.way.damping += damping;
        self.reached = Position { at: cell.stretch.hi, ..here };
        self.quiet.cells = self.quiet.cells.map(|count| count + 1);
        if let Some(octave) = planner.outlook.octave_ending_at(self.reached) {
            self.end_octave(octave, &local, defect - penalty, needed);
        }
        if self.finish.is_some() { Verdict::Stop } else { Verdict::Next }
    }

    /// Ends the walk if the tail can hold no surprise. `defect` is that of the last cell, for each radian.
    fn end_octave(&mut self, octave: usize, local: &Local<'_>, defect: f64, needed: f64) {
        let (outlook, end) = (&self.planner.outlook, self.reached);
        let start = Position { at: if end.at < 0.0 { 2.0 * end.at } else { 0.5 * end.at }, ..end };
        let count = self.quiet.cells.replace(0).filter(|_| outlook.is_settled(start));
        self.quiet.octaves = if count.is_some() { self.quiet.octaves + 1 } else { 0 };
        let is_calm = |count| {
            outlook.is_calm(
                (octave, outlook.depth(end)),
                self.quiet.octaves,
                count,
                &self.tile,
                local,
                needed,
            )
        };
        if count.is_some_and(is_calm) {
            let rest = defect + rough_log2(self.planner.coherent_phase(end, &self.tile, HARMONICS));
            if rest <= needed || self.request.mode == Mode::Pinned {
                self.pass(end, Start::Contraction, rest.min(1.0), local.size);
                self.finish = Some(Finish::Proved);
            }
        }
    }

    /// After a long way more stages pay, up to the number whose last term is the smallest.
    fn most_stages(&self) -> usize {
        let most = self.request.most_stages;
        let long = if self.planner.system().is_some() { LONG_WAY_OF_SYSTEM } else { LONG_WAY };
        let is_long = self.request.may_add_stages && self.way.phase > long * most as f64;
        if is_long { (2 * most).min((-0.7 * self.request.goal) as usize).max(most) } else { most }
    }

    /// Whether a cell adds so little to the way that it may be given up without a look at its parts. All cells that
    /// are given up so count together, or an oscillation, which needs short cells for ever, would never be looked at.
    fn is_minor(&self, phase: f64) -> bool {
        let way = &self.way;
        way.phase + way.pending_phase + way.spared + way.pending_spared + phase
            <= (1.0 + RESOLUTION) * way.examined_phase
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
        let damped = request.goal + self.way.damping + damping;
        let needed = if self.way.is_near_axis { damped.min(request.behind_barrier()) } else { damped };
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
        worst <= damped
            || request.mode == Mode::Pinned
            || request.mode != Mode::Disc && (is_blurred() || best().is_none_or(|defect| defect <= needed))
    }

    fn pass(&mut self, position: Position, start: Start, defect: f64, size: f64) {
        let run = self.run.get_or_insert(Run { position, start, damping: self.way.damping, size, load: 0.0 });
        // A size beyond the range of doubles is held at the end of that range.
        run.load += rough_exp2((defect - self.way.damping - self.request.goal).min(1000.0));
    }

    fn fail(&mut self, position: Position, worst: f64, size: f64) {
        self.quiet = Quiet::default();
        if self.request.mode == Mode::Pinned {
            self.pass(position, Start::Series(1), worst.min(1.0), size);
        } else {
            self.run = None;
            self.way.phase += std::mem::take(&mut self.way.pending_phase);
            self.way.spared += std::mem::take(&mut self.way.pending_spared);
        }
    }
}
